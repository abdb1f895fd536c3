"""Raw files of Nortek's Vector and Aquadopp HR, decoded by MHKiT a block at a time."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import Dimension
from ..arrays.archive import Archive, Variable
from ..arrays.variables import read_variables
from ..recording import ATTITUDE, FileChannels
from ..wording import count
from . import nortek_records as nortek
from .nortek_records import Records, clock_times

_HEAD = sum(nortek.CONFIGURATION.values())
_SAMPLES_PER_BURST = slice(_HEAD - 60, _HEAD - 58)  # in the user's configuration
_KEPT = ("vel", "corr", "amp", "pressure", "range", "beam2inst_orientmat")


def read_nortek(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    part, source = 0, source.model_copy(update={"missing": source.missing or ()})
    for archive, before in decoded_blocks(path, notes):
        for piece in read_variables(archive, source, dimension, notes):
            yield replace(piece, part=part, lines=piece.lines + before)
            part += 1


def decoded_blocks(path: Path, notes: list[str]) -> Iterator[tuple[Archive, int]]:
    """Blocks of samples under MHKiT's names, each with the number of samples before it."""
    stray = undated = samples = 0
    with path.open("rb") as file:
        head = file.read(_HEAD)
        if nortek.scan(head).kinds.tolist() != list(nortek.CONFIGURATION):
            raise InputError(f"{path}: its Nortek configuration is damaged or cut short.")
        vector = head[4:7].upper() == b"VEC"
        for records, lost in nortek.blocks(file):
            if np.isin(records.kinds, list(nortek.CONFIGURATION)).any():
                raise InputError(f"{path} holds more than one deployment. Split it into files.")
            stray += lost
            wanted = int((records.kinds == (nortek.SAMPLE if vector else nortek.PROFILE)).sum())
            archive = (_vector if vector else _profiles)(path, head, records) if wanted else None
            found = archive.variables["time"].shape[0] if archive else 0
            if archive:
                yield archive, samples
            samples, undated = samples + found, undated + wanted - found
    if not samples:
        raise InputError(
            f"{path} has no sound samples of a Vector or an Aquadopp HR, which are the Nortek "
            "instruments that can be read."
        )
    if stray:
        notes.append(
            f"{path.name}: skipped {stray:,} bytes that are in no whole record with a right "
            f"checksum, and kept {samples:,} samples."
        )
    if undated:
        notes.append(
            f"{path.name}: left out {count(undated, 'sample')} that no clock record dates."
        )


def _vector(path: Path, head: bytes, records: Records) -> Archive | None:
    clocks, later = nortek.sample_clocks(records)
    dated = clocks >= 0
    if not dated.any():
        return None
    rows = records.table(np.flatnonzero(records.kinds == nortek.SAMPLE)[dated], 24)
    used, place = np.unique(clocks[dated], return_inverse=True)
    system = records.table(used, 28)
    # MHKiT mistimes bursts, and drops the samples that it cannot time. It is shown no bursts.
    steady = bytearray(head)
    steady[_SAMPLES_PER_BURST] = bytes(2)
    decoded = _decode(path, bytes(steady) + system[0].tobytes(), rows)
    seconds = clock_times(system)[place]
    angles = system[:, 14:20].copy().view("<i2").T[:, place] / 10
    more = dict(zip(ATTITUDE, angles, strict=True)) | {"status": system[place, 23]}
    return _archive(path, decoded, seconds, later[dated] / decoded.attrs["fs"], more)


def _profiles(path: Path, head: bytes, records: Records) -> Archive:
    which = np.flatnonzero(records.kinds == nortek.PROFILE)
    sizes = (records.ends - records.starts)[which]
    rows = records.table(which[sizes == sizes[0]], sizes[0])
    decoded = _decode(path, head, rows)
    milliseconds = rows[:, 10:12].copy().view("<u2")[:, 0]
    more = {name: decoded[name].values for name in (*ATTITUDE, "status")}
    return _archive(path, decoded, clock_times(rows), milliseconds / 1000, more)


def _decode(path: Path, head: bytes, rows: np.ndarray) -> Any:
    try:
        from mhkit.dolfyn.io.nortek import read_nortek
    except ImportError:
        raise InputError(
            f"{path} is a Nortek file, and reading it needs MHKiT. Install seatrial with its "
            "`nortek` extra, or run: pip install mhkit"
        ) from None
    with TemporaryDirectory() as folder:
        mended = Path(folder) / "block"
        mended.write_bytes(head + rows.tobytes() + rows[-1].tobytes())  # MHKiT may drop the last
        try:
            with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
                decoded = read_nortek(str(mended), userdata=False, nens=len(rows) + 1)
            if decoded.sizes["time"] < len(rows):
                raise ValueError(f"it gave {decoded.sizes['time']} of {len(rows)} samples")
        except Exception as error:  # noqa: BLE001 (MHKiT raises plain Exception)
            raise InputError(f"{path}: MHKiT cannot decode it ({error}).") from None
    return decoded.isel(time=slice(len(rows)))


def _archive(
    path: Path, decoded: Any, seconds: np.ndarray, fractions: np.ndarray, more: dict[str, Any]
) -> Archive:
    variables = {
        name: Variable.held(name, decoded[name].values, decoded[name].dims, decoded[name].attrs)
        for name in _KEPT
        if name in decoded.variables
    }
    # Counting from the block's first second keeps the fractions exact.
    zero = int(np.nan_to_num(np.fmin.reduce(seconds)))
    since = {"units": f"seconds since {np.datetime64(zero, 's')}"}
    variables["time"] = Variable.held("time", seconds - zero + fractions, ("time",), since)
    variables |= {name: Variable.held(name, values, ("time",)) for name, values in more.items()}
    return Archive(path, variables, decoded.attrs)
