"""Biases that were once in the results: each is gone, or a check names it."""

import pytest

import seatrial as st


def simulated(instruments, duration, **tables):
    each = [instrument | {"burst_duration": duration} for instrument in instruments]
    return st.run({"duration": duration, "instrument": each, **tables}, False, workers=1)


def test_hm0_from_pressure_in_the_surf_zone():
    loggers = [
        {"kind": "pressure", "name": f"p{x}", "x": x, "height": 0.1, "rate": 4}
        for x in (55, 70, 85)
    ]
    site = {"profile": [[0, 5], [20, 5], [120, 0], [140, -1]]}
    sea, beach = {"hm0": 1.5, "tp": 6.5}, {"model": "nonlinear"}
    outcome = simulated(loggers, 300, site=site, sea=sea, beach=beach)
    for name, truth in outcome.truth.items():
        found = outcome.results[name]
        assert found["hm0"].item() > 0.4 * found["mean_depth"].item()
        assert found["hm0"].item() == pytest.approx(4 * truth["elevation"].std().item(), rel=0.06)


def test_a_check_names_the_false_reflection_of_two_sensors_under_oblique_waves():
    pair = {"kind": "adv", "x": [0, 12], "height": 0.3, "rate": 2}
    sea = {"hm0": 0.8, "tp": 9, "direction_deg": 35}
    outcome = simulated([pair], 600, site={"depth": 4}, sea=sea)
    (check,) = [each for each in outcome.checks if each.id == "reflection_below_one"]
    assert check.status == "inconclusive" and "oblique waves for reflection" in check.note
    assert 0.05 < check.observed < outcome.results["adv"]["reflection_ci"].item()


def test_the_interval_of_clean_regular_waves_is_narrow():
    gauges = {"kind": "wave_gauges", "x": [0, 0.5]}
    sea, beach = {"kind": "regular", "height": 0.08, "period": 1.5}, {"short_wave_reflection": 0.2}
    outcome = simulated([gauges], 60, site={"depth": 0.6}, sea=sea, beach=beach)
    found = outcome.results["wave_gauges"]
    assert abs(found["reflection"].item() - 0.2) < found["reflection_ci"].item() < 0.03


def test_dissipation_close_to_the_bed():
    adv = {"kind": "adv", "height": 0.3, "rate": 8}
    sea, current = {"hm0": 0.2, "tp": 9}, {"friction_velocity": 0.025}
    outcome = simulated([adv], 600, site={"depth": 6}, sea=sea, current=current)
    true = outcome.truth["adv"]["dissipation"].mean().item()
    assert outcome.results["adv"]["dissipation"].item() == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize(
    "instrument, depth, sea",
    [
        (st.Adv(height=0.8, rate=4), 5, {"hm0": 0.6, "tp": 8}),
        (st.WaveGauges(x=[0, 0.3, 0.8], rate=10), 0.6, {"hm0": 0.06, "tp": 1.8}),
    ],
    ids=["adv", "gauges"],
)
@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_a_wrong_rate_fails_the_dispersion_check(instrument, depth, sea, factor):
    raw, _ = st.measure(instrument, site={"depth": depth}, sea=sea, duration=400)
    wrong = raw.assign_coords(time=raw["time"] / factor)
    outcome = st.analyse(
        wrong,
        instrument.model_copy(update={"rate": instrument.rate * factor}),
        site={"depth": depth},
    )
    failed = [each for each in outcome.checks if each.id == "dispersion" and each.status == "fail"]
    assert len(failed) == (factor != 1)
    for check in failed:
        assert (check.observed < 1) == (factor > 1)
