"""The files of a study: design.nc, design.csv and the recommended campaign."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from ...pipeline.report.tables import write_csv
from ...pipeline.results import labels, quantity
from ...records.errors import InputError
from ..config.code import functions_in
from ..config.files import as_toml, load, named_files
from ..processing import provenance
from .accuracy import Accuracy, BudgetLine, StudyResults, error_units, is_long_run
from .options import as_text, describe
from .schema import FORMAT_VERSION

_IN_ERROR_UNITS = {
    "bias": "mean error",
    "bias_ci": "half-width of the 95% interval of the bias",
    "spread": "standard deviation of the error",
    "error95": "size that the error stays below in 95% of deployments",
    "chance": "standard deviation of the truth between seas",
}
_SHARES = {
    "coverage": "share of the pipeline's 95% intervals that hold the truth",
    "answered": "share of seeds that give an estimate",
}
_DRAWS = {
    "estimate": "what the pipeline found",
    "estimate_low": "low end of the pipeline's 95% interval",
    "estimate_high": "high end of the pipeline's 95% interval",
    "truth": "true value for the waves recorded",
}


def as_dataset(found: StudyResults) -> xr.Dataset:
    study, options, by = found.study, found.options, ("option", "quantity")
    keys, numbers = list(options[0].settings), range(len(options))
    pairs = list(zip(study.quantity, found.quantities, strict=True))

    def mixed(dims: Any, values: Any, long_name: str, units: str = "error_units") -> xr.Variable:
        return xr.Variable(dims, values, {"long_name": long_name, "comment": f"in {units}"})

    def table(name: str) -> list[list[Any]]:
        return [[accuracy._asdict()[name] for accuracy in row] for row in found.accuracies]

    draws = np.array([measured.draws for measured in found.measured])
    chosen = found.choice(found.best[0]) if found.meets(found.best) else None
    variables = {
        **{name: mixed(by, table(name), text) for name, text in _IN_ERROR_UNITS.items()},
        **{name: quantity(by, table(name), "1", text) for name, text in _SHARES.items()},
        "verdict": labels(by, table("verdict"), "meets, fails or inconclusive; empty with no need"),
        "need": mixed("quantity", [wanted.need for wanted in study.quantity], "error allowed"),
        "long_run": quantity(
            "quantity",
            np.array([is_long_run(*pair) for pair in pairs], np.int8),
            "1",
            "1 if judged against the long-run value, 0 if against the waves recorded",
        ),
        **{
            name: mixed((*by, "seed"), draws[:, :, n], text, "quantity_units")
            for n, (name, text) in enumerate(_DRAWS.items())
        },
        "setting": labels(
            ("option", "key"),
            [[as_text(option.settings[key]) for key in keys] for option in options],
            "value of each varied key",
        ),
        "cost": quantity("option", [option.cost for option in options], "1", "the study's cost"),
        "data_volume": quantity(
            "option", [m.raw_bytes for m in found.measured], "byte", "size of the raw values"
        ),
        "checks_passed": quantity(
            "option", [m.passed for m in found.measured], "1", "share of seeds that pass --strict"
        ),
        "best": quantity(
            "option",
            np.array([found.choice(n) == chosen for n in numbers], np.int8),
            "1",
            "1 for the cheapest option that meets the need",
        ),
    }
    budgets = {(n, q): found.budget(n, q) for n in found.without for q in range(len(pairs))}
    sources = list(dict.fromkeys(source for budget in budgets.values() for source in budget))
    shares = np.full((len(options), len(pairs), len(sources), len(BudgetLine._fields)), np.nan)
    for place, budget in budgets.items():
        shares[place][[sources.index(source) for source in budget]] = list(budget.values())
    for n, name in enumerate(("bias", "spread")):
        text = f"{name} that each source contributes"
        variables[f"budget_{name}"] = mixed((*by, "source"), shares[..., n], text)

    campaign = options[0].campaign
    coords = {
        "option": labels("option", [describe(o.settings) for o in options], "option"),
        "quantity": labels("quantity", [wanted.label for wanted in study.quantity], "quantity"),
        "quantity_units": labels("quantity", [q.units for q in found.quantities], "its units"),
        "error_units": labels("quantity", [error_units(*p) for p in pairs], "units of its errors"),
        "key": labels("key", keys, "varied key"),
        "source": labels("source", sources, "source of error"),
        "seed": quantity(
            "seed", np.arange(study.seeds, dtype=np.int32), "1", "seed, less the attribute seed"
        ),
    }
    origin = replace(provenance(campaign), format_version=FORMAT_VERSION)
    return xr.Dataset(variables, coords, origin.attributes("design") | {"study": study.as_toml()})


def write_table(found: StudyResults, path: Path) -> None:
    """A row for each option and quantity."""
    pairs = list(zip(found.study.quantity, found.quantities, strict=True))
    rows = [
        [
            *(v if type(v) in (int, float) else as_text(v) for v in option.settings.values()),
            *(option.cost, round(measured.raw_bytes), wanted.label, error_units(wanted, known)),
            *(wanted.need, *accuracy),
        ]
        for n, (option, measured) in enumerate(zip(found.options, found.measured, strict=True))
        for (wanted, known), accuracy in zip(pairs, found.accuracies[n], strict=True)
    ]
    headings = ["cost", "data_volume", "quantity", "error_units", "need", *Accuracy._fields]
    write_csv(path, [*found.options[0].settings, *headings], rows)


def write_campaign(tables: dict[str, Any], home: Path, path: Path) -> None:
    """Write only the keys that were given, unless those hold paths, which start at `home`."""
    campaign = load(tables, None, home)
    text = as_toml(campaign)
    if not (named_files(campaign) or any(functions_in(campaign))):
        with suppress(InputError, TypeError):  # a profile's file; a value that TOML cannot hold
            if load(tables, None, path.parent) == campaign:
                text = "# Written by seatrial design.\n" + tomli_w.dumps(tables)
    path.write_text(text, "utf-8")
