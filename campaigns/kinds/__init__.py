"""The register of instruments: each module here describes one kind, as `KIND`."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from ...instruments.base import Emulator
from ...records.deployment import Setup

if TYPE_CHECKING:
    from ...pipeline.stages import Processor


@dataclass(frozen=True)
class Kind:
    """`setup` is what the pipeline is told; `emulator` extends it with what is hidden."""

    setup: type[Setup]
    emulator: type[Emulator] | None
    processing: str  # the module of pipeline/ that has PROCESSOR, imported only when needed

    @property
    def processor(self) -> Processor:
        return import_module(f"...pipeline.{self.processing}", __name__).PROCESSOR


@cache
def kinds() -> dict[str, Kind]:
    modules = (
        import_module(f".{found.name}", __name__) for found in pkgutil.iter_modules(__path__)
    )
    return {module.KIND.setup.model_fields["kind"].default: module.KIND for module in modules}
