"""Recorded elevation, from text files to results.nc."""

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, replay

TIME = np.arange(2048) / 4
WAVE = 0.5 * np.sin(2 * np.pi * TIME / 8)


@pytest.fixture
def replayed(tmp_path):
    def replay_of(*columns, kind="wave_gauges", source=(), **setup):
        np.savetxt(tmp_path / "eta.txt", np.column_stack(columns), fmt="%.6f")
        files = {"files": str(tmp_path / "eta.txt"), "units": "m", "rate": 4} | dict(source)
        instrument = {"name": "eta", "kind": kind, "depth": 5.0, "source": files} | setup
        outcome = replay({"instrument": [instrument]}, tmp_path / "out")
        return outcome, xr.load_dataset(outcome.folder / "results.nc", group="eta")

    return replay_of


@pytest.mark.parametrize(
    "rate, samples, processing",
    [
        (2, 512, {}),
        (4, 3001, {"overlap": 0}),
        (25, 9000, {"segment_samples": 4096, "overlap": 0.5}),
        (8, 700, {"segment_samples": 2048}),
    ],
)
def test_a_sinusoid_has_its_height_however_it_is_sampled(replayed, rate, samples, processing):
    wave = 0.5 * np.sin(2 * np.pi * np.arange(samples) / rate / 8)
    _, found = replayed(wave, source={"rate": rate}, processing=processing)
    assert found.hm0.item() == pytest.approx(np.sqrt(2), rel=0.01)
    assert found.tp.item() == pytest.approx(8, rel=0.02)


def test_a_short_gap_and_a_spike_beside_it_are_repaired_flagged_and_counted(replayed):
    wave = WAVE.copy()
    wave[[100, 700, 701]], wave[703] = np.nan, 3
    outcome, found = replayed(wave)
    assert found.hm0.item() == pytest.approx(np.sqrt(2), rel=1e-3)
    assert list(found.flagged.sel(reason=["missing", "spike", "filled"])[0]) == [3, 1, 4]
    cleaned, raw = (
        xr.load_dataset(outcome.folder / p / "eta/00000.nc") for p in ("processed", "raw")
    )
    assert list(np.flatnonzero(cleaned.elevation_flag == 3)) == [100, 700, 701, 703]
    assert raw.elevation[0, 703] == 3


def test_a_channel_without_numbers_says_why_and_the_others_go_on(replayed):
    gappy = np.where((TIME > 100) & (TIME < 300), np.nan, WAVE)
    air = np.random.default_rng(0).normal(0, 1e-3, len(TIME))
    outcome, found = replayed(WAVE, gappy, 0 * WAVE, np.nan * WAVE, air)
    assert found.hm0[0, 0] == pytest.approx(np.sqrt(2), rel=1e-3)
    assert found.hm0[0, 1:].isnull().all() and not outcome.passed
    page = (outcome.folder / "report.html").read_text("utf-8")
    reasons = ["a gap of 200 s", "always 0", "no valid samples", "in air"]
    for reason, problem in zip(reasons, found.problem.values[0, 1:], strict=True):
        assert reason in problem and reason in page


def test_centimetres_declared_as_metres_are_refused(replayed):
    with pytest.raises(InputError, match="Are the values in cm or mm"):
        replayed(100 * WAVE)


def test_waves_beyond_breaking_fail_their_check(replayed):
    outcome, _ = replayed(0.9 * np.sin(2 * np.pi * TIME / 2.1))
    assert any("breaking limit" in c.name and c.status == "fail" for c in outcome.checks)


def test_a_sounder_gives_the_same_waves_from_range_or_elevation(replayed):
    _, ranged = replayed(WAVE + 4.1, kind="sounder", height=1.0)
    _, level = replayed(WAVE + 0.1, kind="sounder", height=1.0)
    for found in (ranged, level):
        assert found.mean_level.item() == pytest.approx(0.1, abs=1e-5)
        assert found.hm0.item() == pytest.approx(np.sqrt(2), rel=1e-3)


def test_mase_and_kirbys_flume_gives_the_published_moments(field_data, tmp_path):
    depths = np.array([470, 350, 300, 250, 200, 175, 150, 125, 100, 75, 50, 25])
    files = [str(field_data / "mase-kirby-1992" / f"r2d{mm:03d}.dat") for mm in depths]
    gauges = {
        "kind": "wave_gauges",
        "x": list(20 * (0.47 - depths / 1000)),
        "depth": list(depths / 1000),
        "source": {"files": files, "units": "cm", "rate": 20},
    }
    outcome = replay({"site": {"density": 1000}, "instrument": [gauges]}, tmp_path / "out")
    found = xr.load_dataset(outcome.folder / "results.nc", group="wave_gauges").isel(burst=0)
    height = [6.61, 6.34, 6.22, 6.10, 6.04, 6.05, 6.05, 5.94, 5.84, 5.28, 4.23, 2.78]
    skewness = [138, 185, 224, 297, 378, 491, 644, 709, 809, 931, 933, 781]
    asymmetry = [-27, 27, -9, -10, 31, -13, -18, -72, -251, -455, -773, -917]
    assert 100 * found.hm0.values == pytest.approx(height, rel=0.02)
    assert 1000 * found.skewness.values == pytest.approx(skewness, abs=20)
    assert 1000 * found.asymmetry.values == pytest.approx(asymmetry, abs=20)
    assert not found.flagged.sel(reason="spike")
