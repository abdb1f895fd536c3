"""The laser Doppler velocimeter. Its truth is the flow along its axes, where a particle passed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.ldv import Ldv
from ...records.setups.ldv import LdvSetup
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import Series, Sweep, Truth, flags_by_fault, planted_faults, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea, share_beyond
from .predictions import Expected, Predictor

_MOST_SATURATED = 0.01


def predict(ldv: Ldv, waves: LinearSea) -> Iterator[Expected]:
    thickness = waves.layer(ldv.x)[1]
    height = np.array(ldv.heights) + ldv.effects.mounting.errors[2] - waves.conditions.bed.offset
    wet = height[height > 0]
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    yield Expected("heights_in_bed", "heights in the bed", len(height) - len(wet)).warn_if(
        not len(wet), "Raise the heights."
    )
    inside = int(np.sum(wet <= thickness))
    yield Expected("heights_in_layer", "heights in the layer", inside).warn_if(
        len(height) > 1 and thickness > 0 and not inside,
        "z0 will not be fixed; add a height closer to the bed.",
    )
    yield from _predict_samples(ldv)
    if len(wet) and ldv.effects.limit.enabled and ldv.effects.limit.speed:
        yield _predict_clipping(ldv, waves, wet.max(), ldv.effects.limit.speed)
    yield from predictions.blocking(waves, ldv.x, ldv.y, wet)


def _predict_samples(ldv: Ldv) -> Iterator[Expected]:
    """The share of valid samples is log-normal between records, and binomial within one."""
    arrivals, options, slots = ldv.effects.arrivals, ldv.processing, ldv.dwell * ldv.rate
    share, variability = (arrivals.share, arrivals.variability) if arrivals.enabled else (1.0, 0.0)
    scatter = math.hypot(variability, (share * slots) ** -0.5)
    sparse = math.erfc(math.log(share / max(options.min_valid, 1e-9)) / scatter / math.sqrt(2)) / 2
    yield Expected("valid_samples", "valid samples in a typical record", round(share * slots))
    yield Expected("sparse_records", "records below min_valid", sparse, "share").warn_if(
        sparse > options.max_unusable, "Too few particles; expect to lose those records."
    )


def _predict_clipping(ldv: Ldv, waves: LinearSea, height: float, limit: float) -> Expected:
    axes = ldv.axis_vectors()
    variance = waves.velocity(ldv.x, np.full(len(axes), height), axes)
    gains = ldv.effects.gain.of_axes(len(axes))[:, None]
    beyond = float(share_beyond(gains**2 * variance, limit).max())
    return Expected("saturated", "waves beyond the speed limit", beyond, "share").warn_if(
        beyond > _MOST_SATURATED, "Crests will be clipped."
    )


def sketch(ldv: Ldv, waves: LinearSea) -> Sketch:
    return Sketch([], [(ldv.x, height - waves.conditions.bed.offset) for height in ldv.heights])


def true_samples(raw: Any, truth: Any, context: Any) -> dict[str, Array]:
    axes = context.setup.axis_vectors()[: raw.sizes["axis"]]
    along = axes @ np.array([truth[name].values for name in "uvw"])
    empty = np.isnan(raw["axis_velocity"].values)
    no_flow = empty | planted_faults(truth, "in_bed", "noise")
    return {
        "axis_velocity": np.where(no_flow, np.nan, along),
        "exempt": empty,
        **{name: truth[name].values for name in truth.data_vars if name.endswith("_turbulent")},
        "axis_flow": np.where(planted_faults(truth, "in_bed")[0], np.nan, along[0]),
        "station": np.unique(truth["station"]),
        "station_number": truth["station"].values,
        "visit_number": truth["visit"].values,
    }


def cleaned_samples(raw: Any, cleaned: Any, summary: Any, context: Any) -> dict[str, Array]:
    from ...pipeline.measurements.flags import Reason, flagged, usable

    set_aside = (cleaned["axis_velocity_problem"].values != "")[:, None]
    unused = flagged(cleaned, "axis_velocity", Reason.IN_BED | Reason.TOO_FEW_VALID)
    found = flags_by_fault(cleaned["axis_velocity_reason"].values)
    velocity = np.where(unused, np.nan, usable(cleaned, "axis_velocity"))
    return found | {"axis_velocity": velocity, "flagged": found["flagged"] | set_aside}


def sweeps(ldv: Ldv, raw: Any) -> list[Sweep]:
    fewer = Sweep("effects.arrivals.share", (0.1, 0.07, 0.05, 0.02), "valid slots")
    return [*signal_sweeps(ldv, raw), fewer]


KIND = Kind(
    LdvSetup,
    Ldv,
    "ldv",
    Truth(true_samples, cleaned_samples, series={"axis_velocity": Series("m s-1")}, sweeps=sweeps),
    Predictor(predict, sketch),
)
