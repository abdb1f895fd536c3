"""The nonlinear sea under a campaign's instruments, and the choice of model."""

import tomllib

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import run, score, simulate
from seatrial.campaigns.config.files import load
from seatrial.campaigns.extending import Emulated, make_record
from seatrial.campaigns.simulation.emulation import emulated
from seatrial.campaigns.simulation.flow import flow_of, with_model
from seatrial.instruments.pressure import Pressure
from seatrial.records.errors import InputError
from seatrial.synthetic import surf
from seatrial.synthetic.profile import nonlinear

PROFILE = [[0, 4], [60, 1.4], [75, 1.8], [110, 0], [130, -1]]
LAGOON = {"profile": [[0, 3], [50, -0.4], [55, -0.4], [60, 0.5], [110, 0.5], [120, -1]]}


def beach(*instruments, **changes):
    every = [{"burst_duration": 240, "rate": 4} | each for each in instruments]
    tables = {"duration": 240, "site": {"profile": PROFILE}, "sea": {"hm0": 0.9, "tp": 7}}
    return tables | {"instrument": every or [{"kind": "pressure", "burst_duration": 60}]} | changes


@pytest.fixture
def solves(monkeypatch):
    """Counts the solver's runs, with nothing kept from one to the next."""
    calls, real = [], surf.solve
    monkeypatch.setattr(nonlinear, "_recent", {})
    monkeypatch.setattr(nonlinear, "_KEPT_BYTES", 0)
    monkeypatch.setattr(surf, "solve", lambda *a, **k: calls.append(1) or real(*a, **k))
    return calls


def test_it_is_solved_once_and_a_further_instrument_changes_nothing(tmp_path, solves):
    logger, out = {"kind": "pressure", "x": 40}, tmp_path / "out"
    alone = simulate(beach(logger), out, workers=1)
    before = alone.raw["pressure"]["pressure"].values
    assert "nonlinear" in alone.notes[0] and alone.truth["pressure"].attrs["model"] == "nonlinear"
    assert xr.load_dataset(out / "truth/surface.nc")["elevation"].dims == ("x", "time")
    assert tomllib.loads((out / "campaign.toml").read_text())["beach"]["model"] == "nonlinear"
    nonlinear._recent.clear()
    simulate(out / "campaign.toml", tmp_path / "again", workers=1)
    nonlinear._recent.clear()
    simulate(beach(logger), out, workers=1)  # all is taken over
    assert len(solves) == 2
    several = beach({"kind": "sounder", "x": 41}, logger, {"kind": "adv", "x": 70, "height": 0.3})
    assert (simulate(several, False).raw["pressure"]["pressure"].values == before).all()
    nonlinear._recent.clear()
    score(several, sweep=False, workers=1)
    assert len(solves) == 4


def test_behind_a_bar_waves_are_skewed_and_pitched_over_an_undertow():
    adv = {"kind": "adv", "x": 62, "height": 0.3, "ambiguity": 1.5}
    outcome = run(beach(adv), False)
    found, u = outcome.results["adv"], outcome.truth["adv"]["u"].values[0]
    assert found["undertow"].item() == pytest.approx(u.mean(), abs=0.01) and u.mean() < -0.03
    short = np.fft.irfft(np.fft.rfft(u) * (np.fft.rfftfreq(len(u), 1 / 4) > 0.5 / 7))
    skewness = np.mean(short**3) / short.std() ** 3
    assert found["u_skewness"].item() == pytest.approx(skewness, abs=0.05) and skewness > 0.3
    assert found["u_asymmetry"].item() < -0.2


def test_the_flow_stops_at_the_bed_and_in_air():
    flow, times = flow_of(load(beach({"kind": "pressure", "x": 62}))), np.arange(0, 200, 0.25)
    heights = np.array([1e-4, 0.004, 0.3, 1.5])
    u = flow.motion(times, 62, 0, heights).wave[0]
    assert not u[0].any() and u[1].std() < 0.8 * u[2].std()
    in_air = (flow.still_depth(times, 62) + flow.elevation(times, 62))[0] <= 1.5
    assert 0.1 < in_air.mean() < 0.9 and not u[3, in_air].any()
    assert ((flow.pressure(times, 62, 0, 1.5)[0] == 0) == in_air).all()


@pytest.mark.parametrize(
    "place",
    [
        {"site": {"depth": 4, "slope_deg": 1}, "current": {"friction_velocity": 0.02}},
        {"beach": {"model": "linear"}},
        {"beach": {"model": "nonlinear"}},
    ],
    ids=["plane", "linear", "nonlinear"],
)
def test_the_order_of_calls_changes_nothing(place):
    meters = [{"kind": "pressure", "name": f"at{x}", "x": x, "burst_duration": 30} for x in (5, 62)]
    campaign = load(beach(*meters, duration=60, state_duration=30, **place))
    early, late = np.arange(0, 35, 0.5), np.arange(35, 50, 0.5)
    calls = [
        lambda flow: flow.elevation(late, 62),
        lambda flow: flow.pressure(early, 5, 0, 0.3),
        lambda flow: flow.reflected(early, [5, 62]),
        lambda flow: list(flow.planted(40).values()),
    ]
    if campaign.beach is None or campaign.beach.model != "linear":
        calls += [
            lambda flow: flow.velocity(early, 5, 0, 0.3),
            lambda flow: flow.turbulence_strength(10, [0.1, 0.5]),
            lambda flow: flow.velocity(late, 62, 0, 0.3),
        ]
    one, other = flow_of(campaign), flow_of(campaign)
    forward = [call(one) for call in calls]
    backward = [call(other) for call in reversed(calls)]
    for first, second in zip(forward, reversed(backward), strict=True):
        np.testing.assert_array_equal(first, second)


def test_a_plugin_that_names_no_place_gets_the_turbulence_at_its_own():
    class Stirred(Pressure):
        def emulate(self, scene):
            strength = scene.flow.turbulence_strength(20, 0.8)[2]
            record = make_record(np.zeros(1), {"w": ("time", strength)})
            return Emulated(record, record)

    meters = [{"kind": "pressure", "name": f"at{x}", "x": x, "burst_duration": 30} for x in (5, 62)]
    campaign = load(beach(*meters, duration=60, state_duration=30))
    flow = flow_of(campaign)
    offshore, bar = (emulated(campaign, flow, Stirred(x=x), 0).raw["w"].item() for x in (5, 62))
    assert bar == flow.turbulence_strength(20, 0.8, x=62)[2, 0]
    assert bar > 2 * offshore  # waves break on the bar


def test_a_step_that_reflects_is_not_said_to_have_no_reflection():
    def planted(profile):
        return flow_of(load(beach(site={"profile": profile}))).planted(0)["reflection"]

    assert planted([[0, 4], [100, 4]]) == 0
    assert np.isnan(planted([[0, 4], [50, 4], [52, 2], [100, 2]]))


@pytest.mark.parametrize(
    "changes",
    [{}, {"tide": {"amplitude": 0.1, "period": 1200}}, {"beach": {"signal_period": 70}}],
    ids=["sea states", "ebb", "repeating signal"],
)
def test_a_lagoon_below_its_crest_never_falls(changes):
    gauges = {"kind": "wave_gauges", "x": list(range(62, 110, 4)), "effects": False}
    tables = beach(gauges, site=LAGOON, state_duration=80, **changes)
    surface = simulate(tables, False, workers=1).raw["wave_gauges"]["elevation"].mean("gauge")
    level = surface.values.reshape(12, -1).mean(axis=1)
    assert level[0] + 0.01 < level[-1] < 0.4  # waves fill it, and it cannot drain
    assert np.diff(level).min() > -0.005


def test_a_lagoon_has_one_level_whichever_run_is_sampled_first(monkeypatch):
    campaign = load(beach({"kind": "pressure", "x": 80}, site=LAGOON, state_duration=80))
    times = np.arange(0.0, 220)
    whole = flow_of(campaign).elevation(times, 80)
    monkeypatch.setattr(nonlinear, "_recent", {})
    assert (flow_of(campaign).elevation(times[180:], 80) == whole[:, 180:]).all()


def test_sounders_meet_bubbles_under_breakers_and_meters_lose_samples_in_air():
    clouds = {"effects": {"enabled": False, "bubbles": {"clouds_per_hour": 0}}, "kind": "sounder"}
    outcome = simulate(
        beach(
            clouds | {"name": "deep", "x": 3},
            clouds | {"name": "bar", "x": 62},
            {"kind": "bass", "x": 62, "height": 1.4, "effects": False},
        ),
        False,
    )
    deep, bar = ((outcome.truth[name]["faults"] & 1).mean() for name in ("deep", "bar"))
    assert deep == 0 and bar > 0.005
    assert 0.2 < outcome.raw["bass"]["path_velocity"].isnull().mean() < 0.9


@pytest.mark.parametrize(
    ("changes", "model", "why"),
    [
        ({}, "nonlinear", "valid"),
        ({"beach": {"breaker_index": 0.55}}, "linear", "breaker_index"),
        ({"sea": {"hm0": 0.05, "tp": 1}}, "linear", "cannot run"),
        ({"duration": 1e7, "state_duration": 86400}, "linear", "CPU"),
    ],
)
def test_the_model_is_chosen_with_a_reason(changes, model, why):
    chosen = with_model(load(beach(**changes))).beach
    assert chosen.model == model and why in chosen.why


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"beach": {"model": "nonlinear", "breaking": False}}, "only the linear sea has breaking"),
        ({"beach": {"model": "linear", "end": "wall"}}, "only the nonlinear sea has end"),
        ({"beach": {"model": "nonlinear"}, "sea": {"hm0": 0.05, "tp": 1}}, "cannot run"),
    ],
)
def test_what_a_model_cannot_do_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        simulate(beach(**changes), False)
