"""What every emulator is given, and what it returns."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..records.deployment import Housing, Processing, Setup
from ..records.layout import bit_flags
from ..records.options.velocity import DissipationProcessing
from ..records.settings import Settings, unknown
from ..records.user_code import Function
from ..synthetic.flow import Flow
from ..synthetic.streams import stream
from ..theory.base import Array

if TYPE_CHECKING:
    import xarray as xr

_MAX_USER_EFFECTS = 16  # their faults must fit into the truth's flags
_AVERAGING = {"sample_volume": "space", "path_averaging": "space", "sample_time": "time"}


@dataclass(frozen=True)
class Scene:
    """What an emulator is given for one burst.

    Parameters
    ----------
    flow : Flow
        The water, which can be sampled at any place and time: `elevation(times, x, y)`,
        `pressure(times, x, y, z)`, `velocity(times, x, y, z)` and more.
    housings : tuple of Housing
        The bodies that block the flow.
    seed, instrument, burst
        The campaign's seed, the instrument's name and the burst's number. They fix `rng`.
    start : float
        The burst's start, in seconds since the campaign's.
    """

    flow: Flow
    housings: tuple[Housing, ...]
    seed: int
    instrument: str
    burst: int
    start: float = 0.0

    def rng(self, effect: str) -> np.random.Generator:
        """An effect's own stream, so that switching one effect leaves the others' draws alone."""
        return stream(self.seed, "instrument", self.instrument, effect, self.burst)


@dataclass(frozen=True)
class Signal:
    """Values on their way through the hardware, and where faults were planted in them.

    Parameters
    ----------
    values : ndarray
        As (channel, time), in the record's SI unit.
    rate : float
        Samples per second.
    faults : dict of ndarray
        For each kind of fault, a mask of the samples that have it.
    own : tuple of str
        The names of the faults that a user's effects planted.
    """

    values: Array
    rate: float
    faults: dict[str, Array] = field(default_factory=dict)
    own: tuple[str, ...] = ()

    def changed(self, values: Array, **faults: Array) -> Self:
        """A copy with new values, and with masks of any new faults by name."""
        values = values.astype(self.values.dtype, copy=False)
        return replace(self, values=values, faults=self.faults | faults)

    def without(self, lost: Array) -> Self:
        """A copy in which the samples of the mask `lost` are dropouts."""
        dropout = lost | self.faults.get("dropout", False)
        return self.changed(np.where(lost, np.nan, self.values), dropout=dropout)

    def fault_flags(self, *meanings: str) -> tuple[Array, dict[str, Any]]:
        """The named faults as one CF flag variable's values and attributes."""
        meanings = (*meanings, *self.own)
        dtype: Any = np.int8 if len(meanings) < 8 else np.int32
        flags = np.zeros(self.values.shape, dtype)
        for bit, name in enumerate(meanings):
            if name in self.faults:
                flags |= self.faults[name].astype(dtype) << bit
        return flags, bit_flags("planted faults", meanings, dtype)


class Effect(Settings):
    """One thing that an instrument does to its signal. `name = false` switches it off.

    A subclass's fields are its keys in a campaign. The emulator must test `enabled` itself.

    Examples
    --------
    >>> class Bent(Effect):
    ...     offset: float = 0.001
    """

    enabled: bool = True
    """Whether the effect acts."""

    plain_errors: ClassVar[bool] = False
    # Settings at which it does nothing, if it has such.
    neutral: ClassVar[dict[str, Any]] = {}

    @property
    def acts(self) -> bool:
        """Whether it is on, and has settings that change the record."""
        if self.neutral and self.neutral.items() <= dict(self).items():
            return False
        return self.enabled


class SignalEffect(Effect):
    """An effect that changes a `Signal`, and needs nothing else.

    A subclass defines `apply`. `Effects.apply` calls that if the effect is on.

    Examples
    --------
    >>> class Offset(SignalEffect):
    ...     size: float = 0.01
    ...     def apply(self, signal, rng):
    ...         return signal.changed(signal.values + self.size)
    """

    @abstractmethod
    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        """Return the changed signal. Random numbers must come from `rng`."""


class UserEffect(Effect):
    """A function(values, time, rng, **options) of the signal (channel, time).

    It returns the new values, or those and a mask of the samples in which it planted a fault.
    """

    function: Function
    """module:function, or file.py:function."""
    before: str | None = None
    """The built-in effect that it precedes; by default the first that acts on the signal."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for the function."""

    def apply(self, name: str, signal: Signal, scene: Scene) -> Signal:
        shape, function = signal.values.shape, self.function
        time = scene.start + np.arange(shape[-1]) / signal.rate
        result = function(signal.values.copy(), time, scene.rng(f"user.{name}"), **self.options)
        if not (isinstance(result, tuple) and len(result) == 2):
            return signal.changed(function.checked(result, shape))
        planted = function.checked(result[1], shape, mask=True)
        signal = signal.changed(function.checked(result[0], shape), **{f"user_{name}": planted})
        return replace(signal, own=(*signal.own, f"user_{name}"))


class Effects(Settings):
    """An instrument's effects, which the pipeline is not told.

    `effects = false` switches them all off, and `enabled = false` all that are not then named. A
    subclass has a field for each effect, in the order in which the signal meets them.

    Examples
    --------
    >>> class BuoyEffects(Effects):
    ...     clock: Clock = Clock()
    ...     noise: Noise = Noise(std=0.01)
    """

    user: dict[str, UserEffect] = Field(default_factory=dict)
    """A user's own effects, by name."""

    @model_validator(mode="before")
    @classmethod
    def _complete_from_defaults(cls, given: Any) -> Any:
        if not isinstance(given, bool | dict):
            return given
        complete = _as_table(given)
        everything = complete.pop("enabled", True)
        for name, definition in cls.model_fields.items():
            value = complete.get(name, everything)
            if name != "user" and isinstance(value, bool | dict):
                complete[name] = dict(definition.default) | _as_table(value)
        return complete

    @model_validator(mode="after")
    def _check_user_effects(self) -> Self:
        places = self._signal_effects()
        if len(self.user) > _MAX_USER_EFFECTS:
            raise ValueError(f"it can take {_MAX_USER_EFFECTS} of a user's effects at most")
        for name, effect in self.user.items():
            if not re.fullmatch(r"[a-z]\w*", name, re.ASCII):
                raise ValueError(f"name the effect {name!r} with a–z, digits and _")
            if effect.before not in (None, *places) or not places:
                raise ValueError(f"user.{name}.before: {unknown('effect', effect.before, places)}")
        return self

    def _signal_effects(self) -> list[str]:
        return [name for name, effect in self if isinstance(effect, SignalEffect)]

    def acting(self) -> list[str]:
        """The keys of the effects that change the record."""
        built_in = {name: effect for name, effect in self if isinstance(effect, Effect)}
        every = built_in | {f"user.{name}": effect for name, effect in self.user.items()}
        return [name for name, effect in every.items() if effect.acts]

    def averaging(self) -> tuple[str, ...]:
        """Return "space" and "time", less any whose averaging is switched off."""
        off = {_AVERAGING[key] for key, effect in self if key in _AVERAGING and not effect.enabled}
        return tuple(each for each in ("space", "time") if each not in off)

    def without(self, *keys: str) -> Self:
        """With those effects off, by their keys in `acting`."""
        off = {"enabled": False}
        own = {
            k: e.model_copy(update=off) if f"user.{k}" in keys else e for k, e in self.user.items()
        }
        built_in = {key: effect.model_copy(update=off) for key, effect in self if key in keys}
        return self.model_copy(update=built_in | {"user": own})

    def apply(self, signal: Signal, scene: Scene, *names: str) -> Signal:
        """Pass the signal through the named effects, in that order."""
        for name in names:
            for key, own in self.user.items():
                if own.enabled and (own.before or self._signal_effects()[0]) == name:
                    signal = own.apply(key, signal, scene)
            effect: SignalEffect = dict(self)[name]
            if effect.enabled:
                signal = effect.apply(signal, scene.rng(name))
        return signal


def _as_table(switch: bool | dict[str, Any]) -> dict[str, Any]:
    return {"enabled": switch} if isinstance(switch, bool) else dict(switch)


class Emulated(NamedTuple):
    """One simulated burst, as two records from `make_record`.

    Parameters
    ----------
    raw : xarray.Dataset
        What the instrument would have written, on its own clock.
    truth : xarray.Dataset
        The true values and the planted faults, at the true times. The pipeline never sees it.
    """

    raw: xr.Dataset
    truth: xr.Dataset


class Emulator(Setup):
    """A setup, and the effects that turn the flow into its record.

    A subclass extends the instrument's `Setup` too, adds a field `effects`, and defines `emulate`.

    Examples
    --------
    >>> class Staff(SounderSetup, Emulator):
    ...     def emulate(self, scene):
    ...         time = self.stamps(scene.burst)
    ...         surface = scene.flow.elevation(time, self.x)[0]
    ...         distance = scene.flow.still_depth(time, self.x)[0] + surface - self.height
    ...         raw = make_record(time, {"surface_range": ("time", distance)})
    ...         return Emulated(raw, make_record(time, {"elevation": ("time", surface)}))
    """

    @model_validator(mode="wrap")
    @classmethod
    def _declare_averaging(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        """Whoever builds an ideal sensor knows that it does not average, so its setup says so."""
        emulator = build(given)
        processing = emulator._processing_for(dict(emulator).get("effects"))
        if processing is emulator.processing or not isinstance(given, dict):
            return emulator
        return build(given | {"processing": processing})

    def without(self, *keys: str) -> Self:
        """Return it with those effects off, by their keys in `effects.acting`."""
        effects = dict(self)["effects"].without(*keys)
        changes = {"effects": effects, "processing": self._processing_for(effects)}
        return self.model_copy(update=changes)

    def _processing_for(self, effects: Effects | None) -> Processing:
        processing = self.processing
        if not (effects and isinstance(processing, DissipationProcessing)):
            return processing
        averaging = effects.averaging()
        if "averaging" in processing.model_fields_set or averaging == processing.averaging:
            return processing
        return processing.model_copy(update={"averaging": averaging})

    @abstractmethod
    def emulate(self, scene: Scene) -> Emulated:
        """Sample `scene.flow` for one burst, and return the raw record and its truth."""

    @classmethod
    def keys_from_record(cls, setup: Any, raw: xr.Dataset, cleaned: xr.Dataset) -> dict[str, Any]:
        """Return the keys that lay out a simulation as a measured burst is, for its stand-in."""
        return {}

    def stamps(self, burst: int) -> Array:
        """The times (s) that its own clock writes in a burst."""
        return self.burst_start(burst) + np.arange(self.burst_samples) / self.rate

    def burst_cost(self) -> tuple[float, float]:
        """Rough bytes of memory and of disk for one burst, simulated and processed."""
        values = self.burst_samples * (self.channels or 1)
        return 200.0 * values, 24.0 * values
