"""The campaign that `inspect` proposes for a file, tried as `replay` would run it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...pipeline.engine.bursts import clean_burst
from ...pipeline.interfaces import Context
from ...records.deployment import DEFAULT_START
from ...records.errors import InputError
from ...records.readers import Recording
from ...records.readers.description import Description, describe
from ...records.readers.recording import Undecided
from ..config.files import load
from ..kinds import kinds
from .ingest import read_files

_KINDS = {"length": "wave_gauges", "pressure": "pressure", "velocity": "adv", None: "wave_gauges"}
_OF_FORMATS = {"ADCP": "adcp", "Dantec": "ldv", "Vectrino Profiler": "velocity_profile"}
_WITH_A_PORT = ("pressure", "adv", "adcp")
_MOST_COLUMNS = {"pressure": 1, "adv": 3, "ldv": 2}
# One zone for each of the common rules of summer time.
_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney")
_NEXT: dict[str, dict[str | None, str]] = {
    "units": {"m": "cm", "cm": "mm", "m/s": "cm/s", "cm/s": "mm/s"},
    "quantity": {None: "gauge", "gauge": "absolute"},
    "time_zone": dict(zip((None, *_ZONES), _ZONES, strict=False)),
}
_OF_A_LOGGER = {None: "absolute", "absolute": "gauge"}  # Most record the air's pressure too.


@dataclass
class Proposal:
    """The keys in `supply` have examples for values. Without a `recording`, see `refusal`."""

    found: Description
    instrument: dict[str, Any] = field(default_factory=dict)
    source: dict[str, Any] = field(default_factory=dict)
    supply: set[str] = field(default_factory=set)
    recording: Recording | None = None
    refusal: str = ""


def propose(path: Path) -> Proposal:
    proposal = _first(path)
    while True:
        try:
            proposal.recording = _tried(path, proposal)
        except InputError as error:
            # Later errors are about the examples, and not about the file.
            if not isinstance(error, Undecided):
                proposal.refusal = proposal.refusal or str(error)
            if _amended(proposal, error):
                continue
            proposal.refusal = proposal.refusal or str(error)
        return proposal


def _first(path: Path) -> Proposal:
    asked: dict[str, Any] = {}
    doubts = []
    while True:
        try:
            found = describe(path, **asked)
            break
        except Undecided as error:
            if error.keys.keys() <= asked.keys():
                raise
            asked |= error.keys
            doubts.append(str(error))
    found.contents[:0] = doubts
    kind = _OF_FORMATS.get(found.format) or _KINDS[found.dimension]
    kind = "aquadopp_hr" if found.profiler else "pressure" if found.head else kind
    instrument: dict[str, Any] = {"kind": kind}
    instrument |= {"height": 0.5} if kind in _WITH_A_PORT else {}
    columns = found.choices[: _MOST_COLUMNS.get(kind, 40)]
    source = asked | found.source | ({"columns": columns} if columns else {})
    examples: dict[str, Any] = {} if found.states_units else {"units": found.guessed_units}
    examples |= {} if found.timed else {"rate": 4}
    supply = {"height", *asked, *examples, *found.doubted}
    supply |= {"kind"} if found.head or not found.states_units else set()
    supply |= {"columns"} if columns != found.source.get("columns") else set()
    return Proposal(found, instrument, source | examples, supply)


def _tried(path: Path, proposal: Proposal) -> Recording:
    """Read the file, and clean its bursts until one can be used."""
    table = proposal.instrument | {"source": proposal.source | {"files": str(path)}}
    campaign = load({"name": path.stem, "instrument": [table]})
    recording = read_files(campaign.instrument[0])
    start = recording.epoch or DEFAULT_START
    deployment = campaign.model_copy(update={"start": start}).deployment()
    setup = deployment.instruments[0]
    processor = kinds()[setup.kind].processor_for(setup)
    assert processor.ingest
    context, reasons = Context(setup, deployment, recording.burst_samples), []
    for index, record in enumerate(processor.ingest(recording, setup, deployment)):
        reasons.append(clean_burst(processor, context, index, record).skipped)
        if not reasons[-1]:
            return recording
    raise InputError(f"no burst can be used. The first: {reasons[0]}")


def _amended(proposal: Proposal, error: InputError) -> bool:
    """Whether there is another example to try, for a key that the error speaks of."""
    if isinstance(error, Undecided) and not error.keys.keys() <= proposal.source.keys():
        proposal.source |= error.keys
        proposal.supply |= error.keys.keys()
        proposal.found.contents.append(str(error))
        return True
    if error.key == "probe_height" and error.key not in proposal.instrument:
        proposal.instrument[error.key] = 0.1
        proposal.supply.add(error.key)
        return True
    for key in ("quantity", "units", "time_zone"):
        table = proposal.instrument if key == "quantity" else proposal.source
        other = _NEXT[key].get(table.get(key))
        if key == "quantity" and proposal.found.dimension == "pressure":
            other = _OF_A_LOGGER.get(table.get(key))
        if other and key in str(error) and (key in proposal.supply or key not in table):
            if key == "quantity" and proposal.instrument["kind"] not in _WITH_A_PORT:
                continue
            table[key] = other
            proposal.supply.add(key)
            return True
    if "columns" in proposal.supply and len(proposal.source.get("columns", ())) > 1:
        proposal.source["columns"] = proposal.source["columns"][:1]
        return True
    return False
