"""Read an ADCP's files through MHKiT: Teledyne RDI's PD0, and Nortek's AD2CP and AWAC.

Whatever the vendor and the file's axes, the result is along the beams and positive away from the
head. The instrument's z then points the way that it looks, and RDI's x is that of its beam 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import pressure_scale
from ..archive import Archive
from ..cf import cf_stamps
from ..dataset import open_dataset
from ..recording import ATTITUDE, Floats, Piece, batch_rows, count
from . import adcp_records as scanning
from . import nortek, nortek_records

_BLOCK = 2**21  # bytes
_AWAC_PROFILE, _AWAC_WAVES = 0x20, (0x30, 0x36)
_AWAC_STATUS = 25  # the byte whose lowest bit says that it looks down
_RDI_FULL_CORRELATION, _DB_PER_COUNT = 128, 0.44
_OWN_KEYS = ("units", "time", "columns", "beam", "range", "correlation", "amplitude")


def is_decoded_adcp(archive: Archive) -> bool:
    """Whether it is MHKiT's decoding of a profiler with broad beams."""
    return archive.from_mhkit and {"vel", "range", "orientmat"} <= archive.variables.keys()


def decoded_blocks(path: Path, kind: str, notes: list[str]) -> Iterator[Archive]:
    """MHKiT's decoding of the file's sound ensembles, a block at a time."""
    read = {"PD0": _pd0, "AD2CP": _ad2cp, "AWAC": _awac}[kind]
    samples = 0
    with path.open("rb") as file:
        for decoded in read(path, file, notes):
            samples += decoded.sizes["time"]
            yield replace(open_dataset(decoded), path=path)
    if not samples:
        raise InputError(f"{path} has no whole profile with a right checksum. Copy it again.")


def _note_stray(path: Path, stray: int, notes: list[str]) -> None:
    if stray:
        notes.append(f"{path.name}: skipped {stray:,} bytes that are in no whole, sound record.")


def _pd0(path: Path, file: BinaryIO, notes: list[str]) -> Iterator[Any]:
    scanner, first = scanning.pd0_scanner(file), b""
    for block in scanning.in_blocks(iter(scanner), _BLOCK):
        first = first or block[0]  # which alone has all of a Sentinel V's settings
        # MHKiT may drop the last ensemble, and needs a few to find their size.
        decoded = nortek.decode(
            path, "rdi", first + b"".join(block) + 3 * block[-1], len(block) + 1
        )
        own = slice(1, len(block) + 1)
        yield decoded.isel(time=own, time_b5=own, missing_dims="ignore")
    _note_stray(path, scanner.stray, notes)


def _ad2cp(path: Path, file: BinaryIO, notes: list[str]) -> Iterator[Any]:
    scanner, settings, present = scanning.ad2cp_scanner(file), b"", set()
    for record in scanner:
        present.add(record[2])
        if record[2] == scanning.TEXT and b"GETPLAN" in record:
            settings = settings or record
    if not settings:
        raise InputError(f"{path}: its record of the instrument's settings is damaged or missing.")
    kinds = [kind for kind in (scanning.BURST, scanning.VERTICAL) if kind in present]
    if scanning.BURST not in present:
        kinds = [scanning.AVERAGE]
    elif scanning.AVERAGE in present:
        notes.append(f"{path.name}: took the bursts, and left out the averaged profiles.")
    for block in scanning.in_blocks(scanning.ad2cp_ensembles(scanner, kinds), _BLOCK):
        decoded = nortek.decode(path, "nortek2", settings + b"".join(block), 0)
        if kinds == [scanning.AVERAGE]:
            names = [name for name in decoded.variables if name.endswith("_avg")]
            decoded = decoded.rename({name: name.removesuffix("_avg") for name in names})
        yield decoded
    _note_stray(path, scanner.stray, notes)


def _awac(path: Path, file: BinaryIO, notes: list[str]) -> Iterator[Any]:
    head, stray, waves = nortek.configuration(path, file), 0, 0
    for records, lost in nortek_records.blocks(file):
        stray, waves = stray + lost, waves + int(np.isin(records.kinds, _AWAC_WAVES).sum())
        which = np.flatnonzero(records.kinds == _AWAC_PROFILE)
        if not len(which):
            continue
        sizes = (records.ends - records.starts)[which]
        if np.ptp(sizes):
            raise InputError(f"{path} holds more than one deployment. Split it into files.")
        rows = records.table(which, int(sizes[0]))
        decoded = nortek.decode_rows(path, head, rows)
        looks_down = np.mean(rows[:, _AWAC_STATUS] % 2) > 0.5
        yield decoded.assign_attrs(orientation="down" if looks_down else "up")
    _note_stray(path, stray, notes)
    if waves:
        notes.append(
            f"{path.name}: left out {count(waves, 'sample')} of wave bursts, which are not read."
        )


def read_decoded(archive: Archive, source: Source, notes: list[str]) -> Iterator[Piece]:
    """Rows are all the cells of one beam after another, and then the extras."""
    if given := [key for key in _OWN_KEYS if source.setting(key) is not None]:
        raise InputError(f"{archive.path} is from an ADCP, and needs no `{given[0]}`. Remove it.")
    head = _Head(archive)
    variables, ranges = archive.variables, head.ranges
    facts = {
        "components": "beams",
        "beam": np.repeat(np.arange(head.beams), len(ranges)).tolist(),
        "range": np.tile(ranges, head.beams).tolist(),
        **head.geometry(),
    }
    if "ambiguity_vel" in archive.attrs and archive.attrs["coord_sys"] == "beam":
        facts["ambiguity"] = float(archive.attrs["ambiguity_vel"])
    series = {"pressure": "pressure", "surface_range": "ast_dist_alt"}
    series = {
        key: name
        for key, name in series.items()
        if name in variables and variables[name].dims == ("time",) and source.setting(key) != ()
    }
    if not head.has_port:
        series.pop("pressure", None)
    if "pressure" in series:
        facts |= {"pressure_units": "dbar", "pressure_is": "gauge"}
    if archive.attrs["coord_sys"] != "beam":
        notes.append(f"{archive.path.name}: turned the velocities back to the beams.")
    if "vel_b5" in variables and head.vertical_cells is None:
        notes.append(f"{archive.path.name}: left out the vertical beam, which has other times.")

    names = [
        f"beam {beam + 1} at {at:g} m"
        for beam, at in zip(facts["beam"], facts["range"], strict=True)
    ]
    clock, step = variables["time"], batch_rows(3 * len(names))
    for first in range(0, clock.shape[0], step):
        rows = slice(first, first + step)
        extras = head.echo(rows) | {key: _read(archive, name, rows) for key, name in series.items()}
        if "pressure" in extras:
            extras["pressure"] = extras["pressure"] * pressure_scale("dbar")
        extras = {
            key: each.reshape(-1, each.shape[-1])
            for key, each in (extras | head.attitude(rows)).items()
        }
        values = np.vstack([head.velocity(rows).reshape(len(names), -1), *extras.values()])
        counts = clock.read((rows,)).astype(float)
        timed = np.isfinite(counts)
        stamps = cf_stamps(archive.where(clock), clock, counts[timed], notes)
        lines, sizes = first + 1 + np.flatnonzero(timed), np.ones(len(values))
        piece = Piece(archive.path, names, values[:, timed], sizes, lines, stamps, "m/s", "sample")
        yield replace(piece, extras={key: len(each) for key, each in extras.items()}, facts=facts)


def _read(archive: Archive, name: str, rows: slice) -> Floats:
    variable = archive.variables[name]
    return variable.read((*[slice(None)] * (len(variable.shape) - 1), rows)).astype(float)


class _Head:
    """A vendor's signs and axes, as MHKiT leaves them."""

    def __init__(self, archive: Archive) -> None:
        self.archive, attrs, variables = archive, archive.attrs, archive.variables
        if attrs["coord_sys"] not in ("beam", "inst", "earth"):
            raise InputError(
                f"{archive.path} is in {attrs['coord_sys']} axes. Save it along the beams, or in "
                "the instrument's or the earth's axes."
            )
        self.is_rdi = "rdi" in str(attrs.get("inst_make")).lower()
        self.from_beams = variables["beam2inst_orientmat"].whole().astype(float)
        if variables["vel"].shape[0] != len(self.from_beams) or len(self.from_beams) < 3:
            raise InputError(f"{archive.path} does not have all of its slanted beams.")
        # RDI's beams count toward the head, and its z points away from the water.
        self.sign = -1 if self.is_rdi else 1
        self.flip = np.array([self.sign, 1, self.sign])
        self.has_port = str(attrs.get("pressure_sensor")).lower() != "no"
        if self.is_rdi:
            self.has_port = str(attrs.get("sensors_avail", "1" * 8))[2:3] == "1"
        ranges = variables["range"].whole().astype(float)
        # A user may have added the head's height to a Nortek's ranges. RDI's own has that name.
        self.ranges = (ranges - (0 if self.is_rdi else float(attrs.get("range_offset", 0)))).round(
            4
        )
        self.vertical_cells = None
        if "vel_b5" in variables and variables["vel_b5"].shape[-1] == variables["vel"].shape[-1]:
            apart = np.abs(ranges[:, None] - variables["range_b5"].whole())
            near = apart.min(axis=1) <= float(attrs["cell_size"]) / 2
            self.vertical_cells = np.where(near, apart.argmin(axis=1), -1)
        self.beams = len(self.from_beams) + (self.vertical_cells is not None)

    @property
    def _has_two_w(self) -> bool:
        """A Signature's last two components are both w. RDI's last is the error velocity."""
        return len(self.from_beams) == 4 and not self.is_rdi

    def geometry(self) -> dict[str, list[float]]:
        to_axes = self.from_beams[:3].copy()
        if self._has_two_w:
            to_axes[2] = self.from_beams[2:].mean(axis=0)
        x, y, z = (self.sign * np.linalg.pinv(to_axes) * self.flip).T
        vertical = [0.0] * (self.vertical_cells is not None)
        return {
            "beam_angle": np.degrees(np.arctan2(np.hypot(x, y), z)).round(1).tolist() + vertical,
            "beam_azimuth": (np.degrees(np.arctan2(y, x)).round(1) % 360).tolist() + vertical,
        }

    def _axes(self, rows: slice) -> Floats:
        """The vendor's axes as (x y z, east north up, time)."""
        axes = _read(self.archive, "orientmat", rows)
        if not self.is_rdi and self.archive.attrs.get("orientation") == "down":
            return axes * np.array([1, -1, -1])[:, None, None]
        return axes

    def attitude(self, rows: slice) -> dict[str, Floats]:
        x, y, z = self._axes(rows) * self.flip[:, None, None]
        heading = np.arctan2(x[0], x[1]) % (2 * np.pi)
        angles = heading, np.arctan2(x[2], np.hypot(x[0], x[1])), np.arctan2(y[2], z[2])
        return dict(zip(ATTITUDE, np.degrees(angles), strict=True))

    def velocity(self, rows: slice) -> Floats:
        """Away from the head, as (beam, cell, time)."""
        values, axes = _read(self.archive, "vel", rows), self.archive.attrs["coord_sys"]
        if axes != "beam":
            spare = np.nan_to_num(values[3:])
            if self._has_two_w:
                spare = (values[3:] - values[2]) / 2
                values[2] += spare[0]
            values = values[:3]
            if axes == "earth":
                turn = self._axes(rows)
                values = np.einsum("ijt,jct->ict", turn, values)
                spare = spare / turn[2, 2] if self._has_two_w else spare
            if self._has_two_w:
                values[2], spare = values[2] - spare[0], values[2] + spare
            values = np.tensordot(np.linalg.inv(self.from_beams), np.vstack([values, spare]), 1)
        return self.sign * self._with_vertical(values, "vel_b5", rows)

    def echo(self, rows: slice) -> dict[str, Floats]:
        """The correlation as a fraction, and the amplitude in dB, as far as the file has them."""
        in_counts = self.is_rdi or len(self.from_beams) == 3
        scales = {
            "correlation": ("corr", 1 / (_RDI_FULL_CORRELATION if self.is_rdi else 100)),
            "amplitude": ("amp", _DB_PER_COUNT if in_counts else 1.0),
        }
        found = {
            key: scale * self._with_vertical(_read(self.archive, name, rows), f"{name}_b5", rows)
            for key, (name, scale) in scales.items()
            if name in self.archive.variables
        }
        if "correlation" in found:
            found["correlation"] = np.minimum(found["correlation"], 1)
        return found

    def _with_vertical(self, slanted: Floats, name: str, rows: slice) -> Floats:
        if self.vertical_cells is None:
            return slanted
        vertical = np.full(slanted.shape[1:], np.nan)
        if name in self.archive.variables:
            own, has = _read(self.archive, name, rows), self.vertical_cells >= 0
            vertical[has] = own.reshape(-1, own.shape[-1])[self.vertical_cells[has]]
        return np.vstack([slanted, vertical[None]])
