"""What several kinds of instrument can expect."""

from collections.abc import Iterator

import numpy as np

from ...instruments.base import Effects
from ...pipeline.kernels.spectra import default_segment, segments
from ...records.deployment import Setup
from ...records.frames import blocking_matrix
from ...theory.base import Array
from .base import Expected
from .linear_sea import LinearSea, highest

_FEWEST_DOF = 16
_MOST_ALIASED = 0.01
_MOST_WRAPPED, _MOST_LEFT_WRAPPED = 0.01, 1e-4
_MOST_NOISE = 0.05  # of the waves' variance, which adds 2.5% to their rms
_BLOCKING_OF_SLOPE = 0.1  # w′/U beyond this share of the slope biases ⟨uw⟩ by as much
_LEAST_BLOCKING = 0.002  # about 0.1°, which levelling cannot better
_MOST_BLOCKING = 0.02  # u′/U


def spectra(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """For an instrument that samples evenly."""
    options, samples = setup.processing, setup.burst_samples
    length = options.segment_samples or default_segment(samples)
    dof = segments(np.zeros(samples, np.float32), setup.rate, length, options.overlap, 0).dof
    few = "Spectra will be rough."
    yield Expected("dof", "degrees of freedom of a spectrum", dof, "1", few * (dof < _FEWEST_DOF))
    step = setup.rate / length
    coarse = "The peak falls in the first few bands."
    yield Expected(
        "resolution", "frequency resolution", step, "Hz", coarse * (3 * step > waves.peak)
    )
    share = waves.variance[waves.frequency > setup.rate / 2].sum() / waves.variance.sum()
    slow = "Waves will alias."
    meaning = "wave variance above the Nyquist frequency"
    yield Expected("aliased", meaning, share, "share", slow * bool(share > _MOST_ALIASED))


def chance(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """How far one burst's Hm0 strays from the sea state's, if that is Gaussian."""
    if waves.conditions.sea.random:
        variance, step = waves.variance, np.median(np.diff(waves.frequency))
        dof = 2 * setup.burst_duration * step * variance.sum() ** 2 / np.sum(variance**2)
        meaning = "sampling variability of a burst's Hm0 (95%)"
        yield Expected("hm0_chance", meaning, 1.96 / np.sqrt(2 * dof), "share")


def cover(waves: LinearSea, x: float, height: float) -> Expected:
    """Breaking keeps a trough from falling below about 0.4 of the depth."""
    depth = waves.depth(x)
    left = depth - min(float(highest(waves.surface(x))), 0.4 * depth) - height
    bare = "It will be exposed in the troughs."
    return Expected(
        "cover", "water over it in the lowest trough", left, "m", bare * bool(left <= 0)
    )


def wrapping(name: str, meaning: str, share: float, undone: bool) -> Expected:
    """Unwrapping needs an unbroken record, so it is not relied on for more than the crests."""
    warning = ""
    if undone and share > _MOST_WRAPPED:
        warning = "The results will rest on unwrapping, which gaps and bubbles can defeat."
    elif not undone and share > _MOST_LEFT_WRAPPED:
        warning = "They will stay wrapped, because nothing unwraps them."
    return Expected(name, meaning, share, "share", warning)


def noise(std: float, signal: float, of: str, units: str) -> Expected:
    """White noise of that size, beside waves whose variance is `signal`."""
    share = std**2 / max(signal, 1e-30)
    loud = f"That is {np.sqrt(share):.0%} of the waves' rms." if share < 100 else "It hides them."
    return Expected("noise", f"noise in {of}", std, units, loud * bool(share > _MOST_NOISE))


def white_noise(effects: Effects) -> float:
    """Of an instrument's `noise` and `quantisation` together."""
    added, rounding = dict(effects)["noise"], dict(effects)["quantisation"]
    return float(np.hypot(added.enabled * added.std, rounding.enabled * rounding.step / 12**0.5))


def doppler_noise(correlation: float, pairs: int, limit: float) -> float:
    """Along a beam that wraps at `limit` (m/s), from separate pairs of pulses."""
    variance = (1 - correlation**2) / (2 * max(pairs - 1, 1) * max(correlation, 1e-6) ** 2)
    return limit * min(np.sqrt(variance) / np.pi, 3**-0.5)


def blocking(
    waves: LinearSea, x: float, y: float, heights: Array, stress: bool
) -> Iterator[Expected]:
    """The worst over `heights`, in a flow along x. Only a measure of `stress` minds w′."""
    if not (waves.campaign.housing and len(heights)):
        return
    disturbed = blocking_matrix(waves.campaign.housing, x, y, heights)[:, :, 0] - [1, 0, 0]
    u, _, w = disturbed[np.abs(disturbed).argmax(axis=0), [0, 1, 2]]
    moved = "The housings change the speed."
    yield Expected("blocking_u", "blocking u′/U", u, "1", moved * bool(abs(u) > _MOST_BLOCKING))
    strong = abs(w) > max(_BLOCKING_OF_SLOPE * abs(waves.conditions.slope), _LEAST_BLOCKING)
    tilted = (
        f"The housings act like a tilt of {np.degrees(np.arctan(abs(w))):.2g}°, which biases ⟨uw⟩ "
        "but not uw_corrected."
    )
    yield Expected("blocking_w", "blocking w′/U", w, "1", tilted * bool(strong and stress))
