"""Exported records in, and results from another language out."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

from seatrial.campaigns import InputError, score, simulate
from seatrial.campaigns.scoring.results_file import read_results

SHAPES = {"elevation": (2, 3), "flagged": (2, 3), "hm0": (2,), "tp": ()}


def read(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_results(path, SHAPES, ["elevation"], 2, [])


def test_a_chain_scores_the_same_as_a_function_a_csv_and_a_netcdf_file(beach, tmp_path):
    def answer(distance):
        return {
            "elevation": distance,
            "flagged": np.isnan(distance),
            "hm0": 4 * np.nanstd(distance),
        }

    folder = simulate(beach, tmp_path / "out", export="csv", workers=1).folder
    files = sorted((folder / "export" / "sounder").glob("*.csv"))
    answers = [answer(pd.read_csv(file)["surface_range"].to_numpy()) for file in files]
    table = pd.concat(pd.DataFrame({"burst": n, **a}) for n, a in enumerate(answers))
    table.assign(comment="x").to_csv(tmp_path / "mine.csv", index=False)
    # As MATLAB writes it, with the dimensions reversed.
    series = {k: (("time", "burst"), np.transpose([a[k] for a in answers])) for k in answers[0]}
    series["hm0"] = ("burst", [a["hm0"] for a in answers])
    xr.Dataset(series).to_netcdf(tmp_path / "mine.nc")

    results = [tmp_path / "mine.csv", tmp_path / "mine.nc"]
    found = score(folder, lambda r, s: answer(r.surface_range.values), results=results, sweep=False)
    _, first, *others = found.cards
    assert len(others) == 2 and first.faults["dropout"].hits > 0
    for card in others:
        assert card.faults == first.faults
        assert card.overall == pytest.approx(first.overall, rel=1e-6)
    assert "no known result: comment" in found.sheet.sections[-1].lines[0]

    simulate(beach, folder, seed=9, workers=1)
    assert not (folder / "export").exists()  # it would be of other records


def test_matlab_files_hold_the_raw_record_and_its_geometry(tripod, tmp_path):
    simulate(tripod, tmp_path, export="mat", workers=1)
    raw = xr.load_dataset(tmp_path / "raw" / "cdp" / "00000.nc", decode_times=False)
    exported = scipy.io.loadmat(tmp_path / "export" / "cdp" / "00000.mat", squeeze_me=True)
    for name in ("time", "beam_velocity", "correlation", "range"):
        np.testing.assert_array_equal(exported[name], raw[name])
    known = json.loads((tmp_path / "export" / "cdp" / "setup.json").read_text("utf-8"))
    assert known["channels"]["beam"] == raw.beam.values.tolist()
    assert known["setup"]["pulse_lag"] == 1.5e-3 and "effects" not in known["setup"]


@pytest.mark.parametrize(
    "text",
    [
        "burst,hm0_1,hm0_2,tp\n0,0.5,NaN,7\n1,0.25,1.5,8\n",
        "\ufeffBurst;Hm0_2 (m);Hm0_1 (m);Tp\r\n1;1,5;0,25;8\r\n0;;0,5;7\r\n",
        "burst\thm0_1\thm0_2\ttp\n0\t0.5\t-999\t7\n1\t0.25\t1.5\t8\n".encode("utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    answers = read(tmp_path / "r.csv", text)
    np.testing.assert_array_equal([answers[n]["hm0"] for n in (0, 1)], [[0.5, np.nan], [0.25, 1.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("burst,tp\n1,7.5\n2,8.5\n", "numbered from 0 to 1"),
        ("tp\n7.5\n8.5\n", "needs a column `burst`"),
        ("burst,tp\n0,7.5\n0,8.5\n", "more than one value in burst 0"),
        ("burst,hm0_1\n0,1.5\n1,1.5\n", "hm0_1 to hm0_2"),
        ("burst,tp,tp\n0,7.5,7.5\n1,7.5,7.5\n", "twice"),
        ("burst,hs\n0,1.5\n1,1.5\n", "none of the names"),
        ("burst,time,elevation_1,elevation_2\n0,2,1.5,1.5\n0,1,1.5,1.5\n", "runs backward"),
        (b"CDF\x01 cut short", "r.csv"),
    ],
)
def test_doubtful_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "r.csv", text)


def test_a_netcdf_file_cut_short_is_not_read_as_zeros(tmp_path):
    whole = bytes(xr.Dataset({"tp": ("burst", [7.0, 8.0])}).to_netcdf(engine="scipy"))
    assert read(tmp_path / "r.nc", whole)[1]["tp"] == 8
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "r.nc", whole[:-8])
