"""The register of instruments: each module here describes one kind, as `KIND`.

Other packages add theirs through the entry-point group seatrial.instruments.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ...instruments.base import Emulator
from ...records.deployment import Setup
from ...records.user_code import UserCodeError, blamed

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from ...pipeline.stages import Processor
    from ..yardsticks import Yardstick

GROUP = "seatrial.instruments"


@dataclass(frozen=True)
class Kind:
    """`setup` is what the pipeline is told; `emulator` extends it with what is hidden.

    `processing` may name the module of pipeline/ that has PROCESSOR, and `yardstick` that of
    yardsticks/ that has YARDSTICK, which are then imported only when needed. By default the
    yardstick is in the module named after the kind, if there is one.
    """

    setup: type[Setup]
    emulator: type[Emulator] | None
    processing: str | Processor
    yardstick: str | Yardstick | None = None

    @property
    def name(self) -> str:
        return self.setup.model_fields["kind"].default

    @property
    def processor(self) -> Processor:
        if not isinstance(self.processing, str):
            return self.processing
        return import_module(f"...pipeline.{self.processing}", __name__).PROCESSOR

    def processor_for(self, setup: Setup) -> Processor:
        """With the whole stages that the setup switches off or replaces."""
        from ...pipeline.user_stages import customised

        return customised(self.processor, setup.processing)

    @property
    def measures(self) -> Yardstick | None:
        if self.yardstick is None or isinstance(self.yardstick, str):
            return self.part("yardsticks", "YARDSTICK", self.yardstick)
        return self.yardstick

    def part(self, package: str, attribute: str, module: str | None = None) -> Any:
        """What this kind's module in another package of campaigns/ has; None without one."""
        name = f"..{package}.{module or self.name}"
        if not (module or (self.name.isidentifier() and find_spec(name, __name__))):
            return None
        return getattr(import_module(name, __name__), attribute, None)


class _Register(Mapping[str, Kind]):
    """Loads a plug-in only when it is asked for, so that a broken one harms no other campaign."""

    def __init__(self) -> None:
        modules = (import_module(f".{m.name}", __name__) for m in pkgutil.iter_modules(__path__))
        self._loaded: dict[str, Kind] = {module.KIND.name: module.KIND for module in modules}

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
    # The ledger knows foreign code by its module, and would take this for its own.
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
