"""Read the wave bursts of Sea-Bird's SBE 26 and 26plus (.wb).

Each burst has a line "* number start step samples", in seconds, and then its absolute pressure in
psi, four samples to a row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ..archive import Archive, Variable
from ..lines import read_lines
from ..recording import batch_rows, fault, quote

_HEADING = r"\*[ \t]*\d+[ \t]+(\d{1,10})[ \t]+(\d*[.,]?\d+)[ \t]+(\d+)[ \t]*"
_PRESSURE = {"units": "psi", "standard_name": "sea_water_pressure", "pressure_is": "absolute"}


@dataclass
class _Burst:
    line: int
    start: int
    step: float
    samples: int
    values: list[float] = field(default_factory=list)


def read_wave_bursts(path: Path, source: Source, notes: list[str]) -> Iterator[Archive]:
    """Whole bursts, a few at a time."""
    titles: list[str] = []
    lot: list[_Burst] = []
    held = 0
    for burst in _bursts(path, source, titles, notes):
        if held > batch_rows(1) / 2:
            yield _archive(path, lot, titles)
            lot, held = [], 0
        lot.append(burst)
        held += len(burst.values)
    if not held:
        raise InputError(f"{path} has no samples. Check `files`.")
    if "26plus" not in "".join(titles).replace(" ", "").lower():
        notes.append(f"{path.name}: counted the times from {_origin(titles)}; check the dates.")
    yield _archive(path, lot, titles)


def _bursts(path: Path, source: Source, titles: list[str], notes: list[str]) -> Iterator[_Burst]:
    burst = None
    for block in read_lines(path, source.encoding, notes):
        for number, line in zip(block.numbers.tolist(), map(str.strip, block.text), strict=True):
            unended = block.last and number == block.numbers[-1]
            if heading := re.fullmatch(_HEADING, line):
                if burst:
                    yield _check_length(path, burst)
                start, step, samples = heading.groups()
                burst = _Burst(number, int(start), float(step.replace(",", ".")), int(samples[:9]))
            elif not burst:
                titles.append(line)
            elif line and not line.startswith("SBE") and not (unended and line.startswith("*")):
                cells = line.split()
                # The last number of a file that was cut may have lost digits.
                if unended and (len(cells) == 1 or len(cells[-1]) < len(cells[-2])):
                    cells.pop()
                burst.values += _numbers(path, number, cells)
    if burst and 0 < len(burst.values) < burst.samples:
        notes.append(
            f"{path.name}: the last burst is cut short, at {len(burst.values)} of "
            f"{burst.samples} samples."
        )
        burst.samples = len(burst.values)
    if burst and burst.values:
        yield _check_length(path, burst)


def _numbers(path: Path, line: int, cells: list[str]) -> list[float]:
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        message = f"{quote(' '.join(cells))} is neither pressures nor the heading of a burst."
        raise fault(path, line, f"{message} Mend it; NaN marks a missing sample.") from None


def _check_length(path: Path, burst: _Burst) -> _Burst:
    if len(burst.values) != burst.samples or not burst.step:
        raise fault(
            path,
            burst.line,
            f"this burst should have {burst.samples} samples, {burst.step:g} s apart, and has "
            f"{len(burst.values)}. Write NaN for those that are lost, or delete the burst.",
        )
    return burst


def _origin(titles: list[str]) -> str:
    older = re.search(r"(?i)SBE ?26(?! ?plus)", " ".join(titles))
    return "1989-01-01" if older else "2000-01-01"


def _archive(path: Path, bursts: list[_Burst], titles: list[str]) -> Archive:
    time = np.hstack([each.start + each.step * np.arange(each.samples) for each in bursts])
    pressure = np.hstack([each.values for each in bursts])
    since = {"units": f"seconds since {_origin(titles)}"}
    variables = [
        Variable.held("time", time, ("time",), since),
        Variable.held("pressure", pressure, ("time",), _PRESSURE),
    ]
    return Archive(path, {each.name: each for each in variables})
