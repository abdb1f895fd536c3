"""u* and z0 from a traverse alone, as in a flume or a tunnel, where the flow repeats.

Under regular waves the wave layer is fitted to the first harmonic at each height. In a steady
current, the law of the wall is fitted to the means. Random waves need a current meter beside it.
"""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....records.options.samples import SamplesProcessing
from ....theory.base import KARMAN, Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Burst, Context
from ...kernels.phase import first_harmonic
from ...kernels.uncertainty import REPLICATES, student
from ...kernels.wave_layer import UNKNOWN, Bounded, WaveLayerFit, fit_wave_layer
from ...measurements.samples import VelocitySamples
from ...plotting import INK, TitledFigure, legend_above, log_axis, panels, plain
from ...results import Fields, labels, over_intervals, quantity, with_ci, with_parts
from .checks import MODEL_FITS, centimetres, check_roughness
from .layer import bounded_variables, widened
from .statistics import RECORD, dwell_moments, record_coords, stations_in_bed

_FEWEST_HEIGHTS = 3
_STEADY = 0.2  # the most std over the mean, at the top of a steady current
_LOGARITHMIC = 0.3  # of the depth, below which the law of the wall is fitted
_LEAST_ERROR = 0.003  # of the speed at the top
_BLUR = 0.2  # of the lowest height, by which the sensing volume and its eddies move the fitted bed
_CURVE_POINTS = 120
_PER_RECORD = {
    "traverse_speed": ("m s-1", "amplitude of the first harmonic, or speed of a steady current"),
    "traverse_speed_error": ("m s-1", "standard error of that"),
    "traverse_lead": ("degree", "lead of the first harmonic over that at the top"),
    "traverse_lead_error": ("degree", "standard error of that"),
    "traverse_frequency": ("Hz", "frequency of the waves; 0 in a steady current"),
    "traverse_in_bed": ("1", "whether the record is motionless"),
}

_LAW_OF_THE_WALL = CheckDefinition(
    "the current is logarithmic",
    "1",
    "the law of the wall",
    "Root mean square of measured less fitted speed, over the speed at the top. The allowance is "
    "2%.",
    id="law_of_the_wall",
    about="theory",
    title="The current follows the law of the wall",
    advice="The heights may not count from the bed, or some may be among the roughness elements "
    "or above the logarithmic layer. Do not trust z0 and u*.",
    sense="most",
)


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    samples = burst.samples
    if np.isfinite(samples.heights).sum() < _FEWEST_HEIGHTS or not samples.top_dwells:
        return None
    found = np.full((len(_PER_RECORD), *samples.shape[1:]), np.nan)
    if any(samples.cycles):
        _fill_with_waves(found, samples)
    elif not _fill_with_current(found, samples):
        return None
    for station, visit, span in samples.dwells:
        found[-1, station, visit] = samples.in_bed[span].any()
    variables = {
        name: quantity(RECORD[1:], values, *description)
        for (name, description), values in zip(_PER_RECORD.items(), found, strict=True)
    }
    return xr.Dataset(variables, record_coords(samples))


def _fill_with_waves(found: Array, samples: VelocitySamples) -> None:
    """The first harmonic of each record. Its lead is known only if the heights share a clock."""
    flow, shared = samples.along_waves, samples.traverse_cycles
    for (station, visit, span), cycles in zip(samples.dwells, samples.cycles, strict=True):
        if cycles is None:
            continue
        time = samples.time[span]
        harmonic, error = first_harmonic(cycles.turns(time), flow[span])
        lead = lead_error = np.nan
        if shared:
            lead = np.angle(first_harmonic(shared[0].turns(time), flow[span])[0], deg=True)
            lead_error = np.hypot(np.degrees(error / abs(harmonic)), samples.phase_drift(span))
        found[:5, station, visit] = abs(harmonic), error, lead, lead_error, 1 / cycles.period
    top = samples.top_dwells[0]
    found[2] = (found[2] - found[2, top.station, top.visit] + 180) % 360 - 180


def _fill_with_current(found: Array, samples: VelocitySamples) -> bool:
    """The mean of each record along the current. Return whether the flow is a steady current."""
    level, top = samples.flow[~samples.vertical], samples.top_dwells[0].samples
    at_top = np.nan_to_num([dwell_moments(samples.time[top], row[top]) for row in level])
    speed = np.linalg.norm(at_top[:, 0])
    if not at_top[:, 2].max() < _STEADY * speed:
        return False
    along, used = at_top[:, 0] / speed, at_top[:, 0] != 0
    for station, visit, span in samples.dwells:
        mean, ci = np.transpose([dwell_moments(samples.time[span], row[span]) for row in level])[:2]
        error = np.linalg.norm((along * ci)[used]) / student(REPLICATES - 1)
        found[[0, 1, 4], station, visit] = along[used] @ mean[used], error, 0
    return True


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    checks: list[list[Check]] = []

    def pool(part: xr.Dataset) -> Fields:
        variables, own = _fit(part, context)
        checks.append(own)
        return variables

    pooled = over_intervals(bursts, context.deployment, pool)
    names = pooled["interval"].values.tolist()
    table = [_table_row(pooled.sel(interval=name)) for name in names]
    named = [check.within(name) for name, own in zip(names, checks, strict=True) for check in own]
    dataset = bursts.drop_vars(_PER_RECORD).merge(pooled, compat="override")
    return AnalysisResult(dataset, named, table)


def _by_station(part: xr.Dataset, name: str) -> Array:
    return part[name].transpose("station", ...).values.reshape(part.sizes["station"], -1)


def _mean(part: xr.Dataset, name: str) -> tuple[Array, Array]:
    """Each station's mean over its records, and the greater of its two standard errors."""
    values, own = _by_station(part, name), _by_station(part, f"{name}_error")
    count = np.isfinite(values).sum(axis=1)
    mean = ratio(np.nansum(values, axis=1), count, np.nan)
    scatter = ratio(np.nansum((values - mean[:, None]) ** 2, axis=1), count * (count - 1), 0.0)
    return mean, np.sqrt(np.maximum(scatter, ratio(np.nansum(own**2, axis=1), count**2, np.nan)))


def _fit(part: xr.Dataset, context: Context[Any]) -> tuple[Fields, list[Check]]:
    """Fit the records of one interval."""
    height, motionless = part["nominal_height"].values, _by_station(part, "traverse_in_bed")
    known = np.isfinite(motionless).sum(axis=1)
    in_bed = stations_in_bed(height, ratio(np.nansum(motionless, axis=1), known, np.nan))
    bed = max(height[in_bed], default=None)
    (speed, error), (lead, lead_error) = _mean(part, "traverse_speed"), _mean(part, "traverse_lead")
    speed[in_bed] = np.nan
    top = speed[np.where(np.isfinite(speed), height, -np.inf).argmax()]
    error = np.maximum(error, _LEAST_ERROR * abs(top))
    frequencies = part["traverse_frequency"].values[part["traverse_frequency"].notnull()]
    frequency = float(np.median(frequencies)) if len(frequencies) else np.nan
    ci = student(REPLICATES - 1) * float(np.sqrt(np.nanmean(np.append(error, 0) ** 2)) / abs(top))

    site, stream = context.deployment.site, np.nan
    if np.isnan(frequency):
        fit = WaveLayerFit("inconclusive", "alone, it needs regular waves or a steady current")
    elif np.isfinite(speed).sum() < _FEWEST_HEIGHTS:
        fit = WaveLayerFit("inconclusive", f"it needs {_FEWEST_HEIGHTS} heights in the water")
    elif not np.ptp(frequencies) <= 0.1 * frequency:
        fit = WaveLayerFit("inconclusive", "the period differs between the records")
    elif frequency:
        profile = speed, error, np.radians(lead), np.radians(lead_error)
        fit, stream = _fit_waves(height, *profile, frequency, bed, context)
    else:
        depth = site.depth_at((context.instrument.x or (0.0,))[0])
        low = np.where(height > _LOGARITHMIC * depth, np.nan, speed)
        fit = _fit_current(height, low, error, bed)
    if frequency == 0:
        checks = [_LAW_OF_THE_WALL.agrees(fit.misfit, 0, ci, 0.02, precision=0.1)]
    else:
        checks = [MODEL_FITS.agrees(fit.misfit, 0, ci, 0.035, 0.15), check_roughness(fit)]

    found = {
        "z0": fit.z0,
        "bed_offset": fit.bed_offset,
        "friction_velocity": fit.friction_velocity,
        "layer_thickness": fit.thickness,
        "current_friction_velocity": fit.friction_velocity if frequency == 0 else UNKNOWN,
    }
    scale = context.instrument.uncertainty.scale
    blur = _BLUR * np.nanmin(height[~in_bed], initial=np.inf) if frequency else 0.0
    variables = bounded_variables(widened(found, site, scale, scale, blur))
    curve = np.full((2, _CURVE_POINTS), np.nan, complex)
    if fit.profile:
        reach = 1.3 * (height.max() - fit.bed_offset.value)
        curve[0] = fit.bed_offset.value + np.geomspace(1.01 * fit.z0.value, reach, _CURVE_POINTS)
        curve[1] = fit.profile(curve[0].real) * (stream if frequency else 1)
    observed = {
        name: quantity("station", values, *_PER_RECORD[name])
        for name, values in (("traverse_speed", speed), ("traverse_lead", lead))
    }
    to_ci = student(REPLICATES - 1)
    at_bed = quantity((), stream, "m s-1", "u∞, at the bed")
    top_ci = to_ci * error[np.where(np.isfinite(speed), height, -np.inf).argmax()]
    of_waves = quantity((), frequency or np.nan, "Hz", "frequency of the waves")
    frequency_ci = to_ci * scipy.stats.sem(frequencies) if len(frequencies) > 1 else np.nan
    return variables | {
        **with_ci("traverse_speed", observed["traverse_speed"], to_ci * error),
        **with_ci("traverse_lead", observed["traverse_lead"], to_ci * lead_error),
        **with_parts("orbital_velocity", at_bed, top_ci + 0 * stream, scale * stream),
        **with_ci("mean_frequency", of_waves, frequency_ci if frequency else np.nan),
        "misfit": quantity((), fit.misfit, "1", "rms of measured less fitted, over the stream"),
        "problem": labels((), fit.reason, "why the fit gives no numbers"),
        "fit_height": quantity("level", curve[0].real, "m", "nominal height of the fitted curves"),
        "fit_speed": quantity("level", np.abs(curve[1]), "m s-1", "fitted amplitude or speed"),
        "fit_phase": quantity("level", np.angle(curve[1], deg=True), "degree", "fitted lead"),
    }, checks


def _fit_waves(
    height: Array,
    amplitude: Array,
    error: Array,
    lead: Array,
    lead_error: Array,
    frequency: float,
    bed: float | None,
    context: Context[Any],
) -> tuple[WaveLayerFit, float]:
    """The fit, and the amplitude above the layer (m/s). Leads are in radians."""
    options, present = context.options(SamplesProcessing), np.isfinite(amplitude)
    has_leads = bool(np.isfinite(lead[present]).all())
    if not has_leads and present.sum() == _FEWEST_HEIGHTS:
        return WaveLayerFit("inconclusive", "without their phases, it needs four heights"), np.nan
    stream = float(amplitude[present][height[present].argmax()])
    for _ in range(2):  # the top may be in the layer, and the first fit tells by how much
        fit = fit_wave_layer(
            height,
            amplitude / stream * np.exp(1j * lead if has_leads else 0j),
            stream,
            frequency,
            model=options.model,
            error=error / stream,
            phase_error=np.maximum(lead_error, _LEAST_ERROR) if has_leads else None,
            error_dof=REPLICATES - 1,
            free_gain=True,
            phases="over_top" if has_leads else "unknown",
            # A laboratory knows its bed to well within the lowest height.
            lowest_bed=-height.min() if bed is None else bed,
            relaxation_range=context.deployment.site.relaxation_range,
            fit_relaxation=options.fit_relaxation,
        )
        if fit.status != "fitted":
            break
        stream *= fit.gain
    return fit, stream


def _fit_current(height: Array, speed: Array, error: Array, bed: float | None) -> WaveLayerFit:
    """Fit the law of the wall. Heights count from the bed, unless a station was found in it."""
    known = np.isfinite(speed)
    z, u, weight = height[known], speed[known], error[known] ** -2
    if len(z) < _FEWEST_HEIGHTS:
        why = f"it needs {_FEWEST_HEIGHTS} heights below {_LOGARITHMIC:.0%} of the depth"
        return WaveLayerFit("inconclusive", why)
    offset = np.zeros(1) if bed is None else np.linspace(bed, z.min(), 200, endpoint=False)
    x = np.log(z - offset[:, None]) / KARMAN
    middle, mean = x @ weight / weight.sum(), u @ weight / weight.sum()
    spread = (x - middle[:, None]) ** 2 @ weight
    friction = (x - middle[:, None]) @ (weight * u) / spread
    residual = u - mean - friction[:, None] * (x - middle[:, None])
    cost, best = residual**2 @ weight, int((residual**2 @ weight).argmin())
    rise = student(REPLICATES - 1) ** 2 * max(cost[best] / (len(z) - 2), 1)
    near = cost <= cost[best] + rise
    friction_ci = np.sqrt(np.maximum(cost[best] + rise - cost, 0) / spread)
    if not (friction - 2 * friction_ci)[near].min() > 0:
        return WaveLayerFit("inconclusive", "the current's shear is too weak to measure")
    log_z0 = KARMAN * (middle - ratio(mean, friction, np.nan))
    log_ci = (
        KARMAN * np.hypot(mean * friction_ci / friction, np.sqrt(rise / weight.sum())) / friction
    )

    def bounded(value: Array, ci: Array | float) -> Array:
        return np.array([value[best], (value - ci)[near].min(), (value + ci)[near].max()])

    z0 = Bounded(*np.exp(bounded(log_z0, log_ci)))
    return WaveLayerFit(
        "fitted",
        z0=z0,
        bed_offset=Bounded(*bounded(offset, 0.0)),
        friction_velocity=Bounded(*bounded(friction, friction_ci)),
        misfit=float(np.sqrt(np.mean(residual[best] ** 2)) / u[z.argmax()]),
        profile=lambda at: friction[best] / KARMAN * np.log((at - offset[best]) / z0.value),
    )


def _table_row(at: xr.Dataset) -> dict[str, str]:
    row = {"interval": str(at["interval"].values)}
    headings = {"z0": "z0 (cm)", "bed_offset": "Δ (cm)", "friction_velocity": "u* (cm/s)"}
    for name, heading in headings.items():
        ends = (float(at[f"interval_{name}{end}"]) for end in ("", "_low", "_high"))
        row[heading] = centimetres(Bounded(*ends))
    return row | {"why not": str(at["interval_problem"].values) or "–"}


def profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    at = results.isel(
        interval=int(results["interval_traverse_speed"].count("station").values.argmax())
    )
    waves = bool(np.isfinite(at["interval_mean_frequency"]))
    shown = {"speed": "amplitude of the first harmonic (m/s)" if waves else "mean speed (m/s)"}
    if at["interval_traverse_lead"].count():
        shown["lead"] = "lead over the top station (°)"
    figure, (axes,) = panels(1, len(shown), 3.0, sharey=True)
    bed = float(at["interval_bed_offset"].fillna(0))
    height, curve = (at[name].values - bed for name in ("nominal_height", "interval_fit_height"))
    lead = at["interval_fit_phase"].values
    fitted = {
        "speed": at["interval_fit_speed"],
        "lead": lead - np.interp(height.max(), curve, lead),
    }
    for ax, (name, label) in zip(axes, shown.items(), strict=True):
        value, ci = (at[f"interval_traverse_{name}{end}"] for end in ("", "_ci"))
        ax.errorbar(value, 100 * height, None, ci, "o", markersize=3.5, label="measured")
        if np.isfinite(curve).any():
            ax.plot(fitted[name], 100 * curve, color=INK, linewidth=1, label="fit")
        ax.set(xlabel=label)
    log_axis(axes[0])
    axes[0].set(ylabel="height above the bed (cm)", ylim=(30 * height[height > 0].min(), None))
    legend_above(figure)
    caption = (
        f"From the traverse alone, in {plain(at['interval'].values)!r}. Bars are 95% intervals."
    )
    return TitledFigure("The boundary layer", caption, figure)
