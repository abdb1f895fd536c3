"""Read a Vectrino Profiler's record, as Nortek's software exports it to MATLAB."""

from datetime import UTC, datetime

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import Dimension
from ..archive import Archive
from ..recording import Floats, Piece, Stamps, count, report_damage

_SWEET_SPOT = 0.05  # m from the transmitter, where the four beams cross


def is_vectrino_profiler(archive: Archive) -> bool:
    return {"Data.Profiles_Range", "Data.Profiles_TimeStamp"} <= archive.variables.keys()


def read_vectrino_profiler(
    archive: Archive, source: Source, dimension: Dimension, notes: list[str]
) -> Piece:
    """Every cell for a profile, or the cell at the sweet spot for a point.

    The components are X, Y and Z1. Z1 comes from the same two beams as X, so from the same water.
    """
    path = archive.path
    if dimension != "velocity" or "beam" in source.coordinates:
        raise InputError(f'{path} is from a Vectrino Profiler. Use kind = "velocity_profile".')
    if source.units not in (None, "m/s") or source.time or source.extras:
        raise InputError(
            f"{path} is from a Vectrino Profiler, and states its own units, times and "
            "correlations. Remove those keys, or name the variables to read in `columns`."
        )
    with report_damage(path, "a Vectrino Profiler's export", KeyError, ValueError, IndexError):
        distance, stamps = _data(archive, "Range").ravel(), _data(archive, "TimeStamp").ravel()
        shape = len(stamps), len(distance)
        velocity = _velocity(archive, shape)
        extras = {
            "correlation": _of_beams(archive, "CorBeam", shape) / 100,
            "snr": _of_beams(archive, "SNRBeam", shape),
        }
        start = float(_data(archive, "HostTime").ravel()[0])
        epoch = datetime.fromtimestamp(start, UTC)
    _note_weak_spots(archive, shape, notes)

    facts: dict[str, object] = {"axes": "instrument"}
    if source.coordinates:
        cells = np.argsort(-distance)  # from the bed up
        facts |= {"range": distance[cells].round(6).tolist(), "components": "uvw"}
    else:
        cells = np.argsort(np.abs(distance - _SWEET_SPOT))[:1]
        del extras["snr"]
        notes.append(
            f"{path.name}: took the cell at {1e3 * distance[cells[0]]:.1f} mm, which is nearest to "
            'the sweet spot. kind = "velocity_profile" reads every cell.'
        )
    rows = {key: each[:, cells].reshape(-1, len(stamps)) for key, each in extras.items()}
    if source.coordinates:
        rows["bed_distance"] = _bed_distance(archive, stamps)[None]
    values = np.vstack([velocity[:, cells].reshape(-1, len(stamps)), *rows.values()])
    return Piece(
        path,
        [f"{axis} at {1e3 * distance[cell]:.1f} mm" for axis in "XYZ" for cell in cells],
        values,
        np.ones(len(values)),
        np.arange(len(stamps)) + 1,
        # The instrument's own stamps are even. The computer's give only the date.
        Stamps(stamps - stamps[0], epoch, absolute=True),
        "m/s",
        "sample",
        extras={key: len(each) for key, each in rows.items()},
        facts=facts,
    )


def _data(archive: Archive, name: str, group: str = "Data.Profiles") -> Floats:
    return archive.variables[f"{group}_{name}"].whole().astype(float)


def _of_beams(archive: Archive, name: str, shape: tuple[int, int]) -> Floats:
    """A quantity of the four beams, as (beam, cell, time)."""
    return np.array([_data(archive, f"{name}{beam}").reshape(shape).T for beam in "1234"])


def _velocity(archive: Archive, shape: tuple[int, int]) -> Floats:
    """X, Y and Z1 as (component, cell, time). Each cell has its own matrix from the beams."""
    if "Data.Profiles_VelX" in archive.variables:
        return np.array([_data(archive, f"Vel{n}").reshape(shape).T for n in ("X", "Y", "Z1")])
    matrices = _data(archive, "calibrationMatrix", "Config.ProbeCalibration").reshape(-1, 4, 4)
    if len(matrices) != shape[1]:
        raise InputError(
            f"{archive.path} is along the beams, and only {len(matrices)} of its {shape[1]} cells "
            "are calibrated. Export it in XYZ coordinates."
        )
    return np.einsum("cib,bct->ict", matrices[:, :3], _of_beams(archive, "VelBeam", shape))


def _bed_distance(archive: Archive, stamps: Floats) -> Floats:
    """From the transmitter to the bed (m) at each sample; NaN unless most checks found the bed."""
    if "Data.BottomCheck_BottomDistance" in archive.variables:
        distance = _data(archive, "BottomDistance", "Data.BottomCheck").ravel()
        found = distance > 0
        if 2 * found.sum() > len(found):
            time = _data(archive, "TimeStamp", "Data.BottomCheck").ravel()
            return np.interp(stamps, time[found], distance[found])
    return np.full(len(stamps), np.nan)


def _note_weak_spots(archive: Archive, shape: tuple[int, int], notes: list[str]) -> None:
    if "Data.Profiles_DataQualityBeam1" not in archive.variables:
        return
    marked = (_of_beams(archive, "DataQualityBeam", shape) == 1).any(axis=0)
    if cells := int(np.sum(marked.mean(axis=-1) > 0.1)):
        notes.append(
            f"{archive.path.name}: the instrument marks a possible weak spot in "
            f"{count(cells, 'cell')}. Look at their correlation."
        )
