"""Phase averages under regular waves: the mean wave, the turbulence about it, and its stress.

Other seas get no result. The phase is that of a surface, the instrument's own or a partner's, or
else that of u. All the places of an instrument share it, so their leads and lags are kept.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Processing
from ...records.quantities.phase import PHASE_AVERAGED_FLOW, PHASE_AVERAGED_SURFACE
from ...theory.base import Array, ratio
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.phase import (
    BINS,
    REGULAR_CYCLES,
    Cycles,
    PhaseAverage,
    comes_in_groups,
    find_cycles,
    phase_averages,
    phase_covariance,
    rms_without_noise,
    without_outliers,
)
from ..kernels.uncertainty import Estimate
from ..measurements import Measurement, measurements_in
from ..measurements.points import nearest_point
from ..measurements.samples import VelocitySamples
from ..plotting import INK, TitledFigure, colour_map, evenly, legend_above, panels, plain
from ..results import (
    Fields,
    commonest,
    described,
    labels,
    mean_fields,
    method_error,
    quantity,
    tabled,
    with_pooled,
)
from .boundary_layer.statistics import record_coords

Reference = tuple[Cycles, str]  # and what it is, in words
_COINCIDENT = 0.001  # of a period, within which samples of two axes count as simultaneous
_RMS_ERROR = 0.1  # of the turbulence, from uneven sampling or from the sensor's averaging
_SHOWN = 6  # places in the figure
_OWN_CLOCKS = "the velocity at each height itself, so leads between heights are not shown"


# The reference


def _regular(time: Array, series: Array, words: str) -> Reference | None:
    cycles = find_cycles(time, series, regular=REGULAR_CYCLES)
    return (cycles, words) if cycles else None


def _own_reference(burst: Burst) -> Reference | None:
    """The most seaward sound point: its surface, or else its velocity along the waves."""
    held, found = measurements_in(burst.record), None
    if Measurement.ELEVATION in held:
        sound = [point for point in burst.surface.points if np.isfinite(point.elevation).all()]
        if sound:
            point = min(sound, key=lambda each: each.x)
            if not comes_in_groups(point.detided, point.segments):
                found = _regular(point.time, point.detided, f"the surface{_at(point.x)}")
    if not found and Measurement.VELOCITY in held:
        meters = [point for point in burst.velocity.points if np.isfinite(point.flow[0]).all()]
        if meters:
            meter = min(meters, key=lambda each: each.x)
            row = int(np.nan_to_num(meter.flow[:2].std(axis=-1) * [2, 1]).argmax())
            found = _regular(meter.time, meter.flow[row], "uv"[row] + _at(meter.x))
    return found


def _gauge_reference(burst: Burst) -> Reference | None:
    """The partner's surface nearest to the instrument, in its burst that overlaps most."""
    x, time = (burst.context.instrument.x or (0.0,))[0], burst.record.variables["time"].values
    points = [point for other in burst.partners for point in other.surface.points]
    sound = [point for point in points if np.isfinite(point.elevation).all()]
    if not sound:
        return None
    point = nearest_point(sorted(sound, key=lambda each: -each.covers(time).sum()), x)
    return _regular(point.time, point.detided, f"the surface{_at(point.x)}")


def _at(x: float) -> str:
    return f" at x = {x:g} m" if np.isfinite(x) else ""


# One burst


def _surface(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    surface = burst.surface
    if not (reference := _own_reference(burst)):
        return None
    rows = np.array([point.detided for point in surface.points])
    averages = phase_averages(reference[0].turns(surface.time), rows)
    variables = _mean_and_std("elevation", "m", averages, surface.dims, surface.shape)
    mean, ci = (np.array(each) for each in zip(*(one.mean for one in averages), strict=True))
    height = Estimate(_crest(mean) + _crest(-mean), np.sqrt(2 * np.mean(ci**2, axis=-1)))
    height = Estimate(*(np.reshape(each, surface.shape) for each in height))
    variables |= tabled(surface.dims, {"phase_averaged_height": height})
    return xr.Dataset(variables | _about(reference, surface.time), surface.coords)


def _crest(mean: Array) -> Array:
    """The highest value of each row, which may lie between two bins."""
    return np.fft.irfft(np.fft.rfft(mean), 8 * BINS).max(axis=-1) * 8


def _velocity(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    velocity = burst.velocity
    if not (reference := _gauge_reference(burst) if burst.partners else _own_reference(burst)):
        return None
    turns = reference[0].turns(velocity.time)
    variables = _flow(turns, velocity.components, velocity.dims, velocity.shape)
    return xr.Dataset(variables | _about(reference, velocity.time), velocity.coords)


def _profile(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    profile, reference = burst.profile.upward, None
    if burst.partners:
        reference = _gauge_reference(burst)
    elif len(profile.free_stream_cells):
        stream = profile.flow[0, profile.free_stream_cells].mean(axis=0)
        reference = _regular(profile.time, stream, "u in the top third of the cells")
    if not reference:
        return None
    turns = reference[0].turns(profile.time)
    variables = _flow(turns, profile.components, ("height",), profile.height.shape)
    return burst.profile.labelled(xr.Dataset(variables | _about(reference, profile.time)))


def _samples(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    samples, turns = burst.samples, np.full(len(burst.samples.time), np.nan)
    reference = _gauge_reference(burst) if burst.partners else samples.traverse_cycles
    if reference:
        turns = reference[0].turns(samples.time)
    elif burst.partners or not any(samples.cycles):
        return None
    else:
        for dwell, cycles in zip(samples.dwells, samples.cycles, strict=True):
            if cycles:
                before = np.nanmax(np.append(turns, 0)) // 1 + 1
                turns[dwell.samples] = before + cycles.turns(samples.time[dwell.samples])
                reference = cycles, _OWN_CLOCKS
    assert reference
    station = np.zeros(len(turns), int)
    for dwell in samples.dwells:
        station[dwell.samples] = dwell.station

    series, options, parts = _named_axes(samples), context.options(Processing), []
    for number in range(len(samples.heights)):
        here, window = station == number, _COINCIDENT * reference[0].period
        rows = {name: values[here] for name, values in series.items()}
        if options.despike:  # Spikes that are smaller than the waves show only now.
            rows = {
                name: without_outliers(turns[here], values, options.spike_threshold)
                for name, values in rows.items()
            }
        parts.append(_flow(turns[here], rows, ("station",), (1,), samples.time[here], window))
    variables = {name: xr.Variable.concat([p[name] for p in parts], "station") for name in parts[0]}
    coords = {name: each for name, each in record_coords(samples).items() if "station" in each.dims}
    return xr.Dataset(variables | _about(reference, samples.time, turns), coords)


def _named_axes(samples: VelocitySamples) -> dict[str, Array]:
    """The flow along each axis, as u, v or w if it is one of those, and otherwise as axis1."""
    series: dict[str, Array] = {}
    for axis, values in enumerate(samples.flow):
        quarters = samples.directions[axis] % 360 / 90
        if samples.vertical[axis]:
            series["w"] = values
        elif quarters % 1 == 0 and "uv"[int(quarters) % 2] not in series:
            series["uv"[int(quarters) % 2]] = values if quarters < 2 else -values
        else:
            series[f"axis{axis + 1}"] = values
    return series


def _flow(
    turns: Array,
    components: Mapping[str, Array],
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    time: Array | None = None,
    window: float = 0.0,
) -> Fields:
    """The results for velocities (..., time). With `time`, w may be `window` seconds off u."""
    variables: Fields = {}
    averages = {}
    for name, values in components.items():
        averages[name] = phase_averages(turns, values.reshape(np.prod(shape, dtype=int), -1))
        variables |= _mean_and_std(name, "m s-1", averages[name], dims, shape)
        if name in "uvw":
            found = [
                rms_without_noise(one.fluctuation) if time is None else one.rms
                for one in averages[name]
            ]
            rms = Estimate(*(np.reshape(each, shape) for each in zip(*found, strict=True)))
            variables |= tabled(dims, {f"{name}_turbulent_rms": rms})
            # An rms cannot be negative, so one that noise nearly hides is too high on average.
            hidden = ratio(rms.ci**2, 2 * np.hypot(*rms), 0.0) if time is None else 0.0
            error = np.hypot(_RMS_ERROR * rms.value, hidden)
            variables |= method_error(f"{name}_turbulent_rms", dims, error)
    for name in [name for name in averages if name != "w" and "w" in averages]:
        stress = []
        for level, vertical in zip(averages[name], averages["w"], strict=True):
            w = (
                vertical.fluctuation
                if time is None
                else _nearest(time, vertical.fluctuation, window)
            )
            stress.append(phase_covariance(turns, level.fluctuation, w))
        words = f"covariance of the fluctuations of {name} and w at this phase"
        means = _stacked(stress, shape)
        variables |= described(f"{name}w_phase_mean", (*dims, "phase"), means, "m2 s-2", words)
    return variables


def _nearest(time: Array, values: Array, window: float) -> Array:
    """At each time, the nearest value that is not NaN, if it is within `window` (s)."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return values
    nearest = known[np.rint(np.interp(time, time[known], np.arange(len(known)))).astype(int)]
    return np.where(np.abs(time[nearest] - time) <= window, values[nearest], np.nan)


def _stacked(estimates: list[Estimate], shape: tuple[int, ...]) -> Estimate:
    parts = zip(*estimates, strict=True)
    return Estimate(*(np.reshape(each, (*shape, BINS)).astype(np.float32) for each in parts))


def _mean_and_std(
    name: str,
    units: str,
    averages: list[PhaseAverage],
    dims: tuple[str, ...],
    shape: tuple[int, ...],
) -> Fields:
    mean = _stacked([each.mean for each in averages], shape)
    std = _stacked([each.std for each in averages], shape)
    dims = (*dims, "phase")
    return described(
        f"{name}_phase_mean", dims, mean, units, f"mean of {name} at this phase"
    ) | described(f"{name}_phase_std", dims, std, units, f"standard deviation of {name} about that")


def _about(reference: Reference, time: Array, turns: Array | None = None) -> Fields:
    cycles, words = reference
    turns = cycles.turns(time) if turns is None else turns
    count = len(np.unique(turns[np.isfinite(turns)].astype(int)))
    return {
        "phase": quantity(
            "phase",
            360 * np.arange(BINS) / BINS,
            "degree",
            "after the reference's zero up-crossing",
        ),
        "phase_reference": labels((), words, "what the phase is counted from"),
        "phase_cycles": quantity((), float(count), "1", "number of cycles averaged"),
    }


def _with_gauge(
    summarise: Callable[[Burst, Context[Any]], xr.Dataset | None],
    burst: Burst,
    context: Context[Any],
) -> xr.Dataset | None:
    return summarise(burst, context) if burst.partners else None


# All the bursts


def _pool(surface: bool, bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    """Average the results of the surface, or those of the velocity, over each interval."""
    ends = ("_phase_mean", "_phase_std", "_turbulent_rms", "phase_averaged_height")
    names = [
        name
        for name in map(str, bursts.data_vars)
        if name.endswith(ends) and name.startswith(("elevation", "phase")) == surface
    ]
    results = with_pooled(bursts, context.deployment, lambda part: mean_fields(part, *names))
    return AnalysisResult(results)


def _draw(surface: bool, results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    names = ["elevation"] if surface else ["u", "v", "w", "axis1", "axis2"]
    names = [name for name in names if f"interval_{name}_phase_mean" in results]
    means = results[f"interval_{names[0]}_phase_mean"]
    intervals = np.flatnonzero(means.notnull().any(means.dims[1:]))
    if not len(intervals):
        return None
    at = results.isel(interval=intervals[0])
    places = _places(at, means.isel(interval=intervals[0]))
    stress = [name for name in names if f"interval_{name}w_phase_mean" in results]
    figure, axes = panels(len(names), 3 if stress else 2, 2.2, sharex=True)
    colours = colour_map("thermal")(np.linspace(0.05, 0.85, len(places))) if places[1:] else [INK]
    phase, units = np.append(at["phase"].values, 360), "m" if surface else "m/s"
    for name, row in zip(names, axes, strict=True):
        shown = {f"{name}_phase_mean": f"mean {name} ({units})"}
        shown[f"{name}_phase_std"] = f"std of {name} ({units})"
        if name in stress:
            shown[f"{name}w_phase_mean"] = f"⟨{name}′w′⟩ (m²/s²)"
        for ax, (key, label) in zip(row, shown.items(), strict=False):
            for (words, place), colour in zip(places, colours, strict=True):
                value, ci = (
                    np.resize(at[f"interval_{key}{end}"].isel(place), len(phase))
                    for end in ("", "_ci")
                )
                ax.fill_between(phase, value - ci, value + ci, color=colour, alpha=0.18, lw=0)
                ax.plot(phase, value, color=colour, linewidth=1.2, label=words)
            ax.set(ylabel=label, xlabel="phase (°)", xlim=(0, 360), xticks=range(0, 361, 90))
            ax.tick_params(labelbottom=True)
        row[1].set_ylim(0, None)
        for spare in row[len(shown) :]:
            spare.remove()
    legend_above(figure, _SHOWN)
    caption = (
        f"The phase counts from the zero up-crossing of {commonest(results['phase_reference'])}. "
        "The standard deviation includes the sensor's noise. Bands are 95% intervals."
    )
    if results.sizes["interval"] > 1:
        caption += f" This is the interval {plain(at['interval'].values)}."
    return TitledFigure(
        f"The {'surface' if surface else 'flow'} through the cycle", caption, figure
    )


def _places(at: xr.Dataset, mean: xr.DataArray) -> list[tuple[str | None, dict[Any, int]]]:
    """A few places that have results, each with its label. Of heights, most are near the bed."""
    if mean.ndim == 1:
        return [(None, {})]
    dim, known = mean.dims[0], np.flatnonzero(mean.notnull().any("phase"))
    if dim == "gauge":
        return [(f"gauge {int(at['gauge'][n])}", {dim: n}) for n in evenly(known, _SHOWN)]
    given = at["nominal_height" if dim == "station" else "height"]
    height = (given.mean("burst") if "burst" in given.dims else given).values
    known = known[np.argsort(height[known])]
    if len(known) > _SHOWN:
        known = known[np.unique(np.geomspace(2, len(known) + 1, _SHOWN).round().astype(int)) - 2]
    return [(f"{100 * height[n]:.3g} cm" if height[n] > 0 else None, {dim: int(n)}) for n in known]


def _analyses(
    name: str,
    measurement: Measurement,
    summarise: Callable[[Burst, Context[Any]], xr.Dataset | None],
) -> list[Analysis]:
    """The analysis of a velocity alone, and that with another instrument's surface."""
    shared: dict[str, Any] = {
        "conclude": partial(_pool, False),
        "figures": (partial(_draw, False),),
        "needs": (measurement,),
    }
    return [
        Analysis(summarise, name=f"{name}_by_phase", gives=PHASE_AVERAGED_FLOW, **shared),
        Analysis(
            partial(_with_gauge, summarise),
            name=f"{name}_by_phase_of_surface",
            partner_needs=(Measurement.ELEVATION,),
            **shared,
        ),
    ]


ANALYSES = [
    Analysis(
        _surface,
        partial(_pool, True),
        (partial(_draw, True),),
        name="surface_by_phase",
        needs=(Measurement.ELEVATION,),
        gives=PHASE_AVERAGED_SURFACE,
    ),
    *_analyses("velocity", Measurement.VELOCITY, _velocity),
    *_analyses("profile", Measurement.VELOCITY_PROFILE, _profile),
    *_analyses("samples", Measurement.VELOCITY_SAMPLES, _samples),
]
