"""What every emulator is given, and what it returns."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ..records.deployment import Housing, Setup
from ..records.layout import bit_flags
from ..records.settings import Settings
from ..synthetic.flow import Flow
from ..synthetic.streams import stream
from ..theory.base import Array

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Scene:
    """One burst's surroundings."""

    flow: Flow
    housings: tuple[Housing, ...]
    seed: int
    instrument: str
    burst: int

    def rng(self, effect: str) -> np.random.Generator:
        """An effect's own stream, so that switching one effect leaves the others' draws alone."""
        return stream(self.seed, "instrument", self.instrument, effect, self.burst)


@dataclass(frozen=True)
class Signal:
    """Values (channel, time) on their way through the hardware, and where faults were planted."""

    values: Array
    rate: float
    faults: dict[str, Array] = field(default_factory=dict)

    def changed(self, values: Array, **faults: Array) -> Self:
        values = values.astype(self.values.dtype, copy=False)
        return replace(self, values=values, faults=self.faults | faults)

    def fault_flags(self, *meanings: str) -> tuple[Array, dict[str, Any]]:
        """The named faults as one CF flag variable's values and attributes."""
        flags = np.zeros(self.values.shape, np.int8)
        for bit, name in enumerate(meanings):
            if name in self.faults:
                flags |= self.faults[name].astype(np.int8) << bit
        return flags, bit_flags("planted faults", meanings, np.int8)


class Effect(Settings):
    """One thing that an instrument does to its signal. `name = false` switches it off."""

    enabled: bool = True
    """Whether the effect acts."""


class SignalEffect(Effect):
    @abstractmethod
    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal: ...


class Effects(Settings):
    """An instrument's effects, which the pipeline is not told.

    `effects = false` switches them all off, and `enabled = false` all that are not then named.
    """

    @model_validator(mode="before")
    @classmethod
    def _complete_from_defaults(cls, given: Any) -> Any:
        if not isinstance(given, bool | dict):
            return given
        complete = _as_table(given)
        everything = complete.pop("enabled", True)
        for name, definition in cls.model_fields.items():
            value = complete.get(name, everything)
            if isinstance(value, bool | dict):
                complete[name] = dict(definition.default) | _as_table(value)
        return complete

    def apply(self, signal: Signal, scene: Scene, *names: str) -> Signal:
        """Pass the signal through the named effects, in that order."""
        for name in names:
            effect: SignalEffect = getattr(self, name)
            if effect.enabled:
                signal = effect.apply(signal, scene.rng(name))
        return signal


def _as_table(switch: bool | dict[str, Any]) -> dict[str, Any]:
    return {"enabled": switch} if isinstance(switch, bool) else dict(switch)


class Emulated(NamedTuple):
    raw: xr.Dataset
    truth: xr.Dataset


class Emulator(Setup):
    """A setup, and the effects that turn the flow into its record."""

    @abstractmethod
    def emulate(self, scene: Scene) -> Emulated: ...

    def stamps(self, burst: int) -> Array:
        """The times that its own clock writes."""
        return self.burst_start(burst) + np.arange(self.burst_samples) / self.rate

    def burst_cost(self) -> tuple[float, float]:
        """Rough bytes of memory and of disk for one burst, simulated and processed."""
        values = self.burst_samples * (self.channels or 1)
        return 200.0 * values, 24.0 * values
