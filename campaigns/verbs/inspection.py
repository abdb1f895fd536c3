"""Saying what is in a recorded file, as the start of a campaign file."""

from __future__ import annotations

import os
import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ...records.errors import InputError

if TYPE_CHECKING:
    from ...records.readers import Recording
    from ...records.readers.description import Description

_KINDS = {"length": "wave_gauges", "pressure": "pressure", "velocity": "adv", None: None}
_MAX_LISTED = 40
_LONG, _BURST = 4 * 3600.0, 1024.0  # s; a longer record is better cut into bursts of about this


def inspect(file: str | os.PathLike[str]) -> str:
    """A campaign file for `file`, whose comments say what it holds.

    Keys that the file does not settle are commented out and marked SUPPLY. The path is written as
    given, so the text belongs in the current folder.
    """
    path = Path(file)
    if not path.is_file():
        raise InputError(
            f"{path} is a folder; name a file" if path.is_dir() else f"there is no file {path}"
        )
    if lines := _buoy(path):
        return "\n".join(lines) + "\n"
    found = _described(path)
    contents, more = found.contents[:_MAX_LISTED], len(found.contents[_MAX_LISTED:])
    lines = _comments(f"{path.name}: {found.format}")
    lines += _comments(*contents, *[f"and {more} more"][:more], indent="  ")
    recording = _trial(path, found, lines)
    lines += ["", _line("name", path.stem), "", "[[instrument]]", *_instrument(found, recording)]
    lines += ["", "[instrument.source]", *_source(path, found, recording)]
    return "\n".join(lines) + "\n"


def _described(path: Path) -> Description:
    """A table whose first rows are in doubt is shown from below them, and that is said."""
    from ...records.readers.description import describe

    try:
        return describe(path)
    except InputError as error:
        offered = re.search(r"skip_rows = (\d+) if it is not a sample", str(error))
        if not offered:
            raise
        found = describe(path, int(offered[1]))
        found.contents.insert(0, f"Read from line {int(offered[1]) + 1}, because of {error}")
        return found


def _trial(path: Path, found: Description, lines: list[str]) -> Recording | None:
    """Read the file as the campaign would, if its times are known, and say what came of it."""
    from ...records.readers import read_source, read_uneven
    from ...records.source import Source

    if not (found.timed and found.choices):
        return None
    keys = (
        {"columns": found.choices[:1]}
        | found.source
        | ({} if found.states_units else {"units": "m"})
    )
    read = read_uneven if found.format == "Dantec" else read_source
    try:
        recording = read(Source(files=(str(path),), **keys), None, found.dimension or "length")
    except InputError as error:
        lines += _comments(f"It cannot be read yet: {error}")
        return None
    start = f", from {recording.epoch:%Y-%m-%d %H:%M:%S} UTC" if recording.epoch else ""
    lines += _comments(
        f"{len(recording.bursts)} × up to {recording.burst_samples} samples, at "
        f"{recording.rate:.6g} Hz{start}."
    )
    lines += _comments(*recording.notes, indent="  ")
    return recording


def _instrument(found: Description, recording: Recording | None) -> list[str]:
    kind = "ldv" if found.format == "Dantec" else _KINDS[found.dimension]
    kind = "aquadopp_hr" if found.profiler else kind
    if kind is None:
        return [
            _supply("kind", "wave_gauges", "or sounder, pressure, adv, ldv, bass"),
            _optional("x", [0.0], "shoreward position (m), one for each column; --twin needs it"),
            _optional("depth", 1.0, "still-water depth (m)"),
        ]
    each = [0.0] * (len(recording.labels) if recording else max(len(found.choices), 1))
    height = _supply("height", 0.5, "above the bed (m)")
    quantity = _optional("quantity", "gauge", 'or "absolute", if the pressure includes the air\'s')
    heading = _optional("heading_deg", 0, "from shoreward to its x axis; 180 if that is offshore")
    turned = [] if recording and recording.facts.get("axes") == "earth" else [heading]
    keys = {
        "wave_gauges": [
            _optional("x", each[:_MAX_LISTED], "shoreward position of each gauge (m)"),
            _optional("depth", 1.0, "still-water depth (m), or a list with one for each"),
        ],
        "pressure": [height, quantity],
        "adv": [height, *turned, *[quantity][: found.pressure]],
        "aquadopp_hr": turned,
    }
    return [_line("kind", kind), *keys.get(kind, [])]


def _source(path: Path, found: Description, recording: Recording | None) -> list[str]:
    lines = [_line("files", path.as_posix())]
    for key, value in found.source.items():
        doubted = key == "skip_rows"
        lines.append(_supply(key, value, "if no sample is above") if doubted else _line(key, value))
    if "columns" not in found.source:
        lines.append(_supply("columns", found.choices[:_MAX_LISTED], "keep those that you want"))
    if not found.states_units:
        lines.append(_supply("units", "m", "or cm, mm, Pa, dbar, m/s …"))
    if not found.timed:
        lines.append(_supply("rate", 4, "samples a second; or name the column or variable `time`"))
    if recording and recording.burst_samples > _LONG * recording.rate:
        lines.append(_line("burst_samples", max(round(_BURST * recording.rate), 16)))
    elif not recording or len(recording.bursts) == 1:
        lines.append(_optional("burst_samples", 4096, "by default a burst lasts until a pause"))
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
