"""The records here are sums of sinusoids, so their true values need no part of seatrial."""

import json

import numpy as np
import pytest
import scipy
import xarray as xr

from seatrial.campaigns import InputError, replay, score
from seatrial.campaigns.scoring.stand_ins.recorded import representatives

RATE, SAMPLES, DEPTH = 2, 1024, 12.0
TIME = np.arange(SAMPLES) / RATE
FREQUENCY = np.arange(20, 400) * RATE / SAMPLES
EXACT = {"gain_uncertainty": 0, "level_uncertainty": 0}


@pytest.fixture(autouse=True)
def one_trial_for_the_causes(monkeypatch):
    monkeypatch.setattr("seatrial.campaigns.scoring.stand_ins.instruments._FOR_CAUSES", 1)


def waves(hm0=1.0, tp=6.0, depth=DEPTH):
    """The wavenumbers, and each line's series. The tail is midway in the range that is assumed."""
    x, omega = FREQUENCY * tp, 2 * np.pi * FREQUENCY
    share = x**-4.5 * np.exp(-1.125 * x**-4)
    amplitude = hm0 / 4 * np.sqrt(2 * share / share.sum())
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, len(x))
    k = scipy.optimize.newton(lambda k: 9.81 * k * np.tanh(k * depth) - omega**2, omega**2 / 9 + 1)
    return k[:, None], amplitude[:, None] * np.cos(np.outer(omega, TIME) + phase[:, None])


def recorded(tmp_path, columns, units, site=(), **instrument):
    np.savetxt(tmp_path / "record.txt", np.transpose(columns))
    source = {"files": str(tmp_path / "record.txt"), "units": units, "rate": RATE}
    return {"site": dict(site), "instrument": [instrument | {"source": source}]}


@pytest.mark.figures
def test_the_predicted_errors_of_a_deep_pressure_sensor_are_the_true_ones(tmp_path):
    k, lines = waves()
    pressure = 1025 * 9.81 * (DEPTH + np.sum(lines / np.cosh(k * DEPTH), axis=0))
    campaign = recorded(tmp_path, pressure, "Pa", kind="pressure", quantity="gauge", **EXACT)
    replay(campaign, tmp_path / "out", workers=1, report=False)

    def uncorrected(record, setup):
        return {"hm0": 4 * record.gauge_pressure.std() / (1025 * 9.81), "Hs": 1}

    found = score(tmp_path / "out", {"<mine>": uncorrected}, output=tmp_path / "score")
    likely = found.likely.set_index(["chain", "result"])
    variance = lines.var(axis=1)
    true = {"hm0": 1.0, "tm01": variance.sum() / (variance @ FREQUENCY)}
    for chain, name in (("<mine>", "hm0"), ("built-in", "hm0"), ("built-in", "tm01")):
        row = likely.loc[chain, name]
        error = row["value"] - true[name]
        assert abs(error) > 0.04 * true[name] and row["alike"]
        assert row["bias"] == pytest.approx(error, rel=0.35)
        assert abs(error) < row["error95"] < 2 * 1.5 * abs(error)  # with its allowance of 1.5
    assert likely.loc["<mine>", "hm0"]["cause"] == "method"
    assert likely.loc["built-in", "hm0"]["cause"] == "unseen short waves"

    assert found.sheet.verdict[0].startswith("<mine> on pressure: hm0 = ")
    page = (tmp_path / "score/report.html").read_text("utf-8")
    assert page.count("<img") == 2 and "<mine>" not in page
    assert "which the sensor does not see" in page and "unknown result &#39;Hs&#39;" in page
    cards = json.loads((tmp_path / "score/score.json").read_text("utf-8"))["cards"]
    assert cards[0]["stands_for"] == {"0": [0]} and cards[0]["likely"][0]["causes"]


def test_a_chain_meets_the_records_own_spikes_noise_and_layout(tmp_path):
    rng, surface = np.random.default_rng(1), waves(tp=10)[1].sum(axis=0)
    spikes = np.where(np.arange(SAMPLES) % 50 == 25, 2.0, 0)
    distance = 8 - surface - spikes + 0.03 * rng.standard_normal(SAMPLES)
    keys = {"looking": "down", "height": 20, "depth": DEPTH, "sound_speed_uncertainty": 0}
    campaign = recorded(tmp_path, distance, "m", kind="sounder", **keys, **EXACT)

    def plain(record, setup):
        elevation = setup.height - setup.depth - record.surface_range
        return {"hm0": 4 * elevation.std(), "skewness": scipy.stats.skew(elevation)}

    likely = score(campaign, {"plain": plain}).likely.query("chain == 'plain'").set_index("result")
    assert likely["cause"].tolist() == ["spikes", "spikes"]
    errors = likely["value"] - [4 * surface.std(), scipy.stats.skew(surface)]
    assert likely["bias"].values == pytest.approx(errors.values, rel=0.2)


def test_a_stated_uncertainty_is_the_limit_where_nothing_else_errs(tmp_path):
    k, lines = waves(tp=9, depth=4)
    u = -np.sum(2 * np.pi * FREQUENCY[:, None] * np.cosh(k) / np.sinh(4 * k) * lines, axis=0)
    head = 3 + np.sum(np.cosh(k) / np.cosh(4 * k) * lines, axis=0)
    keys = {"height": 1, "quantity": "gauge", "gain_uncertainty": 0.1}
    campaign = recorded(tmp_path, [u[:400] + 0.2, head[:400]], "m/s", kind="adv", **keys)
    campaign["instrument"][0]["source"] |= {"columns": [1], "pressure": [2], "pressure_units": "m"}
    likely = score(campaign, workers=1).likely.set_index("result")
    # The waves travel seaward, which simulated ones cannot, so the stand-in is turned round.
    assert likely.loc["u_mean", "stand_in"] == pytest.approx(0.2, rel=0.1)
    for name in ("u_mean", "orbital_velocity"):
        row = likely.loc[name]
        assert row["cause"] == "gain_uncertainty"
        assert row["error95"] == pytest.approx(0.1 * row["value"], rel=0.25)


def test_the_chosen_bursts_are_the_usual_the_highest_and_the_other_kind():
    hm0 = np.r_[np.linspace(0.9, 1.1, 21), 3.0, 3.3, np.full(8, 0.2), np.nan]
    results = xr.Dataset(
        {
            "hm0": ("burst", hm0),
            "skipped": ("burst", np.where(np.isnan(hm0), "in air", "")),
            "samples": ("burst", np.full(32, 1024)),
            "flagged": (("burst", "reason"), np.zeros((32, 3))),
        },
        {"burst": range(32), "reason": ["missing", "low_correlation", "spike"]},
    )
    (usual, its), *others = representatives(results, 3).items()
    assert usual in its == list(range(21))
    assert others == [(22, [21, 22]), (23, list(range(23, 31)))]
    assert len(representatives(results, 99)) == 31


def test_what_has_no_stand_in_is_told_why(tmp_path):
    u = waves()[1].sum(axis=0)
    meter = recorded(tmp_path, u, "m/s", kind="adv", height=1)
    with pytest.raises(InputError, match=r"depth is not known.*site\.depth"):
        score(meter, workers=1)
    with pytest.raises(InputError, match="Give your processing as a chain"):
        score(meter, results="mine.csv")
    with pytest.raises(InputError, match="only a simulation is swept"):
        score(meter, sweep={"site.depth": [1, 2]})
    with pytest.raises(InputError, match="uneven times"):
        score(recorded(tmp_path, u, "m/s", kind="ldv", heights=[0.1]), workers=1)
