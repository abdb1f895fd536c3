"""Rows of gauges replayed from text, sound and with planted faults."""

import numpy as np
import pytest

from seatrial.campaigns import replay, simulate
from seatrial.theory import wavenumber

RATE = 5
X = np.array([0, 1, 2, 3.5, 5, 6.5, 8, 9.5, 11, 12.5, 14, 15.5, 17, 18, 19, 20])
DEPTH = 0.6 - X / 35


def replayed(folder, elevation, x=X, depth=DEPTH, rate=RATE, **more):
    """The results of the one burst, and the checks by name."""
    np.savetxt(folder / "row.txt", np.transpose(elevation), "%.6f")
    source = {"files": [str(folder / "row.txt")], "units": "m", "rate": rate}
    places = {"x": np.asarray(x, float).tolist(), "depth": np.ravel(depth).tolist()}
    gauges = {"name": "g", "kind": "wave_gauges", "source": source} | places | more
    campaign = {"name": "row", "site": {"density": 1000}, "instrument": [gauges]}
    outcome = replay(campaign, False, workers=1)
    results = outcome.results["g"].ds.isel(burst=0)
    return results, {check.name.removeprefix("g: "): check for check in outcome.checks}


def failing(checks):
    return [name for name, check in checks.items() if check.status == "fail"]


def simulated(model):
    gauges = {"name": "g", "kind": "wave_gauges", "x": X.tolist(), "rate": RATE}
    campaign = {
        "name": "flume",
        "duration": 900,
        "site": {"density": 1000, "profile": [[-3, 0.6], [0, 0.6], [21, 0]]},
        "sea": {"hm0": 0.08, "tp": 2.2},
        "beach": {"model": model},
        "instrument": [gauges | {"burst_duration": 900, "effects": False}],
    }
    return simulate(campaign, False).raw["g"]["elevation"].values.astype(float)


@pytest.fixture(scope="module")
def flume():
    return simulated("linear")


def with_long_waves(elevation, change):
    lines, frequency = np.fft.rfft(elevation), np.fft.rfftfreq(elevation.shape[1], 1 / RATE)
    low = (frequency > 0) & (frequency < 0.5 / 2.2)
    lines[:, low] *= change(frequency[low])
    return np.fft.irfft(lines)


def test_a_sound_row_passes_every_check(flume, tmp_path):
    _, checks = replayed(tmp_path, flume)
    assert [check.status for check in checks.values()] == ["pass"] * 18


def test_a_row_in_the_nonlinear_sea_fails_no_check(tmp_path):
    assert failing(replayed(tmp_path, simulated("nonlinear"))[1]) == []


def test_a_tide_that_was_not_predicted_is_not_long_waves(flume, tmp_path):
    time = np.arange(flume.shape[1]) / RATE
    waves = with_long_waves(flume, lambda f: f > 0.004)  # what is slower would go with the tide
    plain, _ = replayed(tmp_path, waves)
    tidal, checks = replayed(tmp_path, waves + 0.01 * np.cos(2 * np.pi * time / time[-1]))
    for name in ("long_hm0", "short_hm0"):
        assert tidal[name].values == pytest.approx(plain[name].values, rel=0.02)
    assert not failing(checks)


def scaled(gauge, factor):
    return lambda e: e * np.where(np.arange(len(X)) == gauge, factor, 1)[:, None]


@pytest.mark.parametrize(
    ("fault", "depth", "caught"),
    [
        (lambda e: e[[*range(6), 7, 6, *range(8, 16)]], DEPTH, ["in turn"]),
        (scaled(7, -1), DEPTH, ["in turn"]),
        (scaled(7, 1.2), DEPTH, ["energy flux"]),
        (scaled(7, 0.8), DEPTH, ["energy flux"]),
        (lambda e: e / 3, DEPTH, ["level rises"]),
        (np.negative, DEPTH, ["troughs lie under", "turns positive", "set-down", "level rises"]),
        (np.copy, 2 * DEPTH, ["in turn", "group speed", "√(gh)"]),
        (lambda e: e[[4, 3, 2, 1, 0, *range(5, 16)]], DEPTH, ["reflected"]),
        (
            lambda e: with_long_waves(e, lambda f: np.exp(0.3j * np.outer(X, f))),
            DEPTH,
            ["lag grows"],
        ),
        (
            lambda e: with_long_waves(e, lambda f: (DEPTH[:, None] / 0.6) ** 1.2),
            DEPTH,
            ["outgrow Green", "follow Green"],
        ),
    ],
    ids=[
        *("swapped", "one flipped", "one high gain", "one low gain", "all low gain"),
        *("all flipped", "wrong depth", "reversed", "long waves lead", "long waves shrink"),
    ],
)
def test_a_planted_fault_is_caught(flume, tmp_path, fault, depth, caught):
    failed = "; ".join(failing(replayed(tmp_path, fault(flume), depth=depth)[1]))
    assert [words for words in caught if words not in failed] == [], failed


def test_the_check_names_the_misplaced_gauge(flume, tmp_path):
    checks = replayed(tmp_path, scaled(9, -1)(flume)[:10], X[:10], DEPTH[:10])[1]
    assert checks["waves pass each gauge in turn"].note.startswith("Gauge 10, at x = 12.5 m.")


def test_a_dead_gauge_leaves_the_rest_in_any_order(flume, tmp_path):
    order = np.random.default_rng(0).permutation(len(X))
    results, checks = replayed(tmp_path, scaled(6, 0)(flume)[order], X[order], DEPTH[order])
    assert failing(checks) == []
    assert results["x"][results["incoming_hm0"].isnull()].values.tolist() == [8]


def test_a_short_record_is_inconclusive(flume, tmp_path):
    checks = replayed(tmp_path, flume[:, : 70 * RATE])[1]
    assert checks["groups travel at the group speed"].status == "inconclusive"
    assert checks["long-wave troughs lie under the groups"].status == "inconclusive"


def test_levels_on_another_datum_are_not_judged(flume, tmp_path):
    checks = replayed(tmp_path, flume + 0.6)[1]
    assert "another datum" in checks["mean level follows the set-down formula"].note
    assert failing(checks) == []


def test_gauges_that_hold_the_depth_give_the_same_set_up_and_depth(flume, tmp_path):
    some, record = [0, 8, 15], flume[[0, 8, 15], : 200 * RATE]
    results, _ = replayed(tmp_path, record + DEPTH[some, None], X[some], DEPTH[some])
    level = record.mean(axis=1)
    assert results["setup"].values == pytest.approx(level - level[0], abs=1e-4)
    assert results["mean_depth"].values == pytest.approx(DEPTH[some] + level, abs=1e-4)


def test_gauges_on_different_datums_give_no_set_up(flume, tmp_path):
    results, _ = replayed(tmp_path, flume[:3, : 200 * RATE] + [[0], [0.3], [0.1]], X[:3], DEPTH[:3])
    assert results["setup"].isnull().all()


@pytest.mark.parametrize(("still", "zeroed"), [(20, True), (0, False)])
def test_still_water_at_the_start_gives_each_gauges_zero(flume, tmp_path, still, zeroed):
    some, zero = [0, 8, 15], np.array([0.003, -0.004, 0.006])
    waves = flume[some, : 200 * RATE]
    record = np.hstack([np.random.default_rng(0).normal(0, 1e-4, (3, still * RATE)), waves])
    results, _ = replayed(tmp_path, record + zero[:, None], X[some], DEPTH[some])
    level = waves.mean(axis=1) + (0 if zeroed else zero)
    assert results["mean_level"].values == pytest.approx(level, abs=5e-4)


@pytest.mark.parametrize(("noise", "status"), [(0, "pass"), (0.45, "fail")])
def test_runs_are_aligned_and_must_repeat(flume, tmp_path, noise, status):
    late = np.roll(flume[[0, 2]], 7, axis=1) + noise * np.roll(flume[[0, 2]], 2000, axis=1)
    results, checks = replayed(tmp_path, [*flume[:2], *late], X[:3], DEPTH[:3], gauges_per_run=2)
    assert results["run_delay"].values == pytest.approx([0, 0, 7 / RATE], abs=0.02)
    assert checks["every run repeats the first"].status == status


def standing(x, coefficient):
    """A regular wave of 0.5 Hz in 0.5 m of water, at x in wavelengths."""
    phase, time = 2 * np.pi * np.array(x)[:, None], np.arange(2000) / 10
    noise = np.random.default_rng(1).normal(0, 1e-4, (len(x), len(time)))
    waves = np.cos(np.pi * time - phase) + coefficient * np.cos(np.pi * time + phase + 1)
    return 0.02 * waves + noise, phase[:, 0] / wavenumber(0.5, 0.5), 0.5, 10


@pytest.mark.parametrize("coefficient", [0.1, 0.9])
def test_reflection_of_a_regular_wave(tmp_path, coefficient):
    results, checks = replayed(tmp_path, *standing([0, 0.1, 0.27], coefficient))
    assert results["reflection"] == pytest.approx(coefficient, abs=0.005)
    assert failing(checks) == []


def test_gauges_half_a_wavelength_apart_are_singular(tmp_path):
    results, checks = replayed(tmp_path, *standing([0, 0.5], 0.3))
    assert np.isnan(results["reflection"])
    assert results["singular"].sel(relative_frequency=1, method="nearest") == 1
    assert results["singular"].sel(relative_frequency=0.6, method="nearest") == 0
    assert "spacing is singular" in checks["less is reflected than arrives"].note


def test_records_of_mase_and_kirby(field_data, tmp_path):
    depth = np.array([470, 350, 300, 250, 200, 175, 150, 125, 100, 75, 50, 25])
    records = [np.loadtxt(field_data / f"mase-kirby-1992/r2d{h:03}.dat") / 100 for h in depth]
    results, checks = replayed(tmp_path, records, (470 - depth) / 50, depth / 1000, 20)
    lags = [0, 0.05, 0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.55]
    assert results["trough_lag"].values[:10] == pytest.approx(lags, abs=0.07)
    assert np.sign(results["zero_lag_correlation"]).values.tolist() == [-1] * 10 + [1] * 2
    assert results["set_down"].values[:9] == pytest.approx(results["mean_level"][:9], abs=2e-4)
    assert results["set_down"][9:].isnull().all()
    assert {check.status for check in checks.values()} == {"pass"}
    note = checks["mean level follows the set-down formula"].note
    assert "does not apply in the surf zone, from x = 7.9 m" in note
