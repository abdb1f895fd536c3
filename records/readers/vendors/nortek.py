"""Read Nortek's Vector and Aquadopp HR through MHKiT, and correct what MHKiT gets wrong."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np

from ...errors import InputError
from ...source import Source
from ..archive import Archive, Key, Variable
from ..recording import ATTITUDE, count
from . import nortek_records as nortek
from .nortek_records import Records, SampleClock, clock_times

_HEAD = sum(nortek.CONFIGURATION.values())
_SAMPLES_PER_BURST = slice(_HEAD - 60, _HEAD - 58)  # in the user's configuration
# Where the configuration has these words.
_KILOHERTZ, _BLANKING, _INTERVAL, _CELL, _MODE = 54, 278, 288, 308, 330
_FINE_MODE = 0b10000  # the velocities count 0.1 mm/s
# By frequency: metres along a beam for 256 counts of cell size, and for one of blanking.
_HR_LENGTHS = {2000: (0.00675, 0.00662), 1000: (0.0135, 0.00673)}
_SLANT = np.cos(np.radians(25))
_IMU_MATRIX = {0xC3: 30, 0xCC: 42}  # where each kind of IMU record has its orientation
_KEPT = ("vel", "corr", "amp", "pressure", "range", "beam2inst_orientmat")
_EXTRAS = {"pressure": "pressure", "correlation": "corr", "amplitude": "amp"}
_READERS = {"nortek": "read_nortek", "nortek2": "read_signature", "rdi": "read_rdi"}
_AXES = {"inst": "instrument"}
_FINE_COUNTS = 0b10  # in a record's status: the velocities count 0.1 mm/s, and not 1 mm/s


def read_nortek(path: Path, notes: list[str]) -> Iterator[Archive]:
    """Blocks of samples, under MHKiT's names."""
    stray = undated = samples = 0
    with path.open("rb") as file:
        head = configuration(path, file)
        vector = head[4:7].upper() == b"VEC"
        clock = SampleClock(file, 512 / (_word(head, _INTERVAL) or 1)) if vector else None
        if clock and clock.slips:
            notes.append(
                f"{path.name}: {count(clock.slips, 'second')} of the clock held a sample more or "
                f"fewer than the others. Spaced the samples evenly, at {clock.rate:.6g} Hz."
            )
        for records, lost in nortek.blocks(file):
            if np.isin(records.kinds, list(nortek.CONFIGURATION)).any():
                raise InputError(f"{path} holds more than one deployment. Split it into files.")
            stray += lost
            wanted = int((records.kinds == (nortek.SAMPLE if vector else nortek.PROFILE)).sum())
            archive = None
            if wanted and clock:
                archive = _vector(path, head, records, clock)
            elif wanted:
                archive = _profiles(path, head, records)
            found = archive.variables["time"].shape[0] if archive else 0
            if archive:
                yield archive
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


def configuration(path: Path, file: BinaryIO) -> bytes:
    """Read the records with which a file of the classic format starts."""
    head = file.read(_HEAD)
    if nortek.scan(head).kinds.tolist() != list(nortek.CONFIGURATION):
        raise InputError(f"{path}: its Nortek configuration is damaged or cut short.")
    return head


def _word(head: bytes, place: int) -> int:
    return int.from_bytes(head[place : place + 2], "little")


def _vector(path: Path, head: bytes, records: Records, clock: SampleClock) -> Archive | None:
    clocks, _ = nortek.sample_clocks(records)
    dated = clocks >= 0
    if not dated.any():
        return None
    samples = np.flatnonzero(records.kinds == nortek.SAMPLE)[dated]
    rows = records.table(samples, 24)
    used, place = np.unique(clocks[dated], return_inverse=True)
    system = records.table(used, 28)
    # MHKiT mistimes bursts, and drops the samples that it cannot time. It is shown no bursts.
    steady = bytearray(head)
    steady[_SAMPLES_PER_BURST] = bytes(2)
    decoded = decode_rows(path, bytes(steady) + system[0].tobytes(), rows)
    angles = system[:, 14:20].copy().view("<i2").T[:, place] / 10
    more = dict(zip(ATTITUDE, angles, strict=True)) | {"status": system[place, 23]}
    if (matrices := _imu_matrices(records, samples)) is not None:
        more = {name: _attitude(matrices, name) for name in more}
    return _archive(path, decoded, *clock.times(records), more)


def _imu_matrices(records: Records, samples: np.ndarray) -> np.ndarray | None:
    """The orientation that follows each sample, as (x y z, east north up, sample), if any does."""
    imu = np.flatnonzero(records.kinds == nortek.IMU)
    offset = _IMU_MATRIX.get(int(records.data[records.starts[imu[0]] + 5])) if len(imu) else None
    if offset is None:
        return None
    imu = imu[(records.ends - records.starts)[imu] >= offset + 36]
    if not len(imu):
        return None
    nearest = imu[np.minimum(np.searchsorted(imu, samples), len(imu) - 1)]
    stored = records.table(nearest, offset + 36)[:, offset:].copy().view("<f4").T.reshape(3, 3, -1)
    # The unit's own axes are the Vector's z, y and -x, and it counts north, east and down.
    x, y, z = -stored[2], stored[1], stored[0]
    return np.array([[east, north, -down] for north, east, down in (x, y, z)], float)


def _attitude(matrices: np.ndarray, name: str) -> np.ndarray:
    """The heading, pitch, roll (°) or status that a compass would give for these orientations."""
    x, y, z = matrices
    down = z[2] < 0
    if name == "status":  # Its lowest bit says that z points down, and 0 means no reading.
        return np.where(np.isnan(z[2]), 0, np.where(down, 0b101, 0b100))
    angles = {
        "heading": np.arctan2(x[0], x[1]) % (2 * np.pi),
        "pitch": np.arctan2(x[2], np.hypot(x[0], x[1])),
        "roll": np.where(down, np.arctan2(-y[2], -z[2]), np.arctan2(y[2], z[2])),
    }
    return np.degrees(angles[name])


def _profiles(path: Path, head: bytes, records: Records) -> Archive:
    which = np.flatnonzero(records.kinds == nortek.PROFILE)
    sizes = (records.ends - records.starts)[which]
    rows = records.table(which[sizes == sizes[0]], sizes[0])
    decoded = decode_rows(path, head, rows)
    # MHKiT rounds the cell size to a centimetre, and takes every count for 1 mm/s.
    per_cell, per_blank = _HR_LENGTHS[_word(head, _KILOHERTZ)]
    cell = _word(head, _CELL) / 256 * per_cell * _SLANT
    nearest = _word(head, _BLANKING) * per_blank * _SLANT
    beams, cells = decoded["vel"].shape[:2]
    counts = rows[:, 54 : 54 + 2 * beams * cells].copy().view("<i2").T.reshape(beams, cells, -1)
    fine = (rows[:, 25] & _FINE_COUNTS > 0) | bool(_word(head, _MODE) & _FINE_MODE)
    decoded["vel"].values = counts * np.where(fine, 1e-4, 1e-3).astype(np.float32)
    decoded = decoded.assign_coords(range=nearest + cell * np.arange(cells))
    del decoded.attrs["cell_size"]
    milliseconds = rows[:, 10:12].copy().view("<u2")[:, 0]
    more = {name: decoded[name].values for name in (*ATTITUDE, "status")}
    return _archive(path, decoded, clock_times(rows), milliseconds / 1000, more)


def decode(path: Path, reader: str, data: bytes, samples: int, **keys: Any) -> Any:
    """What one of MHKiT's readers makes of these bytes, which hold at least so many samples."""
    try:
        module = import_module(f"mhkit.dolfyn.io.{reader}")
    except ImportError:
        raise InputError(
            f"{path} is a Nortek or an RDI file, and reading it needs MHKiT. Install seatrial with "
            "its `nortek` extra, or run: pip install mhkit"
        ) from None
    read = getattr(module, _READERS[reader])
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        mended = Path(folder) / "block"
        mended.write_bytes(data)
        try:
            with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
                decoded = read(str(mended), userdata=False, **keys)
            if samples and decoded.sizes["time"] < samples:
                raise ValueError(f"it gave {decoded.sizes['time']} of {samples} samples")
        except Exception as error:  # noqa: BLE001 (MHKiT raises plain Exception)
            raise InputError(f"{path}: MHKiT cannot decode it ({error}).") from None
    return decoded


def decode_rows(path: Path, head: bytes, rows: np.ndarray) -> Any:
    """Decode records of the classic format, a row each, which follow that configuration."""
    data = head + rows.tobytes() + rows[-1].tobytes()  # MHKiT may drop the last
    return decode(path, "nortek", data, len(rows), nens=len(rows) + 1).isel(time=slice(len(rows)))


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


def usual_extras(archive: Archive) -> dict[str, tuple[str]]:
    """The variables that come with the velocity in MHKiT's decoding, by our keys."""
    usual = _EXTRAS | {name: name for name in (*ATTITUDE, "status")}
    if str(archive.attrs.get("pressure_sensor")).lower() == "no":
        del usual["pressure"]
    return {key: (name,) for key, name in usual.items() if name in archive.variables}


def rounds_cells(attrs: Mapping[str, Any]) -> bool:
    """Whether the ranges rest on an HR profiler's cell size, rounded to a centimetre."""
    size = attrs.get("cell_size")
    return "hr_profile" in attrs and isinstance(size, float | np.floating) and _is_whole(100 * size)


def instrument_facts(archive: Archive, source: Source, notes: list[str]) -> dict[str, Any]:
    axes = str(archive.attrs["coord_sys"])
    facts: dict[str, Any] = {"axes": _AXES.get(axes, axes)}
    for fact, name in {"beam_matrix": "beam2inst_orientmat", "range": "range"}.items():
        if name in archive.variables:
            facts[fact] = archive.variables[name].whole().astype(float).tolist()
    size = source.setting("cell_size")
    if not rounds_cells(archive.attrs) or "range" not in facts:
        return facts
    rounded = float(archive.attrs["cell_size"])
    if size is None:
        notes.append(
            f"{archive.path.name}: MHKiT rounds the cell size to a centimetre, here to "
            f"{rounded:g} m, so the last cell's range may be {0.005 * len(facts['range']):.2g} m "
            "off. Read the raw file, or set `cell_size`."
        )
    elif abs(size - rounded) > 0.00501:
        raise InputError(
            f"{archive.path} has cells of {rounded:g} m, to the nearest centimetre, but "
            f"cell_size = {size:g}. Give it in metres."
        )
    else:
        facts["range"] = (facts["range"][0] + size * np.arange(len(facts["range"]))).tolist()
    return facts


def use_imu(archive: Archive) -> Archive:
    """A Vector with an IMU has zeros for its compass, and its orientation in a matrix."""
    matrix = archive.variables.get("orientmat")
    if not (matrix and str(archive.attrs.get("has_imu")) == "1" and len(matrix.shape) == 3):
        return archive

    def read(name: str, key: Key) -> np.ndarray:
        return _attitude(matrix.read((slice(None), slice(None), *key)).astype(float), name)

    variables = {
        name: Variable(name, matrix.shape[2:], partial(read, name), matrix.dims[2:])
        for name in (*ATTITUDE, "status")
    }
    return replace(archive, variables=archive.variables | variables)


def correct_velocities(archive: Archive, notes: list[str]) -> Archive:
    """MHKiT takes a profile's counts for mm/s, even where the status says 0.1 mm/s."""
    velocity, status = (archive.variables.get(name) for name in ("vel", "status"))
    if not (velocity and status and "cell_size" in archive.attrs and len(status.shape) == 1):
        return archive
    if not (np.nan_to_num(status.read((slice(0, 64),))).astype(int) & _FINE_COUNTS).any():
        return archive
    if not _is_whole(1000 * velocity.read(tuple(slice(0, 64) for _ in velocity.shape))):
        notes.append(
            f"{archive.path.name}: the instrument counted 0.1 mm/s, which MHKiT 1.1 takes for "
            "1 mm/s. If these velocities have not been corrected, set scale = 0.1."
        )
        return archive
    notes.append(f"{archive.path.name}: divided the velocities by 10, as they count 0.1 mm/s.")

    def read(key: Key) -> np.ndarray:
        return velocity.read(key) / 10

    return replace(archive, variables=archive.variables | {"vel": replace(velocity, read=read)})


def _is_whole(values: Any) -> bool:
    return not np.any(np.abs(values - np.rint(values)) > 0.004)
