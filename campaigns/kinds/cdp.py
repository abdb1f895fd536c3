"""The coherent Doppler profiler.

In its truth, u and its statistics have a row for each cell of the inclined beam, and w has one for
each cell of the vertical beam, in the raw record's order.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.cdp import Cdp
from ...records.frames import instrument_axes
from ...records.setups.cdp import INCLINED, VERTICAL, CdpSetup
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import (
    Series,
    Sweep,
    Truth,
    flags_by_fault,
    planted_faults,
    signal_sweeps,
    true_series,
)
from . import Kind, predictions
from .linear_sea import LinearSea, highest, share_beyond
from .predictions import DOWN, UP, Expected, Predictor, Remedy

_FEWEST_IN_LAYER = 2
_MARGIN = 0.1  # of correlation; single estimates scatter by about this
_SHORTER_LAG = Remedy("pulse_lag", DOWN, "s")


def predict(cdp: Cdp, waves: LinearSea) -> Iterator[Expected]:
    tilt, heading, extra = cdp.effects.mounting.errors
    axes = instrument_axes(cdp.tilt_deg + tilt, cdp.heading_deg + heading)
    (beam, distance), bed = cdp.cells(), (cdp.height + extra) / axes[2, 2]
    spare = distance.max() + cdp.bin_size / 2 - bed
    yield Expected("range_past_bed", "range recorded past the bed", spare, "m").warn_if(
        spare <= 0,
        "The bed is beyond the last bin, so heights will be unknown.",
        Remedy("below_bed", UP),
    )
    wet = (bed - distance) * axes[2, 2] >= cdp.bin_size / 2
    beam, distance = beam[wet], distance[wet]
    height, angle = (bed - distance) * axes[2, 2], cdp.bisector(beam, distance)[:, None]
    if not (beam == INCLINED).any():
        none = Expected("bins", "bins of u above the bed", 0)
        yield none.warn_if(True, "It will not measure u.", Remedy("inclined_top", UP))
        return
    along = waves.velocity(cdp.x, height, np.sin(angle) * axes[0] + np.cos(angle) * axes[2])
    echo = (beam == INCLINED) & cdp.hears_bed(distance, bed) & cdp.effects.bed_echo.enabled
    # The echo holds its cells near zero.
    wrapped = np.where(echo, 0, share_beyond(along, cdp.ambiguity(beam, distance)))
    for which, name in ((VERTICAL, "vertical"), (INCLINED, "inclined")):
        share = float(wrapped[beam == which].mean())
        yield predictions.wrapping(
            Expected(f"wrapped_{name}", f"samples wrapped, {name} beam", share, "share"),
            cdp.processing.unwrap,
            _SHORTER_LAG,
            Remedy("processing.unwrap", UP),
        )
    yield _predict_correlation(cdp, waves, float(height.max()))
    yield from _predict_layer(waves.layer(cdp.x)[1], beam, height, echo)
    yield from predictions.blocking(waves, cdp.x, cdp.y, height[beam == INCLINED], stress=True)
    yield predictions.cover(waves, cdp.x, cdp.height + extra)
    yield from predictions.spectra(cdp, waves)


def _predict_correlation(cdp: Cdp, waves: LinearSea, top: float) -> Expected:
    """Scatterers cross the beam between pulses, and the receiver adds noise."""
    speed, transit = float(highest(waves.horizontal(cdp.x, top).sum(axis=0))), 0.0
    if cdp.effects.decorrelation.enabled:
        transit = speed * cdp.pulse_lag / cdp.effects.decorrelation.beam_width
    power = float(cdp.effects.scattering.power(np.array(top)))
    value = float(np.exp(-(transit**2) / 2) * power / (1 + power))
    return Expected("correlation", "correlation under the highest waves", value).warn_if(
        value < cdp.processing.min_correlation + _MARGIN,
        "Many samples will be rejected.",
        _SHORTER_LAG,
    )


def _predict_layer(thickness: float, beam: Array, height: Array, echo: Array) -> Iterator[Expected]:
    inside = height <= thickness
    clear = int(np.sum(inside & (beam == INCLINED) & ~echo))
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    yield Expected("bins_in_layer", "bins in the layer", np.sum(inside & (beam == VERTICAL)))
    yield Expected("bins_in_echo", "bins of u in the bed's echo", echo.sum())
    yield Expected("u_bins_in_layer", "bins of u in the layer, clear of the echo", clear).warn_if(
        clear < _FEWEST_IN_LAYER and thickness > 0,
        "z0 will be poorly fixed.",
        Remedy("bin_size", DOWN),
        Remedy("baseline", DOWN),
    )


def sketch(cdp: Cdp, waves: LinearSea) -> Sketch:
    beam, distance = cdp.cells()
    down = np.outer(instrument_axes(cdp.tilt_deg, cdp.heading_deg)[2], distance)
    x, _, z = np.array([[cdp.x], [cdp.y], [cdp.height]]) - down
    bins = [(float(a), float(b)) for a, b in zip(x, z, strict=True)]
    sender = (cdp.x, cdp.height)
    receiver = (cdp.x + cdp.baseline * np.cos(np.radians(cdp.heading_deg)), cdp.height)
    heard = [bins[n] for n in np.flatnonzero((beam == INCLINED) & (z >= 0))[[0, -1]]]
    paths = [(sender, bins[-1]), *((receiver, end) for end in heard)]
    return Sketch([sender, receiver], bins[: np.sum(beam == VERTICAL)], paths)


def values(cdp: Cdp) -> int:
    """Velocity, correlation and amplitude in each cell."""
    return 3 * cdp.channels


def true_cells(raw: Any, truth: Any, context: Any) -> dict[str, Array]:
    """No result is expected in the bed, and no u in the bed's echo."""
    known, inclined = true_series(raw, truth, context), _cells(truth, INCLINED)
    in_bed = known["height"] < context.setup.bin_size / 2
    lowest = slice(-len(inclined), None)
    no_u = in_bed[lowest] | planted_faults(truth, "bed_echo")[inclined, 0]
    for name in known.keys() & truth.data_vars.keys():
        if "bin" in truth[name].dims and name.startswith("u"):
            known[name] = np.where(no_u, np.nan, known[name][lowest].T).T
        elif "bin" in truth[name].dims:
            known[name] = np.where(in_bed, np.nan, known[name].T).T
    return known | {"exempt": np.r_[in_bed, in_bed[lowest]]}


def cleaned_cells(raw: Any, cleaned: Any, summary: Any, context: Any) -> dict[str, Array]:
    """The processed record runs from the bed up, and the raw record from the top down."""
    from ...pipeline.measurements.flags import Reason, flagged, usable
    from ...pipeline.sensors.cdp import clean_cells

    vertical, inclined = _cells(raw, VERTICAL), _cells(raw, INCLINED)
    lowest = int(np.searchsorted(raw["range"].values[vertical], cleaned["range"].values[0]))

    def as_cells(name: str, upward: Array) -> Array:
        rows = np.full((len(vertical), *upward.shape[1:]), np.nan, upward.dtype)
        rows[lowest - np.arange(len(upward))] = upward
        return rows[-len(inclined) :] if name.startswith("u") else rows

    found = {name: as_cells(name, usable(cleaned, name)) for name in "uw"}
    for name, variable in (summary or {}).items():
        if variable.shape == cleaned["height"].shape and variable.dtype.kind == "f":
            found[name] = as_cells(name, variable.values)
    # The processed u blends the reasons of two cells, so the cells' own are found again.
    reasons = np.zeros(raw["beam_velocity"].shape, np.int32)
    wet = np.flatnonzero(raw["range"].values <= cleaned["range"].values[0])
    reasons[wet] = clean_cells(raw, wet, context).reasons
    echo = flagged(cleaned, "u", Reason.BED_ECHO)[:, 0]
    reasons[inclined[as_cells("u", echo.astype(float)) == 1]] |= int(Reason.BED_ECHO)
    return found | flags_by_fault(reasons)


def _cells(record: Any, beam: int) -> Array:
    return np.flatnonzero(record["beam"].values == beam)


def _sources_of_u(truth: Any) -> Array:
    inclined = _cells(truth, INCLINED)
    return np.stack([inclined, _cells(truth, VERTICAL)[-len(inclined) :]])


def sweeps(cdp: Cdp, raw: Any) -> list[Sweep]:
    # Unlike a longer pulse lag, a higher frequency always fits into the profile.
    higher = tuple(factor * cdp.acoustic_frequency for factor in (2, 4, 8, 16))
    return [
        Sweep("acoustic_frequency", higher, "wraps sooner, as a longer pulse lag does"),
        Sweep("effects.scattering.level_db", (20, 15, 10, 5), "weaker echo"),
        *signal_sweeps(cdp, raw),
    ]


_SERIES = {
    "u": Series("m s-1", _sources_of_u),
    "w": Series("m s-1", lambda truth: _cells(truth, VERTICAL)[None], leak="u"),
}
KIND = Kind(
    CdpSetup,
    Cdp,
    "cdp",
    Truth(true_cells, cleaned_cells, series=_SERIES, sweeps=sweeps),
    Predictor(predict, sketch, values),
)
