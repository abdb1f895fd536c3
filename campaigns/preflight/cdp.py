"""What the Doppler profiler can expect."""

from collections.abc import Iterator

import numpy as np

from ...instruments.cdp import Cdp
from ...records.frames import instrument_axes
from ...records.setups.cdp import INCLINED, VERTICAL
from .base import Expected, Sketch
from .common import blocking, cover, spectra, wrapping
from .linear_sea import LinearSea, highest, share_beyond

_FEWEST_IN_LAYER = 2
_MARGIN = 0.1  # of correlation; single estimates scatter by about this


def values(cdp: Cdp) -> int:
    return 3 * cdp.channels  # velocity, correlation and amplitude


def predict(cdp: Cdp, waves: LinearSea) -> Iterator[Expected]:
    tilt, heading, extra = cdp.effects.mounting.errors
    axes = instrument_axes(cdp.tilt_deg + tilt, cdp.heading_deg + heading)
    (beam, distance), bed = cdp.cells(), (cdp.height + extra) / axes[2, 2]
    reach = "The bed is beyond the last bin, so heights will be unknown."
    spare = distance.max() + cdp.bin_size / 2 - bed
    yield Expected(
        "range_past_bed", "range recorded past the bed", spare, "m", reach * bool(spare <= 0)
    )
    wet = (bed - distance) * axes[2, 2] >= cdp.bin_size / 2
    beam, distance = beam[wet], distance[wet]
    height, angle = (bed - distance) * axes[2, 2], cdp.bisector(beam, distance)[:, None]
    if not (beam == INCLINED).any():
        yield Expected("bins", "bins of u above the bed", 0, "1", "It will not measure u.")
        return

    along = waves.velocity(cdp.x, height, np.sin(angle) * axes[0] + np.cos(angle) * axes[2])
    echo = (beam == INCLINED) & cdp.hears_bed(distance, bed) & cdp.effects.bed_echo.enabled
    # The echo holds its cells near zero.
    wrapped = share_beyond(along, cdp.ambiguity(beam, distance)) * ~echo
    for which, name in ((VERTICAL, "vertical"), (INCLINED, "inclined")):
        share = float(wrapped[beam == which].mean())
        meaning = f"samples wrapped, {name} beam"
        yield wrapping(f"wrapped_{name}", meaning, share, bool(cdp.processing.unwrap))
    yield _correlation(cdp, waves, float(height.max()))

    thickness = waves.layer(cdp.x)[1]
    inside = height <= thickness
    clear = int(np.sum(inside & (beam == INCLINED) & ~echo))
    blind = "z0 will be poorly fixed."
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    yield Expected("bins_in_layer", "bins in the layer", np.sum(inside & (beam == VERTICAL)))
    yield Expected("bins_in_echo", "bins of u in the bed's echo", echo.sum())
    warning = blind * (clear < _FEWEST_IN_LAYER and thickness > 0)
    yield Expected(
        "u_bins_in_layer", "bins of u in the layer, clear of the echo", clear, "1", warning
    )
    yield from blocking(waves, cdp.x, cdp.y, height[beam == INCLINED], stress=True)
    yield cover(waves, cdp.x, cdp.height + extra)
    yield from spectra(cdp, waves)


def _correlation(cdp: Cdp, waves: LinearSea, top: float) -> Expected:
    """Scatterers cross the beam between pulses, and the receiver adds noise."""
    level = waves.horizontal(cdp.x, top).sum(axis=0)
    passing, power = cdp.effects.decorrelation, float(cdp.effects.scattering.power(np.array(top)))
    transit = passing.enabled * float(highest(level)) * cdp.pulse_lag / passing.beam_width
    value = float(np.exp(-(transit**2) / 2) * power / (1 + power))
    weak = value < cdp.processing.min_correlation + _MARGIN
    warning = "Many samples will be rejected." * weak
    return Expected("correlation", "correlation under the highest waves", value, "1", warning)


def sketch(cdp: Cdp, waves: LinearSea) -> Sketch:
    beam, distance = cdp.cells()
    x, _, z = np.array([[cdp.x], [cdp.y], [cdp.height]]) - np.outer(
        instrument_axes(cdp.tilt_deg, cdp.heading_deg)[2], distance
    )
    bins = [(float(a), float(b)) for a, b in zip(x, z, strict=True)]
    sender = (cdp.x, cdp.height)
    receiver = (cdp.x + cdp.baseline * np.cos(np.radians(cdp.heading_deg)), cdp.height)
    heard = [bins[n] for n in np.flatnonzero((beam == INCLINED) & (z >= 0))[[0, -1]]]
    paths = [(sender, bins[-1]), *((receiver, end) for end in heard)]
    return Sketch([sender, receiver], bins[: np.sum(beam == VERTICAL)], paths)
