"""The effects that any instrument may have."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ..records.deployment import Setup
from ..records.frames import blocking_matrix
from ..records.settings import assumed
from ..theory.base import Array
from .base import Effect, Scene, Signal, SignalEffect


class Clock(Effect):
    """Clock error beyond what the setup declares.

    An emulator samples the flow at `true_times`, and writes its own stamps beside the values.

    Examples
    --------
    >>> clock = Clock(offset=0.5, drift_ppm=20)
    """

    neutral: ClassVar[dict[str, Any]] = {"offset": 0, "drift_ppm": 0}

    offset: float = 0.0
    """How far it is ahead at the campaign's start (s)."""
    drift_ppm: float = Field(0.0, ge=-1e4, le=1e4)
    """How fast it gains (µs/s)."""

    def true_times(self, setup: Setup, stamps: Array) -> Array:
        """The true times (s) at which the instrument's clock shows `stamps` (s)."""
        hidden = self.offset + 1e-6 * self.drift_ppm * stamps if self.enabled else 0.0
        return stamps - setup.clock_error(stamps) - hidden


class Mounting(Effect):
    """Mounting error beyond what the setup declares."""

    neutral: ClassVar[dict[str, Any]] = {"tilt_deg": 0, "heading_deg": 0, "height": 0}

    tilt_deg: float = Field(0.0, ge=-20, le=20)
    """Extra tilt (°)."""
    heading_deg: float = Field(0.0, ge=-180, le=180)
    """Extra turn, anticlockwise from above (°)."""
    height: float = 0.0
    """Extra height above the bed (m)."""

    @property
    def errors(self) -> tuple[float, float, float]:
        """Tilt, heading and height."""
        return (self.tilt_deg, self.heading_deg, self.height) if self.enabled else (0.0, 0.0, 0.0)


class RolledMounting(Mounting):
    """Mounting error beyond what the setup declares."""

    neutral: ClassVar[dict[str, Any]] = Mounting.neutral | {"roll_deg": 0}

    roll_deg: float = Field(0.0, ge=-20, le=20)
    """Extra roll, which raises its y axis (°)."""

    @property
    def roll(self) -> float:
        return self.roll_deg if self.enabled else 0.0


class SoundSpeed(Effect):
    """The water's sound speed differs from the one that the instrument assumes."""

    neutral: ClassVar[dict[str, Any]] = {"error": 0}

    error: float = Field(0.0, ge=-200, le=200)
    """True minus assumed (m/s)."""

    def ratio(self, assumed: float) -> float:
        """True over assumed."""
        return 1 + self.error / assumed if self.enabled else 1.0


class Blocking(Effect):
    """Flow round the campaign's housings."""

    def matrix(self, scene: Scene, x: Array, y: Array, z: Array) -> Array:
        """(point, 3, 3), from the free flow to the blocked one."""
        housings = [housing.as_built() for housing in scene.housings if self.enabled]
        return blocking_matrix(housings, x, y, np.maximum(z, 0))


class Gain(SignalEffect):
    """A wrong calibration.

    Every value is multiplied by one factor.

    Examples
    --------
    >>> gain = Gain(factor=1.02)
    """

    neutral: ClassVar[dict[str, Any]] = {"factor": 1}

    factor: float = 1.0
    """Recorded over true; −1 is a flipped sign."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        return signal.changed(self.factor * signal.values)


class Noise(SignalEffect):
    """White Gaussian noise.

    It is independent between channels and between samples.

    Examples
    --------
    >>> noise = Noise(std=0.003)
    """

    neutral: ClassVar[dict[str, Any]] = {"std": 0}

    std: float = assumed(0.0, ge=0)
    """Standard deviation, in the record's SI unit."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        if not self.std:
            return signal
        noise = rng.standard_normal(signal.values.shape, np.float32)
        return signal.changed(signal.values + self.std * noise)


class Spikes(SignalEffect):
    """Single wild samples, of either sign.

    They are marked as the fault "spike".

    Examples
    --------
    >>> spikes = Spikes(share=0.001, size=0.5)
    """

    neutral: ClassVar[dict[str, Any]] = {"share": 0}

    share: float = assumed(0.0, ge=0, le=1)
    """Share of samples hit."""
    size: float = assumed(0.0, ge=0)
    """Mean size, in the record's SI unit; sizes run from half to one and a half times this."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        hit = scattered(signal.values.shape, self.share, rng)
        count = int(hit.sum())
        values = signal.values.copy()
        values[hit] += self.size * rng.uniform(0.5, 1.5, count) * rng.choice([-1, 1], count)
        return signal.changed(values, spike=hit)


class Quantisation(SignalEffect):
    """Rounding to the logger's resolution.

    Each value goes to the nearest multiple of the step.

    Examples
    --------
    >>> rounding = Quantisation(step=0.001)
    """

    neutral: ClassVar[dict[str, Any]] = {"step": 0}

    step: float = assumed(0.0, ge=0)
    """Resolution, in the record's SI unit."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        if not self.step:
            return signal
        return signal.changed(np.rint(signal.values / self.step) * self.step)


class Dropouts(SignalEffect):
    """Lost samples: single ones in one channel, and runs in all channels at once.

    They become NaN, and are marked as the fault "dropout".

    Examples
    --------
    >>> dropouts = Dropouts(share=0.002, runs_per_hour=6)
    """

    neutral: ClassVar[dict[str, Any]] = {"share": 0, "runs_per_hour": 0}

    share: float = assumed(0.0, ge=0, le=1)
    """Share of samples lost singly."""
    runs_per_hour: float = assumed(0.0, ge=0)
    """Mean number of runs in an hour."""
    run_duration: float = assumed(0.2, gt=0)
    """Mean length of a run (s); lengths run from half to one and a half times this."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        lost = scattered(signal.values.shape, self.share, rng)
        for run in runs(signal, self.runs_per_hour, self.run_duration, rng):
            lost[..., run] = True
        return signal.changed(np.where(lost, np.nan, signal.values), dropout=lost)


def scattered(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """A mask in which each sample is set with probability `share`."""
    return rng.random(shape, np.float32) < share if share else np.zeros(shape, bool)


def runs(
    signal: Signal,
    per_hour: float,
    duration: float,
    rng: np.random.Generator,
    odds: Array | None = None,
) -> list[slice]:
    """Runs of samples that start at random, in proportion to `odds` if given."""
    size = signal.values.shape[-1]
    count = rng.poisson(per_hour * size / signal.rate / 3600)
    starts = rng.choice(size, count, p=None if odds is None else odds / odds.sum())
    lengths = np.maximum(1, np.rint(duration * signal.rate * rng.uniform(0.5, 1.5, count)))
    return [slice(start, start + int(n)) for start, n in zip(starts, lengths, strict=True)]
