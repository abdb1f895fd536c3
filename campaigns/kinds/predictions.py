"""What the preflight says of an instrument, and the predictions that several kinds share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ...instruments.base import Effects
from ...pipeline.kernels.pressure import pressure_cutoff
from ...pipeline.kernels.spectra import default_segment, segments
from ...records.deployment import Setup
from ...records.frames import blocking_matrix
from ...records.sketch import Sketch
from ...theory.base import Array
from .linear_sea import LinearSea, highest

_FEWEST_DOF = 16
_MOST_ALIASED = 0.01
_MOST_WRAPPED, _MOST_LEFT_WRAPPED = 0.01, 1e-4
_MOST_NOISE = 0.05  # of the waves' variance, which adds 2.5% to their rms
_MOST_BEYOND_CUTOFF = 0.05  # of the variance, which could cost 2.5% of Hm0
_BLOCKING_OF_SLOPE = 0.1  # w′/U beyond this share of the slope biases ⟨uw⟩ by as much
_LEAST_BLOCKING = 0.002  # about 0.1°, which levelling cannot better
_MOST_BLOCKING = 0.02  # u′/U
HOUSINGS = "housing.*.height"
UP, DOWN = True, False


class Remedy(NamedTuple):
    """A key that may clear a warning if it is raised, or lowered."""

    key: str
    up: bool
    units: str = "m"


class Expected(NamedTuple):
    """One prediction."""

    name: str  # a key of check.json
    meaning: str
    value: float
    units: str = "1"
    warning: str = ""
    detail: str = ""  # shown in place of the value
    remedies: Sequence[Remedy] = ()  # to try in turn

    def warn_if(self, condition: Any, warning: str, *remedies: Remedy) -> Self:
        return self._replace(warning=warning, remedies=remedies) if condition else self


class Predictor(NamedTuple):
    """The preflight of one kind of instrument. Each function is given the emulator."""

    predict: Callable[[Any, LinearSea], Iterable[Expected]] = lambda emulator, waves: ()
    sketch: Callable[[Any, LinearSea], Sketch] | None = None  # where it is
    values: Callable[[Any], int] = lambda emulator: emulator.channels or 1  # in a raw sample
    cells: Callable[[Any], int] = lambda emulator: 0  # that take `endurance.cell_bytes` each


def spectra(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """Predict the quality of the spectra of an instrument that samples evenly."""
    options, samples = setup.processing, setup.burst_samples
    length = options.segment_samples or default_segment(samples)
    longer_burst = Remedy("burst_duration", UP, "s")
    dof = segments(np.zeros(samples, np.float32), setup.rate, length, options.overlap, 0).dof
    yield Expected("dof", "degrees of freedom of a spectrum", dof).warn_if(
        dof < _FEWEST_DOF,
        "Spectra will be rough.",
        Remedy("processing.segment_samples", DOWN, ""),
        longer_burst,
    )
    step = setup.rate / length
    yield Expected("resolution", "frequency resolution", step, "Hz").warn_if(
        3 * step > waves.peak,
        "The peak falls in the first few bands.",
        Remedy("processing.segment_samples", UP, ""),
        longer_burst,
    )
    share = waves.variance[waves.frequency > setup.rate / 2].sum() / waves.variance.sum()
    yield Expected("aliased", "wave variance above the Nyquist frequency", share, "share").warn_if(
        share > _MOST_ALIASED, "Waves will alias.", Remedy("rate", UP, "Hz")
    )


def sampling_variability(setup: Setup, waves: LinearSea) -> Iterator[Expected]:
    """Predict how far one burst's Hm0 may be from the sea state's, if the sea is Gaussian."""
    if waves.conditions.sea.random:
        variance, step = waves.variance, np.median(np.diff(waves.frequency))
        dof = 2 * setup.burst_duration * step * variance.sum() ** 2 / np.sum(variance**2)
        meaning = "sampling variability of a burst's Hm0 (95%)"
        yield Expected("hm0_chance", meaning, 1.96 / np.sqrt(2 * dof), "share")


def cover(waves: LinearSea, x: float, height: float) -> Expected:
    """Predict the water over a sensor. Breaking keeps a trough within 0.4 of the depth."""
    depth = waves.depth(x)
    left = depth - min(float(highest(waves.surface(x))), 0.4 * depth) - height
    return Expected("cover", "water over it in the lowest trough", left, "m").warn_if(
        left <= 0, "It will be exposed in the troughs.", Remedy("height", DOWN)
    )


def wrapping(wrapped: Expected, unwrapped: Any, *remedies: Remedy) -> Expected:
    """Warn of a share of wrapped samples. Unwrapping is relied on only for the crests."""
    if unwrapped:
        warning = "The results will rest on unwrapping, which gaps and bubbles can defeat."
        return wrapped.warn_if(wrapped.value > _MOST_WRAPPED, warning, *remedies)
    warning = "They will stay wrapped, because nothing unwraps them."
    return wrapped.warn_if(wrapped.value > _MOST_LEFT_WRAPPED, warning, *remedies)


def weak_spot(distance: float, width: float, *remedies: Remedy) -> Expected:
    """Warn if a sampling volume is `distance` (m) from a weak spot of that half-width."""
    return Expected("weak_spot", "distance from a weak spot", float(distance), "m").warn_if(
        distance < 1.5 * width,
        "It is in a weak spot: the bed's echo of an earlier pulse will spoil the samples.",
        *remedies,
    )


def noise(std: float, signal: float, where: str, units: str, *remedies: Remedy) -> Expected:
    """Compare white noise of that size with waves whose variance is `signal`."""
    share = std**2 / max(signal, 1e-30)
    warning = f"That is {np.sqrt(share):.0%} of the waves' rms."
    return Expected("noise", f"noise in {where}", std, units).warn_if(
        share > _MOST_NOISE,
        warning if share < 100 else "It hides them.",
        *remedies,
        Remedy("rate", DOWN, "Hz"),
        Remedy("height", UP),
    )


def white_noise(effects: Effects) -> float:
    """Return the standard deviation of the effects `noise` and `quantisation` together."""
    added, rounding = dict(effects)["noise"], dict(effects)["quantisation"]
    std = added.std if added.enabled else 0.0
    step = rounding.step if rounding.enabled else 0.0
    return float(np.hypot(std, step / 12**0.5))


def doppler_noise(correlation: float, pairs: int, limit: float) -> float:
    """Return the noise (m/s) along a beam that wraps at `limit`, from separate pulse pairs."""
    variance = (1 - correlation**2) / (2 * max(pairs - 1, 1) * max(correlation, 1e-6) ** 2)
    return limit * min(np.sqrt(variance) / np.pi, 3**-0.5)


def port_cutoff(setup: Any, waves: LinearSea, x: float, height: float) -> float:
    """Return the highest frequency (Hz) at which a pressure port gives the surface."""
    limit = pressure_cutoff(height, waves.depth(x), setup.processing.max_gain)
    return min(limit, setup.processing.cutoff or limit, setup.rate / 2)


def pressure_band(setup: Any, waves: LinearSea, x: float, height: float) -> Iterator[Expected]:
    """Predict how much of the sea a pressure port at `height` will miss."""
    cutoff, variance = port_cutoff(setup, waves, x, height), waves.surface(x)
    beyond = float(variance[waves.frequency > cutoff].sum() / (variance.sum() or 1))
    yield Expected("cutoff", "top of the pressure's usable band", cutoff, "Hz")
    yield Expected("beyond_cutoff", "wave variance above the cut-off", beyond, "share").warn_if(
        beyond > _MOST_BEYOND_CUTOFF,
        "Hm0 will read low.",
        Remedy("pressure_height", UP),
        Remedy("height", UP),
        Remedy("rate", UP, "Hz"),
        Remedy("processing.max_gain", UP, ""),
    )


def blocking(
    waves: LinearSea, x: float, y: float, heights: Array, stress: bool = False
) -> Iterator[Expected]:
    """Predict the worst flow blocking over `heights`. Its w′ matters only to the `stress`."""
    if not (waves.housings and len(heights)):
        return
    disturbed = blocking_matrix(waves.housings, x, y, heights)[:, :, 0] - [1, 0, 0]
    u, _, w = disturbed[np.abs(disturbed).argmax(axis=0), [0, 1, 2]]
    yield Expected("blocking_u", "blocking u′/U", u).warn_if(
        abs(u) > _MOST_BLOCKING, "The housings change the speed.", Remedy(HOUSINGS, UP)
    )
    limit = max(_BLOCKING_OF_SLOPE * abs(waves.conditions.slope), _LEAST_BLOCKING)
    yield Expected("blocking_w", "blocking w′/U", w).warn_if(
        stress and abs(w) > limit,
        f"The housings act like a tilt of {np.degrees(np.arctan(abs(w))):.2g}°, which biases ⟨uw⟩ "
        "but not uw_corrected.",
        Remedy(HOUSINGS, UP),
    )
