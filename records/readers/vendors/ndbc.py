"""Read the wave spectra of the US National Data Buoy Center, real-time or from its archive."""

import gzip
import re
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..lines import read_lines
from ..recording import Floats, fault, quote

_DATE = re.compile(r"(?i)#?\s*Y{2,4}\s+MM\s+DD\s+hh(\s+mm)?\s+(.*)")
_PAIR = re.compile(r"(\S+)\s*\(\s*(\S+?)\s*\)\s*")
_FILL = 999.0
_LARGEST = 64_000_000  # bytes; a year of half-hourly spectra has about 6 million
_OTHER_FILES = "Use the spectral density file: .data_spec, or swden (w) in the archive."


class BuoySpectrum(NamedTuple):
    time: datetime
    frequency: Floats  # Hz, the centres of bands
    density: Floats  # m²/Hz


def is_ndbc(path: Path) -> bool:
    """Whether a file starts as NDBC's do."""
    with path.open("rb") as file:
        head = file.read(4096)
    with suppress(zlib.error):
        head = zlib.decompressobj(wbits=31).decompress(head)
    return bool(_DATE.match(head.replace(b"\0", b"").decode("ascii", "ignore")))


def read_ndbc(path: Path) -> list[BuoySpectrum]:
    """The file's spectra in its own order, without those that have missing values."""
    rows = [(n, line.strip()) for n, line in enumerate(_lines(path), 1) if line.strip()]
    top = next((place for place, (_, line) in enumerate(rows) if _DATE.match(line)), None)
    header = _DATE.match(rows[top][1]) if top is not None else None
    if top is None or header is None:
        raise InputError(f'{path} has no NDBC header, "#YY MM DD hh mm …". {_OTHER_FILES}')
    width, paired = 5 if header[1] else 4, "spec_1" in header[2].lower()
    spectra: list[BuoySpectrum] = []
    try:
        shared = np.empty(0) if paired else np.array(header[2].split(), float)
    except ValueError:
        raise InputError(f"{path} lists no frequencies in its header. {_OTHER_FILES}") from None
    for number, line in rows[top + 1 :]:
        if line.startswith("#"):
            continue
        try:
            spectrum = _spectrum(line.replace("MM", "999").split(None, width), width, shared)
        except ValueError as error:
            message = f"{quote(line)} is not a whole spectrum ({error}). Mend or delete the line."
            raise fault(path, number, message) from None
        if spectra and len(spectrum.frequency) != len(spectra[0].frequency):
            raise fault(path, number, "it has more or fewer bands than the first spectrum.")
        spectra.append(spectrum)
    whole = [each for each in spectra if (each.density != _FILL).all()]
    # The archive's direction files have the same layout. No sea has such a tail.
    if whole and np.median([each.density[-1] / (each.density.max() or 1) for each in whole]) > 0.2:
        raise InputError(f"{path} does not fall off with frequency as spectra do. {_OTHER_FILES}")
    return whole


def _spectrum(cells: list[str], width: int, frequency: Floats) -> BuoySpectrum:
    if len(cells) <= width:
        raise ValueError("it has no values")
    year, month, day, hour, minute = [*map(int, cells[:width]), 0][:5]
    time = datetime(year + 1900 if year < 100 else year, month, day, hour, minute, tzinfo=UTC)
    if len(frequency):
        density = np.array(cells[width].split(), float)
    else:  # the frequency that parts sea from swell, then each density with its (frequency)
        pairs = cells[width].partition(" ")[2].strip()
        if not pairs or _PAIR.sub("", pairs):
            raise ValueError("a density lacks its frequency")
        density, frequency = np.array(_PAIR.findall(pairs), float).T
    if len(density) != len(frequency) or len(density) < 2:
        raise ValueError(f"{len(density)} values for {len(frequency)} frequencies")
    if not ((density >= 0).all() and np.isfinite(density).all()):
        raise ValueError("a density is negative or no number")
    if not (np.isfinite(frequency).all() and (np.diff(frequency, prepend=0) > 0).all()):
        raise ValueError("its frequencies do not rise")
    return BuoySpectrum(time, frequency, density)


def _lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(_LARGEST + 1)
        if len(data) > _LARGEST:
            raise InputError(
                f"{path} holds over {_LARGEST / 1e6:.0f} MB of text, far more than a year of a "
                "buoy's spectra. Give one file for each year."
            )
        if not packed:
            return [line for block in read_lines(path, None, []) for line in block.text]
        with TemporaryDirectory() as folder:
            (plain := Path(folder) / path.name).write_bytes(data)
            return [line for block in read_lines(plain, None, []) for line in block.text]
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check `files`, or copy it again."
        ) from None
