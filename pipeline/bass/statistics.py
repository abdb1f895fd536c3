"""The current, the orbital motion and the turbulence at the BASS (Trowbridge & Agrawal 1995)."""

import numpy as np
import xarray as xr

from ...records.layout import sampling_rate
from ...records.setups.bass import BassSetup
from ...theory.base import Array, ratio
from ..checks import Check, Question
from ..kernels.direction import mean_direction
from ..kernels.spectra import segments
from ..kernels.uncertainty import (
    REPLICATES,
    half_width,
    jackknife_scatter,
    mean_half_width,
)
from ..kernels.wave_axis import orbital_motion
from ..quality import usable
from ..results import (
    burst_mean,
    by_interval,
    frequency_axis,
    over_intervals,
    plus_minus,
    quantity,
    rounded,
    with_ci,
)
from ..stages import Burst, Context, Findings

SPECTRA = ("horizontal_spectrum", "vertical_spectrum")
_MEANS = {"u_mean": "shoreward", "v_mean": "alongshore", "w_mean": "upward"}
_WAVES = ("orbital_velocity", "direction", "minor_share", "mean_frequency", "spectral_width")

_PATHS_AGREE = Question(
    "the four paths agree",
    "1",
    "the redundancy of four paths for three components",
    "The worst burst's standard deviation of p1 − p2 + p3 − p4, over a typical path's. The "
    "allowance is max_mismatch. Beyond it, the velocity comes from the three better paths.",
)
_INERTIAL = Question(
    "the spectrum has an inertial range",
    "1",
    "Kolmogorov's f^(−5/3) (Trowbridge & Agrawal 1995, figure 4)",
    "The slope of the horizontal spectrum over inertial_band. The allowance, for aliasing and "
    "path averaging, is 1/3: half the way to the f^(−1) of larger eddies.",
)


def usable_flow(record: xr.Dataset) -> Array:
    """A processed record's (u, v, w), which is NaN if it gives no numbers."""
    return np.stack([usable(record, name) for name in "uvw"])


def summarise(burst: Burst, context: Context[BassSetup]) -> xr.Dataset:
    record, options = burst.record, context.setup.processing
    flow, rate = usable_flow(record), sampling_rate(record)
    transform = segments(flow, rate, context.segment_samples, options.overlap)
    frequency, density = transform.frequency, transform.density()
    horizontal = density[0] + density[1]
    waves = orbital_motion(flow[:2], rate, tuple(record.attrs["wave_band"]))

    variables: dict[str, xr.Variable] = {}
    errors = mean_half_width(flow)
    for (name, way), part, ci in zip(_MEANS.items(), flow, errors, strict=True):
        variables |= with_ci(name, quantity((), part.mean(), "m s-1", f"mean {way} velocity"), ci)
    slope, slope_ci = _slope(frequency, horizontal, options.inertial_band)
    variables |= with_ci(
        "inertial_slope", quantity((), slope, "1", "spectral slope in inertial_band"), slope_ci
    )
    axis = waves.axis
    described = {
        "orbital_velocity": (waves.amplitude, "m s-1", "u∞: √2 × rms speed in the wave band"),
        "direction": (axis.direction, "degree", "major axis, anticlockwise from shoreward"),
        "minor_share": (ratio(axis.minor, axis.major, np.nan), "1", "minor over major variance"),
        "mean_frequency": (waves.mean_frequency, "Hz", "mean frequency in the wave band"),
        "spectral_width": (waves.width, "1", "Longuet-Higgins's width ν² in the wave band"),
        "mismatch": (record.attrs["mismatch"], "1", "disagreement of the four paths"),
        "bad_path": (record.attrs["bad_path"], "1", "the path that was left out, or 0"),
        "dof": (transform.dof, "1", "degrees of freedom of the spectra"),
    }
    variables |= {name: quantity((), *entry) for name, entry in described.items()}
    for name, values, of in zip(SPECTRA, (horizontal, density[2]), ("u plus v", "w"), strict=True):
        variables[name] = quantity("frequency", values, "m2 s-1", f"variance density of {of}")
    return xr.Dataset(variables, {"frequency": frequency_axis(frequency)})


def _slope(
    frequency: Array, density: Array, band: tuple[float, float] | None
) -> tuple[float, float]:
    """The log–log slope and its 95% half-width. Neighbouring lines overlap, so go in runs of 4."""
    low, high = band or (np.inf, np.inf)
    inside = np.flatnonzero((frequency > 0) & (frequency >= low) & (frequency <= high))
    if len(inside) < 4 * REPLICATES or not np.all(density[inside] > 0):
        return np.nan, np.nan
    x, y = np.log(frequency[inside]), np.log(density[inside])
    part = np.arange(len(x)) // 4 % REPLICATES
    slopes = np.array([np.polyfit(x[part != n], y[part != n], 1)[0] for n in range(REPLICATES)])
    return float(np.polyfit(x, y, 1)[0]), float(half_width(jackknife_scatter(slopes)))


def conclude(bursts: xr.Dataset, context: Context[BassSetup]) -> Findings:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = burst_mean(part, *_MEANS, *_WAVES, "inertial_slope", *SPECTRA, varying=_MEANS)
        direction = mean_direction(part["direction"].values, turn=180)
        dof = (part["dof"] * part["u_mean"].notnull()).sum("burst")
        return means.assign(
            direction=means["direction"].copy(data=direction),
            dof=dof.assign_attrs(part["dof"].attrs),
        )

    pooled = over_intervals(bursts, context.deployment, pool)
    checks, table = [_paths_check(bursts, context.setup.processing.max_mismatch)], []
    for place, (survey, _) in enumerate(by_interval(bursts, context.deployment)):
        at = pooled.isel(interval=place)
        if context.setup.processing.inertial_band:
            slope, ci = at.interval_inertial_slope, at.interval_inertial_slope_ci
            checks.append(_INERTIAL.agrees(slope, -5 / 3, ci, 1 / 3, 1 / 3).within(survey.name))
        table.append(
            {
                "interval": survey.name,
                "mean u (cm/s)": plus_minus(
                    100 * at.interval_u_mean, 100 * at.interval_u_mean_ci, 1
                ),
                "mean v (cm/s)": plus_minus(
                    100 * at.interval_v_mean, 100 * at.interval_v_mean_ci, 1
                ),
                "u∞ (cm/s)": rounded(100 * at.interval_orbital_velocity),
                "ω (rad/s)": rounded(2 * np.pi * at.interval_mean_frequency),
                "ν²": rounded(at.interval_spectral_width, 2),
                "direction (°)": plus_minus(at.interval_direction, np.nan, 1),
                "minor/major": rounded(at.interval_minor_share, 2),
            }
        )
    return Findings(bursts.drop_vars(SPECTRA).merge(pooled, compat="override"), checks, table)


def _paths_check(bursts: xr.Dataset, allowance: float) -> Check:
    if bursts["mismatch"].isnull().all():
        return _PATHS_AGREE.undecided("No burst has four live paths.")
    return _PATHS_AGREE.agrees(bursts["mismatch"].max(), 0, 0, allowance)
