"""Separate instruments across the shore, scored as one."""

from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from ...pipeline.analyses.cross_shore import ARRAY
from ...pipeline.interfaces import Context
from ...records.deployment import Setup
from ...theory.base import Array
from ..simulation.flow import sensor_row
from ..truth.definition import Truth
from ..truth.row import ROW_TRUTH, SensorRow
from .bursts import Subject, processed


@dataclass(frozen=True)
class RowSubject(Subject):
    """`place` is that of the leading instrument. A raw record is a tree of the members' records."""

    @property
    def row(self) -> SensorRow:
        found = sensor_row(self.told)
        assert found
        return found

    @property
    def context(self) -> Context[Any]:
        return self.row.context

    @property
    def reference(self) -> Truth:
        return ROW_TRUTH

    @property
    def setup(self) -> dict[str, Setup]:
        return {setup.key: setup for setup in self.row.members}

    def at(self, index: int) -> Subject:
        return self

    def burst(self, index: int) -> tuple[Any, xr.Dataset]:
        """Each member gives the burst whose middle is nearest to the leader's."""
        sensors, raws, truths = self.row, {}, {}
        middle = sensors.lead.burst_start(index) + sensors.lead.burst_duration / 2
        for setup in sensors.members:
            step = setup.burst_interval or setup.burst_duration
            nearest = round((middle - setup.first_burst - setup.burst_duration / 2) / step)
            last = setup.burst_count(self.planted.total_duration) - 1
            raws[setup.key], truth = self._member(setup).burst(min(max(nearest, 0), last))
            truths[setup.name] = [truth]
        return xr.DataTree.from_dict(raws), sensors.truth(truths[sensors.lead.name][0], truths)

    def built_in(self, raw: Any) -> dict[str, Array]:
        sensors = self.row
        bursts = {
            setup.name: burst
            for setup in sensors.members
            if (burst := processed(raw[setup.key].to_dataset(), self._member(setup).context))
            and "elevation" in burst.record
        }
        if (lead := bursts.pop(sensors.lead.name, None)) is None:
            return {}
        others = tuple(each.record.assign_attrs(instrument=name) for name, each in bursts.items())
        deployment = replace(sensors.deployment, instruments=tuple(sensors.members))
        context = Context(sensors.lead, deployment, sensors.lead.burst_samples)
        summary = ARRAY.analysis.summarise(replace(lead, partner_records=others), context)
        return {str(name): each.values for name, each in (summary or {}).items()}

    def _member(self, setup: Setup) -> Subject:
        place = [each.name for each in self.told.instrument].index(setup.name)
        return Subject(self.planted, self.told, place, self.folder, self.solved)
