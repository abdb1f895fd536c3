"""What an instrument's results are compared with.

An emulator's truth record holds the true measurement: `elevation` or `depth`, and `u`, `v` and
`w`, by place and time. The table of quantities finds each true value from those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...records.errors import InputError
from ...records.options.profile import ProfileProcessing
from ...records.quantities import NotKnown, Quantity, TrueBurst
from ...theory.base import Array

if TYPE_CHECKING:
    import xarray as xr

    from ...pipeline.interfaces import Context, Processor

# For each planted fault, the reason with which quality control should flag it.
_REASON_OF_FAULT = {
    "spike": "spike",
    "bubbles": "spike",
    "dropout": "missing",
    "steep_face": "missing",
    "wrapped": "unwrapped",
    "bed_echo": "bed_echo",
    "surface_echo": "out_of_range",
    "no_echo": "low_correlation",
    "dry": "dry",
    "in_bed": "in_bed",
    "saturated": "saturated",
    "bad_path": "inconsistent",
}
# These reasons say what was done with a record, and not that a sample is bad.
_CONSEQUENCES = {"filled", "short_burst", "set_aside", "too_few_valid"}


@dataclass(frozen=True)
class Series:
    """A cleaned signal that `score` compares with the truth, sample by sample.

    Parameters
    ----------
    units : str
        Its units, such as "m s-1".
    sources : callable, optional
        Given the truth record, it returns the rows of `faults` that can spoil each row of the
        signal, as an array (source, row). By default each row has its own faults.
    about_mean : bool, optional
        Whether to compare it about its mean, because its zero is a matter of convention.
    leak : str, optional
        The signal that a tilt of the instrument would mix into this one.
    """

    units: str
    sources: Callable[[xr.Dataset], Array] | None = None
    about_mean: bool = False
    leak: str | None = None


@dataclass(frozen=True)
class Sweep:
    """One fault that `score` makes worse in steps, to find where a processing chain breaks.

    Parameters
    ----------
    key : str
        A key of the instrument, such as "effects.noise.std".
    values : tuple of float
        Its values, from mild to severe.
    meaning : str, optional
        What it does, in a few words for the figure.
    """

    key: str
    values: tuple[float, ...]
    meaning: str = ""


def true_series(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    """Return the variables of a truth record, with the faults of a cell's beams joined."""
    if truth.sizes.get("time") != raw.sizes.get("time"):
        return {}
    # The record's stresses are those of the eddies' spectrum, and not of this burst's eddies.
    truth = truth.drop_vars(["reynolds_uw", "reynolds_vw"], errors="ignore")
    known = {str(name): variable.values for name, variable in truth.variables.items()}
    if "faults" in truth and "u" in truth and truth["faults"].ndim > truth["u"].ndim > 1:
        beams = tuple(n for n, dim in enumerate(truth["faults"].dims) if dim not in truth["u"].dims)
        known["faults"] = np.bitwise_or.reduce(known["faults"], beams)
    if "depth" in truth and truth["depth"].ndim == 1:
        known["elevation"] = known["depth"] - _datum(context)
    if "depth" not in known and "still_depth" in known:
        known["depth"] = (truth["elevation"] + truth["still_depth"]).values
    return known


def cleaned_series(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    """Return the signals of a processed record, and the flags of its velocity or its surface."""
    from ...pipeline.measurements.flags import usable

    cleaned = _with_every_sample(cleaned, raw, context)
    names = [name for name in ("u", "v", "w", "elevation") if f"{name}_reason" in cleaned]
    found = {name: usable(cleaned, name) for name in names}
    flagged = [name for name in names if name != "elevation"] or names
    if flagged:
        reasons = [cleaned[f"{name}_reason"].values for name in flagged]
        found |= flags_by_fault(np.bitwise_or.reduce(reasons))
    return found


def flags_by_fault(reasons: Array) -> dict[str, Array]:
    """Turn the bits of a variable NAME_reason into the masks that a user's chain would give."""
    from ...pipeline.measurements.flags import REASON_NAMES

    def has(names: Iterable[str]) -> Array:
        return (reasons & sum(1 << REASON_NAMES.index(name) for name in names)) != 0

    masks = {f"flagged_{fault}": has([reason]) for fault, reason in _REASON_OF_FAULT.items()}
    return masks | {"flagged": has(set(REASON_NAMES) - _CONSEQUENCES)}


def planted_faults(truth: xr.Dataset, *names: str) -> Array:
    """Return the mask of the samples that have any of the named faults."""
    meanings = truth["faults"].attrs["flag_meanings"].split()
    bits = sum(1 << n for n, meaning in enumerate(meanings) if meaning in names)
    return (truth["faults"].values & bits) != 0


def signal_sweeps(emulator: Any, raw: xr.Dataset) -> list[Sweep]:
    """Return sweeps of those of `spikes`, `noise` and `dropouts` that the emulator has.

    The noise is in proportion to the first variable of the raw record.
    """
    signal = np.atleast_2d(next(iter(raw.data_vars.values())).values)
    quartiles = np.nanquantile(signal[np.isfinite(signal).any(axis=-1)], [0.75, 0.25], axis=-1)
    spread = float(np.median(np.subtract(*quartiles))) / 1.349
    sweeps = [
        Sweep("effects.spikes.share", (0.01, 0.03, 0.1, 0.3), "share of samples with a spike"),
        Sweep("effects.noise.std", multiples(spread, 0.03, 0.1, 0.3, 1), "white noise"),
        Sweep("effects.dropouts.share", (0.03, 0.1, 0.3, 0.6), "share of samples lost"),
    ]
    effects = dict(dict(emulator).get("effects", {}))
    return [sweep for sweep in sweeps if sweep.key.split(".")[1] in effects]


def multiples(unit: float, *factors: float) -> tuple[float, ...]:
    """Return `unit` times each factor, to two digits."""
    return tuple(float(f"{unit * factor:.2g}") for factor in factors)


@dataclass(frozen=True)
class Truth:
    """How an instrument's results are compared with true values, in `score` and `design`.

    Most instruments need none, because the defaults follow from what their sensor measures.

    Parameters
    ----------
    truth : callable, optional
        A function(raw, truth, context) of one burst's raw and truth records. It returns the true
        series by name, with NaN where no result can be expected. It may also give the places of
        a profile, under the name of its dimension; "exempt", a mask of the channels or samples
        whose flags are not judged; and "faults" in another shape than the record's. By default
        it returns the variables of the truth record.
    answer : callable, optional
        A function(raw, cleaned, summary, context) that returns the same series, and flags, from
        what the built-in pipeline made of a burst. By default it returns `elevation`, `u`, `v`
        and `w` of the processed record.
    quantities : mapping of str to Quantity, optional
        Further quantities, which `truth` must give by name. Those that an analysis `gives` need
        no mention.
    series : mapping of str to Series, optional
        The signals that are scored. By default, those that the sensor measures.
    sweeps : callable, optional
        A function(emulator, raw) that returns a list of `Sweep`. By default there are none.
    """

    truth: Callable[[xr.Dataset, xr.Dataset, Context[Any]], dict[str, Array]] = true_series
    answer: Callable[
        [xr.Dataset, xr.Dataset, xr.Dataset | None, Context[Any]], dict[str, Array]
    ] = cleaned_series
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    sweeps: Callable[[Any, xr.Dataset], list[Sweep]] = lambda emulator, raw: []

    def for_processor(self, processor: Processor) -> Truth:
        """Add the signals that a processor measures, and the quantities that it gives."""
        quantities: dict[str, Quantity] = {}
        for analysis in (processor.analysis, *processor.joint):
            for name, quantity in analysis.gives.items():
                quantities.setdefault(name, quantity)
        complete = self.with_quantities(quantities | dict(self.quantities))
        return replace(complete, series=self.series or _measured_series(processor))

    def with_quantities(self, quantities: Mapping[str, Quantity]) -> Truth:
        """Return a truth whose functions give these quantities too.

        A scale that is a function is then found with the true values, as "NAME scale".
        """
        named = {}
        for name, quantity in quantities.items():
            scale = f"{name} scale" if callable(quantity.scale) else quantity.scale
            named[name] = replace(quantity, scale=scale)
        return replace(
            self,
            truth=partial(_true_values, self, quantities),
            answer=partial(_built_in_values, self, quantities),
            quantities=named,
        )


def _measured_series(processor: Processor) -> dict[str, Series]:
    from ...pipeline.measurements import Measurement

    series = {}
    without_u = {Measurement.ELEVATION, Measurement.ROW, Measurement.PRESSURE}
    if set(processor.measures) - without_u:
        series = dict.fromkeys("uvw", Series("m s-1"))
    if Measurement.ELEVATION in processor.measures:
        # The faults of a velocity sensor do not reach its pressure port.
        series["elevation"] = Series("m", _no_sources if series else None, about_mean=True)
    return series


def _no_sources(truth: xr.Dataset) -> Array:
    return np.empty((0, truth.sizes.get("gauge", 1)), int)


def _datum(context: Context[Any]) -> float:
    """The surveyed depth (m) under an instrument, from which its elevation is measured."""
    instrument, deployment = context.instrument, context.deployment
    if instrument.depths:
        return instrument.depths[0]
    depth = deployment.site.depth or deployment.intervals[0].depth
    site = deployment.site.model_copy(update={"depth": depth})
    surveyed = float(site.depth_at(instrument.x[0] if instrument.x else 0.0))
    return surveyed if surveyed > 0 else 0.0


def _true_values(
    given: Truth,
    quantities: Mapping[str, Quantity],
    raw: xr.Dataset,
    truth: xr.Dataset,
    context: Context[Any],
) -> dict[str, Array]:
    """Return the true series, and the true value and scale of each quantity."""
    known = dict(given.truth(raw, truth, context))
    series = _series_for_quantities(known, truth, context)
    if "uw" in quantities and {"u", "height"} <= known.keys():
        series |= _profile_bands(known["u"], known["height"], context)
    burst = TrueBurst(series, truth.attrs, context.setup, context.segment_samples)
    for name, quantity in quantities.items():
        for key, find in {name: quantity.truth, f"{name} scale": quantity.scale}.items():
            if key in known or not callable(find):
                continue
            try:
                known[key] = series[key] = np.asarray(find(burst), float)
            except NotKnown:  # such as in a folder that an earlier version wrote
                shape = np.shape(known.get(quantity.along or "", 0))
                harmonics = (quantity.harmonics,) if quantity.harmonics else ()
                known[key] = np.full(shape + harmonics, np.nan)
    return known


def _series_for_quantities(
    known: Mapping[str, Array], truth: xr.Dataset, context: Context[Any]
) -> dict[str, Array]:
    """Add the density and the planted tide, and keep only the `wet` part of the surface."""
    series = dict(known)
    series["density"] = np.array(context.deployment.site.density)
    if context.deployment.site.structure:
        series["structure"] = np.array(context.deployment.site.structure)
    if "reflected_elevation" in truth:
        series["reflected_elevation"] = truth["reflected_elevation"].values
    if "elevation" in known and np.shape(known["elevation"])[-1:] == (truth.sizes.get("time"),):
        series["tide"] = context.deployment.tide.level(truth["time"].values)
    if "wet" in known:
        for name in ("elevation", "depth", "tide"):
            values = series.pop(name)[known["wet"]]
            if len(values):
                series[name] = values
    return series


def _profile_bands(u: Array, height: Array, context: Context[Any]) -> dict[str, Array]:
    """The bands that define a profile's statistics. Unless they are set, they follow the waves."""
    from ...pipeline.measurements.profile import top_third, wave_bands

    upper = u[top_third(height[-len(u) :], np.isfinite(u.sum(axis=-1)))]
    try:
        band, moment_band = wave_bands(
            upper, context.setup.rate, context.options(ProfileProcessing)
        )
    except InputError:  # the pipeline gives the reason
        return {}
    return {"band": np.array(band), "moment_band": np.array(moment_band)}


def _built_in_values(
    given: Truth,
    quantities: Mapping[str, Quantity],
    raw: xr.Dataset,
    cleaned: xr.Dataset,
    summary: xr.Dataset | None,
    context: Context[Any],
) -> dict[str, Array]:
    found = {}
    if summary is not None:
        found = {name: summary[name].values for name in quantities if name in summary}
    if "trimmed" in cleaned.attrs:
        cleaned = _with_every_sample(cleaned, raw, context)
    return found | given.answer(raw, cleaned, summary, context)


def _with_every_sample(cleaned: xr.Dataset, raw: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    """Restore the raw record's length. Samples that were trimmed off are flagged as dry."""
    from ...pipeline.measurements.flags import Reason

    stamps = raw["time"].values
    if cleaned.sizes["time"] == len(stamps):
        return cleaned
    reason = int(Reason.DRY) if "trimmed" in cleaned.attrs else 0
    fill = {str(name): reason for name in cleaned if str(name).endswith("_reason")}
    return cleaned.reindex(time=stamps - context.setup.clock_error(stamps), fill_value=fill)
