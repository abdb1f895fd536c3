"""Analysis of velocimeters: waves from the pressure, their direction, and linear theory."""

import numpy as np
import scipy
import xarray as xr

from ...records.layout import sampling_rate
from ...records.setups.adv import AdvSetup
from ...theory import wavenumber
from ...theory.base import GRAVITY, Array
from ...theory.dispersion import cosh_ratio
from ..checks import Check, Question
from ..kernels.direction import Orbits, orbits
from ..kernels.pressure import pressure_cutoff, velocity_per_head
from ..kernels.spectra import segments
from ..quality import usable
from ..results import (
    burst_mean,
    frequency_axis,
    labels,
    over_intervals,
    plus_minus,
    quantity,
    rounded,
)
from ..stages import Analysis, Burst, Context, Findings, Processor
from ..surface import figures as surface_figures
from ..surface.statistics import breaking_check, wave_statistics, with_interval_means
from . import figures, motion, velocimeter

_ALLOWANCE = 0.1
_LINEAR = Question(
    "velocity matches the pressure",
    "1",
    "linear theory's orbital velocity under a progressive wave",
    "Velocity variance from the pressure over the measured one, in the wave band. The allowance "
    "of 10% is for nonlinearity and turbulence. A miss suggests a wrong gain, height or depth, "
    "reflected or breaking waves, or a component that was not recorded.",
)
_MAX_CHECKS = 12


def summarise(burst: Burst, context: Context[AdvSetup]) -> xr.Dataset:
    record, options = burst.record, context.setup.processing
    flow = {name: usable(record, name).astype(float) for name in "uvw" if name in record}
    if "elevation" in record:
        summary = wave_statistics(record, context, options.band)
        still = np.nan_to_num(record.coords.get("still_depth", 0.0))
        depth = summary["mean_level"].values + still
        summary["mean_level"].attrs["comment"] = "Above still water if that is known, else the bed"
        summary = summary.assign(
            mean_depth=quantity("gauge", depth, "m", "mean depth"), cutoff=record["cutoff"].variable
        )
    else:
        summary = xr.Dataset(coords=record.drop_dims("time").coords)
        depth = velocimeter.still_depths(context.setup, context.deployment)

    found, predicted = zip(
        *(_orbits(record, flow, n, float(depth[n]), context) for n in range(len(depth))),
        strict=True,
    )
    horizontal = np.array([flow[name] for name in "uv" if name in flow])
    welch = sampling_rate(record), context.segment_samples, options.overlap
    transform, spectra = segments(horizontal, *welch), ("gauge", "frequency")
    problems = np.array([record[f"{name}_problem"].values for name in flow]).T
    summary = summary.assign(motion.mean_flow("gauge", flow))
    summary = summary.assign(motion.orbit_variables("gauge", found, float(record.attrs["bearing"])))
    return summary.assign_coords(frequency=frequency_axis(transform.frequency)).assign(
        velocity_spectrum=quantity(
            spectra, transform.density().sum(axis=0), "m2 s-1", "variance density of u and v"
        ),
        predicted_velocity_spectrum=quantity(
            spectra,
            np.array(predicted),
            "m2 s-1",
            "that density by linear theory, from the pressure",
        ),
        velocity_problem=labels(
            "gauge", [next(filter(None, row), "") for row in problems], "why there is no velocity"
        ),
    )


def _orbits(
    record: xr.Dataset,
    flow: dict[str, Array],
    sensor: int,
    depth: float,
    context: Context[AdvSetup],
) -> tuple[Orbits, Array]:
    """A sensor's orbital motion, and the velocity spectrum that its pressure predicts."""
    setup, options, rate = context.setup, context.setup.processing, sampling_rate(record)
    height, port, size = setup.heights[sensor], setup.port_heights[sensor], record.sizes["time"]
    head = usable(record, "elevation")[sensor] if "elevation" in record else np.full(size, np.nan)
    if "gauge_pressure" not in record:
        port = depth  # a surface level is the head at the surface
    elif np.isfinite(head).all():
        head = record["gauge_pressure"].values[sensor] / (context.deployment.site.density * GRAVITY)
    transform = segments(head, rate, context.segment_samples, options.overlap)

    top, gains = rate / 2, [np.array(np.nan)] * 2
    frequency, weight = scipy.fft.rfftfreq(size, 1 / rate), np.ones(())
    if depth > height and depth >= port:
        lowest = min(height, port)
        top = min(pressure_cutoff(lowest, depth, options.max_gain), options.cutoff or top, top)
        top = options.wave_band[1] if options.wave_band else top
        gains = [
            np.where(
                each <= top,
                velocity_per_head(np.clip(each, 1e-6, top), depth, port, height),
                np.nan,
            )
            for each in (frequency, transform.frequency)
        ]
        k = wavenumber(np.clip(frequency, 1e-6, top), depth)
        weight = np.maximum(cosh_ratio(k * port, k * depth), 1 / options.max_gain) ** -2
    band = options.wave_band or (options.band_edges[1], top)
    v = flow["v"][sensor] if "v" in flow else None
    found = orbits(flow["u"][sensor], v, head, rate, band, gain=gains[0], weight=weight)
    return found, transform.density() * gains[1] ** 2


def conclude(bursts: xr.Dataset, context: Context[AdvSetup]) -> Findings:
    def pool(part: xr.Dataset) -> xr.Dataset:
        names = ("velocity_spectrum", "predicted_velocity_spectrum", "mean_depth")
        means = burst_mean(part, *(name for name in names if name in part))
        return motion.pooled_motion(part).assign(means.data_vars)

    dataset = with_interval_means(bursts, context) if "hm0" in bursts else bursts
    dataset = dataset.merge(over_intervals(bursts, context.deployment, pool), compat="override")
    checks = []
    if "hm0" in bursts:
        checks = [
            breaking_check(bursts, bursts["mean_depth"]),
            motion.shoreward_check(dataset, context.deployment.site),
            *_linear_checks(motion.pooled_motion(bursts)),
        ]
    return Findings(dataset, checks, _table(dataset))


def _linear_checks(means: xr.Dataset) -> list[Check]:
    """One for each sensor, or for the worst of a long row."""
    miss = (abs(means["variance_ratio"] - 1) - means["variance_ratio_ci"]).fillna(-np.inf).values
    checks = []
    for sensor in np.sort(np.argsort(-miss)[:_MAX_CHECKS]):
        at = means.isel(gauge=sensor)
        check = _LINEAR.agrees(at.variance_ratio, 1, at.variance_ratio_ci, _ALLOWANCE, 0.25)
        if abs(at.pressure_correlation) < motion.LEAST_CORRELATION:
            why = "Pressure and velocity are too little alike to be the same waves."
            check = _LINEAR.undecided(why, at.variance_ratio, 1)
        checks.append(check.within(f"gauge {int(at.gauge)}") if len(miss) > 1 else check)
    return checks


def _table(results: xr.Dataset) -> list[dict[str, str]]:
    rows, indices = [], np.unique(results["interval_index"])
    for interval, gauge in np.ndindex(results.sizes["interval"], results.sizes["gauge"]):
        at = results.isel(interval=interval, gauge=gauge)
        row = {"interval": str(at["interval"].values)} if results.sizes["interval"] > 1 else {}
        row |= {"gauge": str(gauge + 1), "x (m)": rounded(at.x, 4)}
        if "hm0" in results:
            row |= {
                "depth (m)": rounded(at.interval_mean_depth),
                "Hm0 (m)": plus_minus(at.interval_hm0, at.interval_hm0_ci, 2),
                "Tp (s)": rounded(at.interval_tp),
            }
        row["mean u (m/s)"] = plus_minus(at.interval_u_mean, at.interval_u_mean_ci, 2)
        ratio = plus_minus(at.interval_variance_ratio, at.interval_variance_ratio_ci, 2)
        row |= motion.motion_cells(at) | {"theory/measured": ratio}
        mine = results.isel(
            gauge=gauge, burst=results["interval_index"].values == indices[interval]
        )
        lost = [
            f"{what}: {mine[name].values[0]}"
            for what, name in {"pressure": "problem", "velocity": "velocity_problem"}.items()
            if name in mine and (mine[name] != "").all()
        ]
        rows.append(row | {"no numbers": "; ".join(lost) or "–"})
    filled = [key for key in rows[0] if any(row[key] != "–" for row in rows)]
    return [{key: row[key] for key in filled} for row in rows]


PROCESSOR = Processor(
    needs=("velocity",),
    clean=velocimeter.clean,
    analysis=Analysis(
        summarise,
        conclude,
        (surface_figures.spectra, surface_figures.statistics, figures.linear, figures.motion),
    ),
    ingest=velocimeter.ingest,
)
