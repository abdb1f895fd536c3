"""The kinds of instrument, and their register.

Each built-in kind has a module here, which joins its setup, emulator and sensor, and holds its
preflight. Other packages add kinds through an entry point in `GROUP`. These modules import no
sensor or analysis until one is needed, so that a campaign file is checked at once.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ...instruments.base import Emulator
from ...records.deployment import Setup
from ...records.user_code import UserCodeError, blamed
from ..truth.definition import Truth
from .predictions import Predictor

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from ...pipeline.interfaces import Processor, Sensor

BUILT_IN = (
    "adcp",
    "adv",
    "aquadopp_hr",
    "bass",
    "cdp",
    "ldv",
    "pressure",
    "sounder",
    "velocity_profile",
    "wave_gauges",
)
GROUP = "seatrial.instruments"
# What `Kind.processing` called these sensors in the first release.
_OLD_NAMES = {"doppler.adv": "adv", "doppler.aquadopp": "aquadopp_hr", "gauges": "wave_gauges"}


@dataclass(frozen=True)
class Kind:
    """One kind of instrument: its settings, its emulator and its processing.

    Parameters
    ----------
    setup : subclass of Setup
        What a field scientist knows of the instrument. The default of its `kind` is its name.
    emulator : subclass of Emulator, or None
        Extends `setup` with hidden effects, and simulates a burst. None if it is only read from
        files.
    processing : Sensor, Processor or str
        A `Sensor` gets every analysis that suits what it measures. A `Processor` brings its own
        analyses. The name of a built-in kind stands for that kind's sensor.
    yardstick : Truth or str, optional
        How its results are compared with true values in `score` and `design`. By default they
        are found from what the sensor measures, and from the emulator's truth record. The name
        of a built-in kind stands for that kind's `Truth`.
    preflight : Predictor, optional
        What `check` predicts for it; by default only its data volume. It may be taken from a
        built-in kind that has the same keys and effects, as ``kinds()["sounder"].preflight``.

    Examples
    --------
    >>> from seatrial.campaigns.extending import kinds
    >>> kinds()["pressure"].truth.quantities["hm0"].units
    'm'
    """

    setup: type[Setup]
    emulator: type[Emulator] | None
    processing: str | Sensor | Processor
    yardstick: str | Truth | None = None
    preflight: Predictor = field(default_factory=Predictor)

    @property
    def name(self) -> str:
        """The value of `kind` in a campaign."""
        return self.setup.model_fields["kind"].default

    @cached_property
    def processor(self) -> Processor:
        """Its sensor, with all its analyses."""
        return self._processor(())

    def processor_for(self, setup: Setup, wanted: Collection[str] = ()) -> Processor:
        """Return the processor with the stages that `setup` replaces or switches off.

        If some quantities are `wanted`, it has only the analyses that give those.
        """
        from ...pipeline.analyses.user import customised

        processor = self._processor(wanted) if wanted else self.processor
        return customised(processor, setup.processing)

    def _processor(self, wanted: Collection[str]) -> Processor:
        from ...pipeline.analyses.register import processor_of
        from ...pipeline.interfaces import Sensor

        given = self.processing
        if isinstance(given, str):
            name = _OLD_NAMES.get(given, given)
            given = import_module(f"...pipeline.sensors.{name}", __name__).SENSOR
        return processor_of(given, wanted) if isinstance(given, Sensor) else given

    @cached_property
    def truth(self) -> Truth | None:
        """How the true value of each of its results is found; None if there is none."""
        if isinstance(self.yardstick, str):
            return kinds()[self.yardstick].truth
        truth = (self.yardstick or Truth()).for_processor(self.processor)
        if self.emulator and (truth.quantities or truth.series or self.yardstick):
            return truth
        return None

    # Names from the first release

    @property
    def measures(self) -> Truth | None:
        """The same as `truth`."""
        return self.truth

    def part(self, package: str, attribute: str, module: str | None = None) -> Any:
        """Return `truth`, or a part of `preflight`, by its name in the first release."""
        name = module or self.name
        if name not in BUILT_IN:
            return None
        kind = kinds()[name]
        parts = {
            ("yardsticks", "YARDSTICK"): kind.truth,
            ("forecasts", "forecast"): kind.preflight.predict,
            ("forecasts", "sketch"): kind.preflight.sketch,
            ("forecasts", "values"): kind.preflight.values,
        }
        return parts.get((package, attribute))


@cache
def kinds() -> Mapping[str, Kind]:
    """Return every kind of instrument, built in or from an installed package.

    Returns
    -------
    Mapping of str to Kind
        By name. A kind is loaded when it is first asked for, so a broken plug-in harms only the
        campaigns that use it.

    Examples
    --------
    >>> from seatrial.campaigns.extending import kinds
    >>> "sounder" in kinds()
    True
    """
    return _Register()


def built_in(name: str) -> bool:
    return name in BUILT_IN


class _Register(Mapping[str, Kind]):
    def __init__(self) -> None:
        self._loaded: dict[str, Kind] = {}

    @cached_property
    def _plug_ins(self) -> dict[str, EntryPoint]:
        from importlib.metadata import entry_points

        return {point.name: point for point in entry_points(group=GROUP)}

    def __contains__(self, name: object) -> bool:
        return name in BUILT_IN or name in self._loaded or name in self._plug_ins

    def __getitem__(self, name: str) -> Kind:
        if name not in self._loaded:
            if name in BUILT_IN:
                self._loaded[name] = import_module(f".{name}", __name__).KIND
            else:
                self._loaded[name] = _load_plug_in(self._plug_ins[name])
        return self._loaded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*BUILT_IN, *self._loaded, *self._plug_ins]))

    def __len__(self) -> int:
        return len({*BUILT_IN, *self._loaded, *self._plug_ins})


def _load_plug_in(point: EntryPoint) -> Kind:
    with blamed(f"loading the instrument {point.name} from {point.value}"):
        kind = point.load()
    if not isinstance(kind, Kind) or kind.name != point.name:
        raise UserCodeError(f'{point.value} must be a Kind whose setup has kind = "{point.name}"')
    # The cache knows foreign code by its module, and would take this for its own.
    for part in (kind.setup, kind.emulator):
        if part and part.__module__.startswith("seatrial."):
            raise UserCodeError(
                f"{point.value} needs its own setup and emulator, outside the seatrial namespace"
            )
    return kind
