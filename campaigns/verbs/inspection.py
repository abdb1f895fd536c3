"""Saying what is in a recorded file, as the start of a campaign file."""

from __future__ import annotations

import os
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ...records.errors import InputError

if TYPE_CHECKING:
    from .proposal import Proposal

_MAX_LISTED = 40
_MEANINGS = {
    "kind": "one of wave_gauges, sounder, pressure, adv, ldv, bass",
    "height": "above the bed (m)",
    "probe_height": "of the transmitter above the bed (m)",
    "quantity": '"gauge", or "absolute" if the pressure includes the air',
    "columns": "keep those that you want",
    "units": "m, cm, mm, Pa, dbar, m/s …",
    "rate": "samples a second",
    "time": "year, month, day, hour, minute, second",
    "time_zone": "the zone whose summer time the clock followed",
    "scale": "value in `units` = scale × number + offset",
    "cell_size": "the true size (m), which MHKiT has rounded",
}


def inspect(file: str | os.PathLike[str]) -> str:
    """Say what a recorded file holds, as the text of a campaign file that reads it.

    Parameters
    ----------
    file : str or path
        The recorded file, or a folder with one file for each run of a test programme. Its path is
        written as given, so save the text in the current folder.

    Returns
    -------
    str
        TOML with comments. Keys that the file does not settle are commented out and marked SUPPLY.

    Examples
    --------
    >>> print(st.inspect("logger.csv"))  # doctest: +SKIP
    """
    path = given = Path(file)
    if given.is_dir():
        path = _usual_file(given)
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if lines := _buoy(path):
        return "\n".join(lines) + "\n"
    from .proposal import propose

    proposal = propose(path)
    found, recording = proposal.found, proposal.recording
    contents = list(found.contents[:_MAX_LISTED])
    if len(found.contents) > _MAX_LISTED:
        contents.append(f"and {len(found.contents) - _MAX_LISTED} more")
    lines = _comments(f"{path.name}: {found.format}")
    lines += _comments(*contents, indent="  ")
    if not recording:
        return "\n".join([*lines, *_comments(f"It cannot be replayed: {proposal.refusal}"), ""])
    if "rate" not in proposal.supply:
        start = f", from {recording.epoch:%Y-%m-%d %H:%M:%S} UTC" if recording.epoch else ""
        lines += _comments(
            f"{len(recording.bursts)} × up to {recording.burst_samples} samples, at "
            f"{recording.rate:.6g} Hz{start}."
        )
        lines += _comments(*recording.notes, indent="  ")
    keys = ["", _line("name", given.resolve().stem), "", "[[instrument]]"]
    keys += [*_keys(proposal.instrument, proposal), *_options(proposal)]
    if given.is_dir():
        keys += ["", "[instrument.source]", _line("files", (given / f"*{path.suffix}").as_posix())]
        keys.append("runs = true  # each file is one run; remove this if they form one record")
        keys.append(_optional("programme", "sheet.csv", "each run's depth, height and period"))
    else:
        keys += ["", "[instrument.source]", _line("files", path.as_posix())]
    keys += _keys(proposal.source, proposal)
    if not (recording.epoch or given.is_dir()):
        keys.append(_optional("start", "2025-03-02T08:00:00Z", "the time of the first sample"))
    if any("# SUPPLY" in line for line in keys):
        lines += _comments("Complete the lines marked SUPPLY, and remove the # that starts them.")
    lines += _comments("Save this as mine.toml, and run: seatrial replay mine.toml")
    return "\n".join([*lines, *keys, ""])


def _usual_file(folder: Path) -> Path:
    """Of the files with the commonest ending, the one of middle size. A sheet is much smaller."""
    from ...records.readers import matches

    paths = matches(folder / "*")
    ending = Counter(path.suffix for path in paths).most_common(1)[0][0]
    alike = sorted((p for p in paths if p.suffix == ending), key=lambda p: p.stat().st_size)
    return alike[len(alike) // 2]


def _keys(table: dict[str, Any], proposal: Proposal) -> list[str]:
    return [
        _supply(key, value, _MEANINGS.get(key, "see the message above"))
        if key in proposal.supply
        else _line(key, value)
        for key, value in table.items()
    ]


def _options(proposal: Proposal) -> list[str]:
    assert proposal.recording
    kind, recording, lines = proposal.instrument["kind"], proposal.recording, []
    if kind == "wave_gauges":
        each = [0.0] * min(len(recording.labels), _MAX_LISTED)
        lines.append(_optional("x", each, "shoreward position of each gauge (m)"))
        lines.append(_optional("depth", 1.0, "still-water depth (m), or a list with one for each"))
    if "kind" in proposal.supply and "height" not in proposal.instrument:
        lines.append(f"# {_line('height', 0.5)}  # for pressure or adv: {_MEANINGS['height']}")
        lines.append(f"# {_line('quantity', 'gauge')}  # for pressure: {_MEANINGS['quantity']}")
    settled = "quantity" in proposal.instrument or "pressure_is" in recording.facts
    if (kind == "pressure" or (kind == "adv" and proposal.found.pressure)) and not settled:
        taken = "absolute" if any("as absolute" in note for note in recording.notes) else "gauge"
        lines.append(_optional("quantity", taken, _MEANINGS["quantity"]))
    if kind in ("adv", "aquadopp_hr") and recording.facts.get("axes") != "earth":
        lines.append(_optional("heading_deg", 0, "from shoreward to its x axis; 180 if offshore"))
    return lines


def _buoy(path: Path) -> list[str]:
    """A simulation's campaign, if the file holds a buoy's spectra."""
    import numpy as np

    from ...records.readers.vendors.ndbc import is_ndbc, read_ndbc

    spectra = sorted(read_ndbc(path), key=lambda each: each.time) if is_ndbc(path) else []
    if not spectra:
        return []
    heights = [4 * np.sqrt(np.trapezoid(each.density, each.frequency)) for each in spectra]
    return [
        *_comments(
            f"{path.name}: {len(spectra)} NDBC spectra, from {spectra[0].time:%Y-%m-%d %H:%M} to "
            f"{spectra[-1].time:%Y-%m-%d %H:%M} UTC, with Hm0 from {min(heights):.2f} to "
            f"{max(heights):.2f} m. They can drive a simulation, with `seatrial run`."
        ),
        *("", _line("name", path.stem), _line("duration", 1800), "", "[site]"),
        *(_supply("depth", 10, "still-water depth (m)"), "", "[sea]", _line("kind", "ndbc")),
        *(_line("files", path.as_posix()), f"start = {spectra[0].time:%Y-%m-%dT%H:%M:%SZ}"),
        *("", "[[instrument]]", _line("kind", "pressure"), _line("rate", 2)),
    ]


def _line(key: str, value: Any) -> str:
    def spelt(item: Any) -> str:
        return tomli_w.dumps({"_": item}).removeprefix("_ = ").rstrip("\n")

    return f"{key} = " + (
        f"[{', '.join(map(spelt, value))}]" if isinstance(value, list) else spelt(value)
    )


def _supply(key: str, example: Any, meaning: str) -> str:
    return f"# {_line(key, example)}  # SUPPLY: {meaning}"


def _optional(key: str, example: Any, meaning: str) -> str:
    return f"# {_line(key, example)}  # optional: {meaning}"


def _comments(*texts: str, indent: str = "") -> list[str]:
    """A file's own text may hold anything, and none of it may leave the comment."""
    plain = ("".join(c if c.isprintable() else " " for c in text[:600]) for text in texts)
    margins: dict[str, Any] = {
        "initial_indent": f"# {indent}",
        "subsequent_indent": f"#   {indent}",
    }
    return [line for text in plain for line in textwrap.wrap(text, 100, **margins)]
