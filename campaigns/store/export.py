"""raw/ again as CSV or MATLAB files, for chains in other languages."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from ...pipeline.engine.runner import Runner, task
from ...records.atomic import replacing
from ...records.netcdf import read_record
from ..config.schema import Campaign
from .folder import EXPORT, RawIndex


def export(
    campaign: Campaign, indexes: dict[str, RawIndex], folder: Path, form: str, run: Runner
) -> None:
    """Write export/NAME/, with a file a burst and the setup that a chain may know."""
    tasks = []
    for setup in campaign.deployment().instruments:
        source, target = folder / "raw" / setup.key, folder / EXPORT / setup.key
        files = [source / name for name in indexes[setup.key].files]
        first = read_record(files[0])
        known = {
            "setup": setup.model_dump(mode="json", exclude_none=True),
            "channels": {
                str(n): c.values.tolist() for n, c in first.coords.items() if "time" not in c.dims
            },
            "dimensions": {str(n): dict(v.sizes) for n, v in first.data_vars.items()},
            "units": {
                str(n): v.attrs["units"] for n, v in first.variables.items() if "units" in v.attrs
            },
        }
        target.mkdir(parents=True)
        (target / "setup.json").write_text(json.dumps(known, indent=1), "utf-8")
        tasks += [task(_export_burst, file, target / f"{file.stem}.{form}") for file in files]
    run("Exporting", tasks)


def _export_burst(raw: Path, path: Path) -> None:
    record = read_record(raw)
    with replacing(path) as temporary, temporary.open("wb") as file:
        if path.suffix == ".mat":
            # MATLAB's integer arithmetic saturates, and its users expect doubles.
            arrays = {str(n): v.values.astype(float) for n, v in record.variables.items()}
            scipy.io.savemat(file, arrays, oned_as="row")
        else:
            pd.DataFrame(_columns(record)).to_csv(
                file, index=False, na_rep="NaN", lineterminator="\n"
            )


def _columns(record: xr.Dataset) -> dict[str, Any]:
    """Time first. A variable with channels has the columns NAME_1, NAME_2 and so on."""
    columns = {"time": record["time"].values}
    for name, variable in record.variables.items():
        if variable.dims == ("time",):
            columns[str(name)] = variable.values
        elif "time" in variable.dims:
            rows = np.reshape(variable.values, (-1, record.sizes["time"]))
            columns |= {f"{name}_{number}": row for number, row in enumerate(rows, 1)}
    return columns
