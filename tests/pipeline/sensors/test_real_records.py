"""Tide, time in air, still water, saturation and noise: the right number, or no pass."""

import warnings
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import seatrial as st
from seatrial.campaigns.scoring.scores import BUILT_IN
from seatrial.records.errors import InputError, QualityWarning

WEIGHT = 1025 * 9.81
GAUGE = {"kind": "wave_gauges", "depth": 3.0}


def wave(time, height, period):
    return height / 2 * np.sin(2 * np.pi * time / period)


def felt(period, depth):
    k = brentq(lambda k: 9.81 * k * np.tanh(k * depth) - (2 * np.pi / period) ** 2, 1e-4, 50)
    return 1 / np.cosh(k * depth)


def sea(time, hm0, seed):
    rng = np.random.default_rng(seed)
    lines = rng.uniform(0.08, 0.16, (200, 1))
    total = np.cos(2 * np.pi * (lines * time + rng.random((200, 1)))).sum(axis=0)
    return hm0 / 4 * total / total.std()


def noise(std, time):
    return np.random.default_rng(5).normal(0, std, len(time))


@pytest.fixture
def replayed(tmp_path):
    def go(time, values, instrument, units="m", output=False, **tables):
        pd.DataFrame({"t": time, "v": values}).to_csv(tmp_path / "a.csv", index=False)
        source = {"files": str(tmp_path / "a.csv"), "time": "t", "units": units}
        given = instrument | {"name": "it", "source": source}
        outcome = st.replay(tables | {"instrument": [given]}, output, workers=1)
        return outcome, outcome.results["it"]

    return go


def failed(outcome):
    return " ".join(check.name for check in outcome.checks if check.status == "fail")


def doubted(outcome):
    return " ".join(check.name for check in outcome.checks if check.status != "pass")


@pytest.mark.parametrize("seed", range(6))
def test_a_tide_and_a_seiche_change_no_wave_statistic(seed):
    rng = np.random.default_rng(seed)
    time = np.arange(0, rng.choice([1024, 3600, 20000]), 0.5)
    waves = sea(time, 0.5, seed) + wave(time, 0.08, rng.uniform(100, 220))
    level = wave(time + rng.uniform(0, 4e4), 4, 44714) + wave(time, 0.4, rng.uniform(600, 2000))
    plain, tidal = st.wave_statistics(waves, 2), st.wave_statistics(waves + level, 2)
    for name in ("hm0", "tp", "tm02", "h_third"):
        assert tidal[name].item() == pytest.approx(plain[name].item(), rel=0.01)
    assert tidal.hm0_infragravity.item() == pytest.approx(0.08 * np.sqrt(2), rel=0.08)
    assert (tidal.mean_level - plain.mean_level).item() == pytest.approx(level.mean())


@pytest.mark.parametrize("seed", range(4))
def test_time_on_deck_changes_no_wave_statistic_in_any_weather(replayed, seed):
    rng, time = np.random.default_rng(seed), np.arange(0, 1800, 0.5)
    first, last, air = rng.uniform(30, 500), rng.uniform(1400, 1750), 96000 + 2800 * seed
    down = np.clip(np.minimum(time - first, last - time) / rng.uniform(10, 60), 0, 1)
    head = 5 + felt(7, 5) * wave(time, 0.6, 7)
    pressure = air + WEIGHT * down * head + noise(8, time)
    outcome, found = replayed(time, pressure, {"kind": "pressure"}, "Pa")
    # The depth is out by the weather, and so is the correction.
    assert found.hm0.item() == pytest.approx(0.6 * np.sqrt(2), rel=0.03)
    assert found.mean_depth.item() == pytest.approx(5 + (air - 101325) / WEIGHT, abs=0.01)
    assert "steady" in doubted(outcome) and "out of the water" in found.unsteady.item()


def test_a_long_record_is_cut_into_bursts_whose_level_keeps_the_tide(replayed):
    time = np.arange(0, 9010.0)
    outcome, found = replayed(time, wave(time, 0.3, 6) + wave(time, 3, 44714), GAUGE)
    assert found.hm0.values.ravel() == pytest.approx([0.3 * np.sqrt(2)] * 5, rel=0.005)
    assert found.mean_level[-1].item() == pytest.approx(wave(8109, 3, 44714), abs=0.01)
    assert not doubted(outcome)


def test_still_water_is_no_gap_and_a_window_can_be_changed_in_a_folder(replayed, tmp_path):
    time = np.arange(0, 150, 0.05)
    ramp = np.clip(np.minimum(time - 30, 125 - time) / 8, 0, 1)
    values = np.round(ramp * wave(time, 0.08, 2), 3)
    outcome, found = replayed(
        time, values, GAUGE, output=tmp_path / "out", duration=9, sea={"hm0": 1, "tp": 5}
    )
    assert found.h_third.item() == pytest.approx(0.08, rel=0.01)
    assert found.hm0.item() == pytest.approx(0.08 * np.sqrt(2), rel=0.01)
    assert sum("has no effect" in note for note in outcome.notes) == 2
    dates = [datetime(2000, 1, 1, 0, 1, second, tzinfo=UTC) for second in (0, 40)]
    key = "instrument.it.processing.window"
    for window in ([60, 100], dates):
        again = st.replay(tmp_path / "out", False, overrides={key: window})
        assert again.results["it"].duration.item() == pytest.approx(40)
        assert not doubted(again)
    with pytest.raises(InputError, match="outside the record"):
        st.replay(tmp_path / "out", False, overrides={key: [200, 300]})


def test_a_few_waves_give_their_period_and_too_few_are_doubted(replayed):
    time = np.arange(0, 48, 0.1)
    _, found = replayed(time, wave(time, 0.1, 4), GAUGE)
    assert [found.tp.item(), found.tm02.item()] == pytest.approx([4, 4], rel=0.01)
    assert "long enough" in failed(replayed(time, wave(time, 0.1, 16), GAUGE)[0])


def test_a_peak_outside_the_band_and_a_lone_event_are_doubted(replayed):
    time = np.arange(0, 600, 0.25)
    banded = GAUGE | {"processing": {"band": [0.2, 1]}}
    assert "inside the band" in failed(replayed(time, wave(time, 0.3, 5.5), banded)[0])
    packet = wave(time, 1, 5) * np.exp(-(((time - 260) / 8) ** 2)) + sea(time, 0.02, 0)
    whole = GAUGE | {"processing": {"trim": False}}
    assert "larger than its interval" in failed(replayed(time, packet, whole)[0])


@pytest.mark.parametrize("limits", [(-0.2, None), (None, 0.22)])
def test_saturation_at_either_end_is_flagged(replayed, limits):
    time = np.arange(0, 600, 0.25)
    values = np.clip(sea(time, 0.5, 1), *limits)
    outcome, found = replayed(time, values, GAUGE | {"kind": "sounder"})
    assert found.flagged.sel(reason="saturated").item() == np.isin(values, limits).sum()
    assert "within its range" in failed(outcome)
    with pytest.warns(QualityWarning, match="saturated"):
        st.wave_statistics(values, 4)


def test_rounded_regular_waves_are_not_saturated(replayed):
    time = np.arange(0, 60, 0.01)
    assert not doubted(replayed(time, np.round(wave(time, 0.03, 2), 3), GAUGE)[0])


def test_the_correction_for_depth_does_not_amplify_noise(replayed):
    time = np.arange(0, 900, 0.25)
    head = 16 + felt(11, 16) * wave(time, 0.2, 11) + noise(0.006, time)
    _, found = replayed(time, WEIGHT * head, {"kind": "pressure", "quantity": "gauge"}, "Pa")
    assert found.hm0.item() == pytest.approx(0.2 * np.sqrt(2), rel=0.01)
    assert found.tm02.item() == pytest.approx(11, rel=0.02)


@pytest.mark.parametrize(("hm0", "status"), [(0.2, "pass"), (0.02, "fail")])
def test_waves_that_are_lost_in_the_amplified_noise_fail_a_check(replayed, hm0, status):
    time, sensor = np.arange(0, 900, 0.25), {"kind": "pressure", "quantity": "gauge"}
    head = 4 + 0.8 * sea(time, hm0, 1)
    clean, noisy = (
        replayed(time, WEIGHT * (head + noise(std, time)), sensor, "Pa") for std in (0, 0.006)
    )
    assert (noisy[1].hm0.item() > 1.05 * clean[1].hm0.item()) == (status == "fail")
    assert [c.status for c in noisy[0].checks if "amplified noise" in c.name] == [status]
    assert not failed(clean[0])


def test_the_correction_follows_the_tide():
    time = np.arange(0, 20000.0)
    depth = 5 + wave(time - 10000, 4, 44714)
    nodes = np.linspace(3, 7, 41)
    share = np.interp(depth, nodes, [felt(4, each) for each in nodes])
    surface = st.surface_from_pressure(depth + share * wave(time, 0.2, 4), 1, 0.0)
    waves = surface.elevation + surface.depth - depth
    assert waves.reshape(10, -1).std(axis=1) == pytest.approx([0.1 / np.sqrt(2)] * 10, rel=0.01)


def test_a_velocimeter_too_deep_for_its_waves_does_not_pass():
    adv = {"kind": "adv", "height": 0.3, "rate": 2, "burst_duration": 512}
    campaign = {"duration": 512, "site": {"depth": 15}, "sea": {"hm0": 0.5, "tp": 5.2}}
    assert "above the cut-off" in failed(st.run(campaign | {"instrument": [adv]}, False))


@pytest.mark.parametrize("share", [0.001, 0.4])
def test_a_wind_sea_above_the_cutoff_is_seen_behind_a_swell(share):
    sea = {"kind": "two_peak", "hm0": 1.5, "tp": 13, "sea_tp": 4.2, "sea_share": share}
    sensor = st.Pressure(height=1, rate=2, burst_duration=1024)
    raw, truth = st.measure(sensor, site=st.Site(depth=20), sea=sea, duration=1024)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = st.process(raw)
    error = 4 * truth.elevation.std().item() - found.hm0.item()
    assert (error > 0.2) == (share > 0.1) == any("cut-off" in str(w.message) for w in said)
    assert abs(error) < found.hm0_ci.item()


def test_a_height_in_centimetres_is_doubted(tmp_path):
    np.savetxt(tmp_path / "p.txt", 4 + 0.2 * np.sin(np.arange(1024) / 3))
    source = {"files": str(tmp_path / "p.txt"), "units": "dbar", "rate": 2}

    def doubted(**keys):
        sensor = {"kind": "pressure", "quantity": "gauge", "source": source} | keys
        return "`height` is in metres" in " ".join(st.replay({"instrument": [sensor]}).notes)

    assert doubted(height=30)
    assert not doubted(height=0.3) and not doubted(height=30, depth=34)


def test_a_barometer_is_joined_on_the_corrected_clock(replayed, tmp_path):
    seconds, start, hours = np.arange(0, 400, 0.5), pd.Timestamp("2024-02-03"), np.arange(-9, 9)
    air = pd.DataFrame({"t": start + pd.to_timedelta(hours, "h"), "p": 1000 + 2 * hours})
    air.to_csv(tmp_path / "air.csv", index=False)
    barometer = {"files": str(tmp_path / "air.csv"), "time": "t", "units": "hPa"}
    sensor = {"kind": "pressure", "clock_offset": 18000, "barometer": barometer}
    pressure = 1e5 + seconds / 18 + WEIGHT * (2 + wave(seconds, 0.1, 8))
    _, found = replayed(start + pd.to_timedelta(seconds + 18000, "s"), pressure, sensor, "Pa")
    assert found.mean_depth.item() == pytest.approx(2, abs=0.002)


def test_a_rangefinder_that_looks_down_keeps_crests_sharp(replayed):
    time = np.arange(0, 400, 0.25)
    surface = 0.2 * np.cos(np.pi * time / 4) + 0.05 * np.cos(np.pi * time / 2)
    radar = {"kind": "sounder", "looking": "down", "height": 7, "depth": 3}
    _, found = replayed(time, 4 - surface, radar)
    assert found.skewness.item() == pytest.approx(
        np.mean(surface**3) / surface.std() ** 3, rel=0.01
    )
    assert found.mean_depth.item() == pytest.approx(3)


def test_set_up_does_not_fail_the_survey(replayed):
    time = np.arange(0, 400, 0.25)
    sensor = {"kind": "pressure", "quantity": "surface", "depth": 0.6}
    outcome, _ = replayed(time, 0.72 + sea(time, 0.35, 2), sensor)
    assert outcome.passed and "survey" in doubted(outcome)


def naive(record, setup):
    return {"hm0": 4 * float(record["pressure"].std()) / WEIGHT}


@pytest.mark.parametrize(
    ("sensor", "tide"),
    [
        ({"effects": {"handling": {"deployed": 100, "recovered": 1100}}}, {}),
        ({"height": 1.7}, {"amplitude": 1.0, "period": 3600}),
    ],
    ids=["handled", "left dry"],
)
def test_a_naive_chain_scores_badly_out_of_the_water_and_ours_well(sensor, tide):
    sensor = {"kind": "pressure", "rate": 2, "burst_duration": 1200} | sensor
    campaign = {"duration": 1200, "site": {"depth": 2}, "sea": {"hm0": 0.2, "tp": 9}, "tide": tide}
    cards = st.score(campaign | {"instrument": [sensor]}, naive, sweep=False, workers=1).cards
    errors = {card.chain: card.errors["hm0"].relative for card in cards}
    ours, (theirs,) = errors.pop(BUILT_IN), errors.values()
    assert theirs > 1 and ours < 0.03
