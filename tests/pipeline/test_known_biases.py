"""Biases that were once in the results: each is gone, or a check names it."""

import numpy as np
import pytest

import seatrial as st
from seatrial.pipeline.analyses.wave_stress.transfer_checks import _cosine_by_frequency, _Obliquity
from seatrial.pipeline.kernels.spectra import CrossSpectra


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


def test_the_error_of_a_level_stays_when_bursts_are_pooled():
    loggers = [
        {
            "kind": "pressure",
            "name": f"p{x}",
            "x": x,
            "height": 0.1,
            "rate": 2,
            "burst_duration": 256,
        }
        | {"level_uncertainty": error, "gain_uncertainty": 0}
        for x, error in ((0, 0.03), (20, 0.04))
    ]
    site = {"depth": 4, "depth_uncertainty": 0}
    campaign = {"duration": 1024, "instrument": loggers, "site": site, "sea": {"hm0": 0.5, "tp": 7}}
    row = st.run(campaign, False, workers=1).results["cross_shore"]
    assert row.sizes["burst"] == 4
    assert row["interval_setup_ci_systematic"].values.ravel() == pytest.approx([0, 0.05])


def test_two_rows_of_gauges_give_a_set_up_as_good_as_their_zeros():
    rows = [
        {"kind": "wave_gauges", "name": name, "x": x, "rate": 10}
        for name, x in (("first", [0, 0.5]), ("second", [1.2, 3]))
    ]
    outcome = simulated(rows, 120, site={"depth": 0.6}, sea={"hm0": 0.06, "tp": 1.8})
    found = outcome.results["cross_shore"]["setup_ci_systematic"].values[0, 1:]
    assert found == pytest.approx(2**0.5 * 2e-4, rel=0.02)


def test_a_long_wave_is_left_out_of_the_kinetic_energy():
    tables = {"site": {"depth": 4}, "current": {"friction_velocity": 0.02, "direction_deg": 90}}
    raw, _ = st.measure(
        st.Adv(height=0.5, rate=8), sea={"hm0": 0.6, "tp": 7}, duration=600, **tables
    )
    before = st.process(raw)["turbulent_kinetic_energy"].item()
    long_wave = 0.08 * np.sin(2 * np.pi * raw["time"] / 60)
    speed = long_wave * np.sqrt(9.81 / 4)
    raw["velocity"][0, 0] += speed.values
    raw["pressure"] += 1025 * 9.81 * long_wave
    assert speed.var() / 2 > 2 * before
    assert st.process(raw)["turbulent_kinetic_energy"].item() == pytest.approx(before, rel=0.25)


def test_the_period_of_regular_waves_from_a_pressure_port():
    logger = {"kind": "pressure", "height": 0.1, "rate": 16, "quantity": "gauge"}
    sea = {"kind": "regular", "height": 0.1, "period": 1.7}
    found = simulated([logger], 50, site={"depth": 0.7}, sea=sea).results["pressure"]
    assert abs(found["harmonic_period"].item() - 1.7) < found["harmonic_period_ci"].item() < 3e-4


@pytest.mark.parametrize("w_gain, cosine", [(1.3, 0.9), (0.95, 0.9 / 0.95)])
def test_only_a_low_w_is_taken_for_a_gain(w_gain, cosine):
    """u is 0.9 of theory. A low w shows that some of that is gain; a high one shows nothing."""
    ones = np.ones((3, 4))  # by height and frequency
    models = np.array([[ones, 0.1j * ones]] * 3)
    cross = np.array([0.9, w_gain])[:, None, None] * models[0]
    spectra = CrossSpectra(np.arange(4.0), ones[0], np.abs(cross) ** 2, cross, 100.0)
    found = _cosine_by_frequency(spectra, models, _Obliquity(0.9, 0.0, 1.0))
    assert found == pytest.approx(cosine)
