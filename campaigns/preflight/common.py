"""What several kinds of instrument can expect."""

from collections.abc import Iterator

import numpy as np

from ...pipeline.kernels.spectra import default_segment, segments
from ...records.deployment import Setup
from ...records.frames import blocking_matrix
from ...theory.base import Array
from .base import Expected
from .linear_sea import LinearSea, highest

_FEWEST_DOF = 16
_MOST_ALIASED = 0.01
_BLOCKING_OF_SLOPE = 0.1  # w′/U beyond this share of the slope biases ⟨uw⟩ by as much
_LEAST_BLOCKING = 0.002  # about 0.1°, which levelling cannot better
_MOST_BLOCKING = 0.02  # u′/U


def spectra(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """For an instrument that samples evenly."""
    options, samples = setup.processing, setup.burst_samples
    length = options.segment_samples or default_segment(samples)
    dof = segments(np.zeros(samples, np.float32), setup.rate, length, options.overlap, 0).dof
    few = "Spectra will be rough; lengthen the burst, or shorten processing.segment_samples."
    yield Expected("dof", "degrees of freedom of a spectrum", dof, "1", few * (dof < _FEWEST_DOF))
    step = setup.rate / length
    coarse = "The peak falls in the first few bands; lengthen the burst or the segments."
    yield Expected(
        "resolution", "frequency resolution", step, "Hz", coarse * (3 * step > waves.peak)
    )
    share = waves.variance[waves.frequency > setup.rate / 2].sum() / waves.variance.sum()
    slow = "Waves will alias; raise the rate."
    meaning = "wave variance above the Nyquist frequency"
    yield Expected("aliased", meaning, share, "share", slow * bool(share > _MOST_ALIASED))


def chance(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """How far one burst's Hm0 strays from the sea state's, if that is Gaussian."""
    if waves.conditions.sea.random:
        variance, step = waves.variance, np.median(np.diff(waves.frequency))
        dof = 2 * setup.burst_duration * step * variance.sum() ** 2 / np.sum(variance**2)
        meaning = "chance variation of a burst's Hm0 (95%)"
        yield Expected("hm0_chance", meaning, 1.96 / np.sqrt(2 * dof), "share")


def cover(waves: LinearSea, x: float, height: float) -> Expected:
    """Breaking keeps a trough from falling below about 0.4 of the depth."""
    low_tide = waves.depth(x) - waves.campaign.tide.amplitude
    left = low_tide - min(float(highest(waves.surface(x))), 0.4 * low_tide) - height
    bare = "Troughs will bare it at low tide; mount it lower."
    return Expected("cover", "water over it in the lowest trough", left, "m", bare * (left <= 0))


def blocking(
    waves: LinearSea, x: float, y: float, heights: Array, stress: bool
) -> Iterator[Expected]:
    """The worst over `heights`, in a flow along x. Only a measure of `stress` minds w′."""
    if not (waves.campaign.housing and len(heights)):
        return
    disturbed = blocking_matrix(waves.campaign.housing, x, y, heights)[:, :, 0] - [1, 0, 0]
    u, _, w = disturbed[np.abs(disturbed).argmax(axis=0), [0, 1, 2]]
    moved = "The housings change the speed; move them away."
    yield Expected("blocking_u", "blocking u′/U", u, "1", moved * bool(abs(u) > _MOST_BLOCKING))
    strong = abs(w) > max(_BLOCKING_OF_SLOPE * abs(waves.conditions.slope), _LEAST_BLOCKING)
    tilted = (
        f"The housings act like a tilt of {np.degrees(np.arctan(abs(w))):.2g}°, which biases ⟨uw⟩; "
        "raise them, centre them over the beam, or use uw_corrected."
    )
    yield Expected("blocking_w", "blocking w′/U", w, "1", tilted * bool(strong and stress))
