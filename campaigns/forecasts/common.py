"""What several kinds of instrument can expect."""

from collections.abc import Iterator

import numpy as np

from ...pipeline.kernels.spectra import default_segment, segments
from ...records.deployment import Setup
from ...records.frames import blocking_matrix
from ...theory.base import Array
from . import Expected
from .outlook import Outlook, highest

_FEWEST_DOF = 16
_MOST_ALIASED = 0.01
_BLOCKING_OF_SLOPE = 0.1  # w′/U beyond this share of the slope biases ⟨uw⟩ by as much
_LEAST_BLOCKING = 0.002  # about 0.1°, which levelling cannot better
_MOST_BLOCKING = 0.02  # u′/U


def spectra(setup: Setup, outlook: Outlook) -> Iterator[Expected]:
    """For an instrument that samples evenly."""
    options, samples = setup.processing, setup.burst_samples
    length = options.segment_samples or default_segment(samples)
    dof = segments(np.zeros(samples, np.float32), setup.rate, length, options.overlap, 0).dof
    few = "Spectra will be rough; lengthen the burst, or shorten processing.segment_samples."
    yield Expected("dof", "degrees of freedom of a spectrum", dof, "1", few * (dof < _FEWEST_DOF))
    step = setup.rate / length
    coarse = "The peak falls in the first few bands; lengthen the burst or the segments."
    yield Expected(
        "resolution", "frequency resolution", step, "Hz", coarse * (3 * step > outlook.peak)
    )
    share = outlook.variance[outlook.frequency > setup.rate / 2].sum() / outlook.variance.sum()
    slow = "Waves will alias; raise the rate."
    meaning = "wave variance above the Nyquist frequency"
    yield Expected("aliased", meaning, share, "share", slow * bool(share > _MOST_ALIASED))


def chance(setup: Setup, outlook: Outlook) -> Iterator[Expected]:
    """How far one burst's Hm0 strays from the sea state's, if that is Gaussian."""
    if outlook.conditions.sea.random:
        variance, step = outlook.variance, np.median(np.diff(outlook.frequency))
        dof = 2 * setup.burst_duration * step * variance.sum() ** 2 / np.sum(variance**2)
        meaning = "chance variation of a burst's Hm0 (95%)"
        yield Expected("hm0_chance", meaning, 1.96 / np.sqrt(2 * dof), "share")


def cover(outlook: Outlook, x: float, height: float) -> Expected:
    """Breaking keeps a trough from falling below about 0.4 of the depth."""
    low_tide = outlook.depth(x) - outlook.campaign.tide.amplitude
    left = low_tide - min(float(highest(outlook.surface(x))), 0.4 * low_tide) - height
    bare = "Troughs will bare it at low tide; mount it lower."
    return Expected("cover", "water over it in the lowest trough", left, "m", bare * (left <= 0))


def blocking(
    outlook: Outlook, x: float, y: float, heights: Array, stress: bool
) -> Iterator[Expected]:
    """The worst over `heights`, in a flow along x. Only a measure of `stress` minds w′."""
    if not (outlook.campaign.housing and len(heights)):
        return
    disturbed = blocking_matrix(outlook.campaign.housing, x, y, heights)[:, :, 0] - [1, 0, 0]
    u, _, w = disturbed[np.abs(disturbed).argmax(axis=0), [0, 1, 2]]
    moved = "The housings change the speed; move them away."
    yield Expected("blocking_u", "blocking u′/U", u, "1", moved * bool(abs(u) > _MOST_BLOCKING))
    strong = abs(w) > max(_BLOCKING_OF_SLOPE * abs(outlook.conditions.slope), _LEAST_BLOCKING)
    tilted = (
        f"The housings act like a tilt of {np.degrees(np.arctan(abs(w))):.2g}°, which biases ⟨uw⟩; "
        "raise them, centre them over the beam, or use uw_corrected."
    )
    yield Expected("blocking_w", "blocking w′/U", w, "1", tilted * bool(strong and stress))
