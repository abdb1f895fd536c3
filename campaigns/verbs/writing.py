"""Write the results, the report, campaign.toml and exported records in an output folder."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.plotting import Drawing, Picture
from ...pipeline.report.page import Part, parts_of, render
from ...pipeline.report.tables import write_tables
from ...records.atomic import replacing
from ...records.errors import InputError
from ...records.netcdf import read_record, write_results
from ..config.files import as_toml, load
from ..config.schema import FORMAT_VERSION, Campaign
from ..kinds import kinds
from ..processing import provenance
from ..simulation.solving import PICTURE
from ..store.folder import EXPORT
from ..store.index import RawIndex
from ..store.ownership import edited, written_in
from ..store.paths import is_plain
from ..store.report import REPORT
from ..store.reuse import cache_of
from ..truth.report import crossing, recovered
from .outcome import Outcome
from .results import outcome_of

_CAMPAIGN = "campaign.toml"


def write_outcome(
    campaign: Campaign,
    groups: Sequence[Group],
    folder: Path,
    run: Runner,
    report: bool,
    source: Path | None = None,
    notes: Sequence[str] = (),
) -> Outcome:
    """Write results.nc, validation.json, tables/ and, if `report`, report.html.

    `source` is the folder of the raw records. If they have a truth, the report shows it.
    """
    simulated = _simulated_parts(campaign, groups, source, folder, run) if report and source else []
    parts = parts_of(groups, campaign.deployment(), simulated)
    outcome, origin = outcome_of(campaign, groups, parts, notes), provenance(campaign)
    validation = {
        "format_version": FORMAT_VERSION,
        "checks": [check.as_json() for check in outcome.checks],
        "skipped": outcome.skipped,
    }
    text = json.dumps(validation, indent=1, allow_nan=False)
    (folder / "validation.json").write_text(text, "utf-8")
    datasets = {group.key: group.findings.dataset for group in groups}
    rows = {group.key: group.rows() for group in groups}
    write_results(datasets, rows, folder / "results.nc", origin)
    write_tables(groups, origin.start, folder / "tables")
    if report:
        drawn = _draw_parts(parts, run)
        page = render(groups, drawn, origin, as_toml(campaign), campaign.description, notes)
        (folder / REPORT).write_text(page, "utf-8")
    return outcome


def _simulated_parts(
    campaign: Campaign, groups: Sequence[Group], source: Path, folder: Path, run: Runner
) -> list[Part]:
    """Return the parts of the report that only a simulation can give."""
    if campaign.recorded:
        return [crossing(folder / "twin" / PICTURE)]
    references = {
        setup.key: reference
        for setup in campaign.instrument
        if (source / "truth" / setup.key).is_dir() and (reference := kinds()[setup.kind].truth)
    }
    beside = recovered(groups, references, campaign.deployment(), source, cache_of(folder), run)
    return [beside, crossing(source / "truth" / PICTURE)]


def _draw_parts(parts: Sequence[Part], run: Runner) -> list[tuple[Part, list[Picture]]]:
    done = iter(run("Drawing", [task(_draw, draw) for part in parts for draw in part.drawings]))
    drawn = []
    for part in parts:
        pictures = [next(done) for _ in part.drawings]
        drawn.append((part, [picture for picture in pictures if picture]))
    return drawn


def _draw(drawing: Drawing) -> Picture | None:
    from ...pipeline.rendering import picture_of  # matplotlib is slow to import

    return picture_of(drawing)


def write_campaign(campaign: Campaign, folder: Path, staging: Path) -> None:
    """Write campaign.toml in `staging`, unless the user's own in `folder` says the same."""
    text = as_toml(campaign)
    if not _user_wrote(folder, text):
        (staging / _CAMPAIGN).write_text(text, "utf-8")


def _user_wrote(folder: Path, text: str) -> bool:
    """Whether the folder has the campaign `text` in a file that the user wrote or changed."""
    if not is_plain(folder, _CAMPAIGN):
        return False
    if not edited(folder, {_CAMPAIGN: written_in(folder).get(_CAMPAIGN, "")}):
        return False
    try:
        return as_toml(load(folder / _CAMPAIGN, counted=False)) == text
    except InputError:
        return False


def export_records(
    campaign: Campaign, indexes: Mapping[str, RawIndex], folder: Path, form: str, run: Runner
) -> None:
    """Write raw/ again in export/, as "csv" or "mat", with the setup that a user may know."""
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
