"""The register of instruments. Other packages add theirs through an entry point in `GROUP`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

from ...instruments.adv import Adv
from ...instruments.aquadopp_hr import AquadoppHR
from ...instruments.base import Emulator
from ...instruments.bass import Bass
from ...instruments.cdp import Cdp
from ...instruments.ldv import Ldv
from ...instruments.pressure import Pressure
from ...instruments.sounder import Sounder
from ...instruments.wave_gauges import WaveGauges
from ...records.deployment import Setup
from ...records.setups.adv import AdvSetup
from ...records.setups.adv import AquadoppHR as AquadoppSetup
from ...records.setups.bass import BassSetup
from ...records.setups.cdp import CdpSetup
from ...records.setups.ldv import LdvSetup
from ...records.setups.pressure import PressureSetup
from ...records.setups.surface import GaugeSetup, SounderSetup
from ...records.user_code import UserCodeError, blamed

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from ...pipeline.interfaces import Processor, Sensor
    from ..truth.base import Truth

GROUP = "seatrial.instruments"
# What `Kind.processing` called these sensors in the first release.
_SENSORS = {"doppler.adv": "adv", "doppler.aquadopp": "aquadopp_hr", "gauges": "wave_gauges"}


@dataclass(frozen=True)
class Kind:
    """`setup` is what the pipeline is told; `emulator` extends it with what is hidden.

    `processing` is a `Sensor`, which gets every analysis that suits it, or a whole `Processor`.
    `yardstick` is its `Truth`. Either may name a built-in kind, to borrow from it. The pipeline is
    imported only when they are needed, so that a campaign file is checked at once.
    """

    setup: type[Setup]
    emulator: type[Emulator] | None
    processing: str | Sensor | Processor
    yardstick: str | Truth | None = None

    @property
    def name(self) -> str:
        return self.setup.model_fields["kind"].default

    @property
    def processor(self) -> Processor:
        return self._processor(())

    def _processor(self, wanted: Collection[str]) -> Processor:
        from ...pipeline.analyses.register import processor_of
        from ...pipeline.interfaces import Sensor
        from ...pipeline.sensors.register import SENSORS

        given = self.processing
        given = SENSORS[_SENSORS.get(given, given)] if isinstance(given, str) else given
        return processor_of(given, wanted) if isinstance(given, Sensor) else given

    def processor_for(self, setup: Setup, wanted: Collection[str] = ()) -> Processor:
        """With the stages that the setup changes. It may give only what is `wanted`."""
        from ...pipeline.analyses.user import customised

        return customised(self._processor(wanted), setup.processing)

    @property
    def truth(self) -> Truth | None:
        """With every quantity that its analyses give."""
        from ..truth.register import TRUTHS, with_quantities

        if isinstance(self.yardstick, str):
            lender = self if self.yardstick == self.name else kinds()[self.yardstick]
            return with_quantities(TRUTHS[self.yardstick], lender.processor)
        return self.yardstick and with_quantities(self.yardstick, self.processor)

    measures = truth  # its name in the first release


_BUILT_IN = (
    Kind(AdvSetup, Adv, "adv", "adv"),
    Kind(AquadoppSetup, AquadoppHR, "aquadopp_hr", "aquadopp_hr"),
    Kind(BassSetup, Bass, "bass", "bass"),
    Kind(CdpSetup, Cdp, "cdp", "cdp"),
    Kind(LdvSetup, Ldv, "ldv", "ldv"),
    Kind(PressureSetup, Pressure, "pressure", "pressure"),
    Kind(SounderSetup, Sounder, "sounder", "sounder"),
    Kind(GaugeSetup, WaveGauges, "wave_gauges", "wave_gauges"),
)


class _Register(Mapping[str, Kind]):
    """Loads a plug-in only when it is asked for, so that a broken one harms no other campaign."""

    def __init__(self) -> None:
        self._loaded = {kind.name: kind for kind in _BUILT_IN}

    @cached_property
    def _offered(self) -> dict[str, EntryPoint]:
        from importlib.metadata import entry_points

        return {point.name: point for point in entry_points(group=GROUP)}

    def __contains__(self, name: object) -> bool:
        return name in self._loaded or name in self._offered

    def __getitem__(self, name: str) -> Kind:
        if name not in self._loaded:
            self._loaded[name] = _plugged_in(self._offered[name])
        return self._loaded[name]

    def __iter__(self) -> Iterator[str]:
        return iter({**self._loaded, **self._offered})

    def __len__(self) -> int:
        return len(self._loaded.keys() | self._offered.keys())


def _plugged_in(point: EntryPoint) -> Kind:
    with blamed(f"loading the instrument {point.name} from {point.value}"):
        kind = point.load()
    if not isinstance(kind, Kind) or kind.name != point.name:
        raise UserCodeError(f'{point.value} must be a Kind whose setup has kind = "{point.name}"')
    # The cache knows foreign code by its module, and would take this for its own.
    if any(
        str(part.__module__).startswith("seatrial.") for part in (kind.setup, kind.emulator) if part
    ):
        raise UserCodeError(
            f"{point.value} needs its own setup and emulator, outside the seatrial namespace"
        )
    return kind


@cache
def kinds() -> Mapping[str, Kind]:
    return _Register()
