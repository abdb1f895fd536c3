"""What commit 3fb6b45 wrote still opens, and gives the same results unless they were wrong."""

import json
import re
import shutil
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

OLD = Path(__file__).parent / "released" / "3fb6b45"
SIMULATED = ["tripod", "layer", "velocimeter", "flume", "cells"]
# Of a variable's largest value. The fits stop at about 1e-4, and some work in single precision.
TOLERANCE = 1e-3
# Results that were wrong, as patterns of "folder/file: /group name". They keep their names,
# dimensions and units, and other tests hold their values.
CORRECTED = {
    **dict.fromkeys(
        (
            f"*-output/{records}/{kind}/*"
            for records in ("raw", "truth")
            for kind in ("cdp", "ldv", "bass", "aquadopp_hr")
        ),
        "the simulated eddies of the wave boundary layer were too weak, and had no stress",
    ),
    "*[ _]te": "Welch's segments smeared the low frequencies",
    "*[ _]te_ci*": "the same",
    "*_spread": "eddies and noise counted as spread",
    "*minor_share": "white noise counted as waves",
    "*spectral_width": "the same",
    "*/cdp *dissipation*": "near the bed it was too low, as the largest eddies are missing there",
    "*/cdp *fit_high": "the same",
    "*/cdp *fit_low": "the same",
    "*noise_floor": "the same",
    "*turbulence_fit": "the same",
    **dict.fromkeys(
        (
            f"{where} *{name}*"
            for where in ("*gauges-output/*", "process")
            for name in ("h_third", "h_rms", "t_zero", "t_third", "waves")
        ),
        "a dead band against noise merged the smallest waves of records that have no noise",
    ),
}
GROWN = re.compile(r"_ci(_sampling|_systematic)?$|^coverage$")  # many intervals were too narrow


def assert_holds(was, now, where):
    """Every variable is there, with its dimensions, units and values."""
    assert set(was.variables) - set(now.variables) == set(), where
    for name, old in was.variables.items():
        new, place = now.variables[name], f"{where} {name}"
        assert (new.dims, new.attrs.get("units")) == (old.dims, old.attrs.get("units")), place
        if any(fnmatch(place, pattern) for pattern in CORRECTED):
            continue
        if "setup_ci" in name:  # at the first gauge it is 0 by definition, and has no error
            old, new = (each.isel(gauge=slice(1, None)) for each in (old, new))
        if GROWN.search(name):
            assert not (np.isnan(new) & np.isfinite(old)).any(), place
            if not name.endswith(("_sampling", "_systematic")):  # one may pass to the other
                assert not (new < (1 - 10 * TOLERANCE) * old).any(), place
        elif old.dtype.kind == "f":
            scale = np.abs(old.values[np.isfinite(old.values)]).max(initial=0)
            if old.attrs.get("units", "").startswith("degree"):  # −180 is 180
                new = new - 360 * np.nan_to_num(np.round((new.values - old.values) / 360))
                scale = max(scale, np.degrees(1))
            if name.startswith("estimate_"):  # the ends of an interval, which Tp did not have
                new = new.where(np.isfinite(old))
            np.testing.assert_allclose(new, old, 0, TOLERANCE * scale + 1e-9, err_msg=place)
        elif old.dtype.kind in "UO" and name not in was.coords:  # a reason may be reworded
            np.testing.assert_array_equal(new == "", old == "", place)
        else:
            np.testing.assert_array_equal(new, old, place)


def assert_same_files(folder, *patterns):
    for pattern in patterns:
        files = sorted((OLD / folder.name).glob(pattern))
        assert files, pattern
        for old in files:
            new = folder / old.relative_to(OLD / folder.name)
            was, now = (xr.load_datatree(file, decode_times=False) for file in (old, new))
            for group in was.subtree:
                assert_holds(group.dataset, now[group.path].dataset, f"{new}: {group.path}")


def statuses(folder):
    checks = json.loads((folder / "validation.json").read_text("utf-8"))["checks"]
    return {(check["name"], check["status"]) for check in checks}


@pytest.mark.parametrize("name", [*SIMULATED, "gauges"])
def test_a_folder_replays_in_place_to_the_same_results(name, tmp_path):
    old = OLD / f"{name}-output"
    folder = shutil.copytree(old, tmp_path / old.name)
    (folder / "results.nc").write_bytes(b"")  # so that it cannot pass by being left alone
    st.replay(folder, folder, workers=1)
    assert_same_files(folder, "results.nc", "processed/*/*.nc")
    assert statuses(old) <= statuses(folder)
    for table in (old / "tables").glob("*.csv"):
        was, now = (pd.read_csv(place / "tables" / table.name) for place in (old, folder))
        assert set(was.columns) <= set(now.columns), table.name


@pytest.mark.parametrize("name", SIMULATED)
def test_a_campaign_simulates_the_same_records(name, tmp_path):
    folder = tmp_path / f"{name}-output"
    st.simulate(OLD / folder.name / "campaign.toml", folder, workers=1)
    assert_same_files(folder, "raw/*/*.nc", "truth/*/*.nc")


def test_a_study_gives_the_same_errors(tmp_path):
    folder = shutil.copytree(OLD / "study-design", tmp_path / "study-design")
    st.design(OLD / "study.toml", folder, workers=1)
    assert_same_files(folder, "design.nc")


def test_a_saved_raw_record_is_processed_as_it_was():
    results = st.process(xr.load_dataset(OLD / "measured.nc"))
    was = xr.load_dataset(OLD / "processed.nc")
    assert_holds(was, results, "process")
