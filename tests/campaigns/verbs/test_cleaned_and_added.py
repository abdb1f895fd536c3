"""The cleaned series from Python, and a user's results beside the built-in ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

SITE = st.Site(depth=4)
SECONDS = np.arange(3 * 512) / 4
AMPLITUDE = np.repeat([0.1, 0.2, 0.3], 512)
SURFACE = AMPLITUDE * np.cos(2 * np.pi * SECONDS / 8)


def analysed(surface=SURFACE, time=SECONDS, **processing):
    record = xr.Dataset({"elevation": ("time", surface, {"units": "m"})}, {"time": time})
    return st.analyse(record, st.Sounder(processing=processing), site=SITE, burst_samples=512)


def crest(record, setup):
    return {"crest": record["elevation"].max() - record["elevation"].mean()}


@pytest.mark.parametrize("dated", [False, True])
def test_the_cleaned_series_is_repaired_and_flagged_on_the_records_own_time(dated):
    spiked = SURFACE.copy()
    spiked[700] += 1
    time = pd.Timestamp("2024-03-01 12:00") + pd.to_timedelta(SECONDS, "s") if dated else SECONDS
    cleaned = analysed(spiked, time).cleaned["sounder"]
    np.testing.assert_array_equal(cleaned["time"], time)
    assert cleaned["elevation"].values == pytest.approx(SURFACE, abs=0.01)
    assert cleaned["elevation_flag"].values[[600, 700]].tolist() == [1, 3]  # pass, suspect


@pytest.mark.parametrize("window, numbers", [([128, 384], [1, 2]), ([256, 384], [2])])
def test_cleaned_bursts_have_the_numbers_of_their_results(window, numbers):
    outcome = analysed(window=window)
    peaks = outcome.cleaned["sounder"]["elevation"].groupby("burst").max()
    assert peaks["burst"].values.tolist() == numbers
    assert outcome.results["sounder"]["burst"].values.tolist() == numbers
    assert peaks.values == pytest.approx(0.1 * (1 + np.array(numbers)), abs=1e-3)


def test_added_results_change_no_built_in_one_even_if_the_function_spoils_its_record():
    def careless(record, setup):
        result = crest(record, setup)
        record["elevation"].values[:] = 0
        return result

    plain, added = analysed(), analysed(add_results=careless)
    results = added.results["sounder"].to_dataset()
    assert results["crest"].values == pytest.approx([0.1, 0.2, 0.3], abs=1e-3)
    assert results["interval_crest"].item() == pytest.approx(0.2, abs=1e-3)
    ours = plain.results["sounder"].to_dataset()
    xr.testing.assert_identical(results[list(ours.data_vars)], ours)
    assert added.checks == plain.checks
    assert float(added.tables["sounder: added"][0]["crest"]) == pytest.approx(0.2, abs=1e-3)
    xr.testing.assert_identical(added.cleaned["sounder"], plain.cleaned["sounder"])


def test_a_function_may_pass_over_a_burst():
    def high_only(record, setup):
        return crest(record, setup) if record["elevation"].max() > 0.15 else None

    found = analysed(add_results=high_only).results["sounder"]["crest"].values
    assert found == pytest.approx([np.nan, 0.2, 0.3], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "result, message",
    [
        ({"hm0": 1.0}, "'hm0', which is the name of a built-in result"),
        ({"interval_hm0": 1.0}, "'interval_hm0', which is the name of a built-in result"),
        ({"power": ("frequency", [1.0, 2.0])}, "give that dimension a name of your own"),
    ],
)
def test_a_clash_with_a_built_in_name_is_refused(result, message):
    with pytest.raises(st.InputError, match=message):
        analysed(add_results=lambda record, setup: result)


def test_a_campaign_file_adds_a_result_for_each_gauge(beach, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def spread(record, setup):\n    return {'spread': record.elevation.std('time')}\n"
    )
    processing = {"add_results": f"{tmp_path / 'mine.py'}:spread"}
    beach["instrument"][0] |= {"kind": "wave_gauges", "x": [0, 5], "processing": processing}
    beach["duration"] = 600
    with pytest.raises(st.InputError, match="--no-code"):
        st.run(beach, run_code=False)
    results = st.run(beach, tmp_path / "out", report=False).results["wave_gauges"]
    assert results["spread"].dims == ("burst", "gauge")
    assert 4 * results["spread"].values == pytest.approx(results["hm0"].values, rel=0.1)
    assert "spread" in (tmp_path / "out/tables/wave_gauges.bursts.csv").read_text("utf-8")
