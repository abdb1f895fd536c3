"""Write an archive's file, and tell whether a file is one that may be replaced."""

import hashlib
import os
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ...records.errors import InputError
from .flags import TESTS
from .spectra import Spectra

_CHECKSUM = "seatrial_checksum"  # of all else in the file, by which a later edit shows
_VALUES_AT_ONCE = 2**20


def write_archive(archive: xr.Dataset, spectra: Spectra | None, path: Path) -> None:
    if spectra:
        archive = archive.assign_coords(spectra.coordinates())
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in archive.variables.items():
        if variable.dtype.kind in "UO":
            encoding[name] = {"dtype": "S1", "char_dim_name": f"{name}_length"}
        elif name in archive.coords or name == "time_bounds":
            encoding[name] = {"_FillValue": None}
    archive["time_bounds"].encoding["coordinates"] = None
    try:
        archive.to_netcdf(path, engine="netcdf4", encoding=encoding)
        with netCDF4.Dataset(path, "a") as file:
            if spectra:
                _write_spectra(file, archive, spectra)
        with netCDF4.Dataset(path, "a") as file:
            file.setncattr(_CHECKSUM, _checksum(file))
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"cannot write in {path.parent} ({error}); is the disk full?") from error


def _write_spectra(file: Any, archive: xr.Dataset, spectra: Spectra) -> None:
    sizes = spectra.sizes
    chunk = [size if dim in ("freq", "dir") else 1 for dim, size in sizes.items()]
    efth = file.createVariable(
        "efth", "f4", tuple(sizes), zlib=True, complevel=1, chunksizes=chunk, fill_value=np.nan
    )
    efth.set_var_chunk_cache(size=_VALUES_AT_ONCE)
    places = [n for n, c in archive.coords.items() if n not in sizes and set(c.dims) <= set(sizes)]
    flagged = [n for n in ("hm0", "wave_from_direction", "wave_direction") if n in archive]
    if "dir" not in sizes:
        flagged = flagged[:1]
    flags = [archive[name].attrs["ancillary_variables"].split()[0] for name in flagged]
    links = {"coordinates": places, "ancillary_variables": [*dict.fromkeys(flags), TESTS]}
    efth.setncatts(spectra.attributes() | {k: " ".join(map(str, v)) for k, v in links.items()})
    for bursts, values in spectra.slabs():
        efth[..., bursts] = values


def refuse_to_replace(path: Path, campaign: str) -> None:
    """Refuse a path that holds anything but an unchanged archive of the same campaign."""
    if not os.path.lexists(path):
        return
    advice = "Move it, or choose another folder"
    try:
        if path.is_symlink() or not path.is_file():
            raise OSError
        with netCDF4.Dataset(path) as file:
            written, owner = file.getncattr(_CHECKSUM), file.getncattr("campaign")
            unchanged = written == _checksum(file)
    except (OSError, AttributeError, RuntimeError):
        raise InputError(
            f"{path} is in the way, and is not an archive that seatrial wrote. {advice}"
        ) from None
    if not unchanged:
        raise InputError(f"{path} has been changed since seatrial wrote it. {advice}")
    if owner != campaign:
        raise InputError(f"{path} is the archive of another campaign, {owner!r}. {advice}")


def _checksum(file: Any) -> str:
    """Return a checksum of the attributes and the values, as they are stored."""
    digest = hashlib.sha256(repr(sorted(file.groups)).encode())
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    for owner in (file, *file.variables.values()):
        for name in sorted(set(owner.ncattrs()) - {_CHECKSUM}):
            digest.update(name.encode() + np.asarray(owner.getncattr(name)).tobytes())
    for name, variable in file.variables.items():
        digest.update(f"{name}{variable.dimensions}".encode())
        if variable.ndim < 2:
            digest.update(np.asarray(variable[...]).tobytes())
            continue
        variable.set_var_chunk_cache(size=_VALUES_AT_ONCE)
        step = max(_VALUES_AT_ONCE // max(int(np.prod(variable.shape[:-1])), 1), 1)
        for first in range(0, variable.shape[-1], step):
            digest.update(variable[..., first : first + step].tobytes())
    return digest.hexdigest()
