"""Turbulence through the pipeline and the array functions, against what was planted."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy

import seatrial as st
from seatrial.campaigns.studies.trials import trial

U_STAR = 0.016
TILTED = {"mounting": {"tilt_deg": 2}}
SEA = {
    "site": {"depth": 5.0},
    "sea": {"hm0": 1.0, "tp": 8.0, "spread_deg": 20},
    "current": {"friction_velocity": U_STAR, "direction_deg": 0},
    "duration": 1024,
}


@pytest.fixture(scope="module")
def record():
    return st.measure(st.Adv(height=0.5, effects=TILTED), **SEA)


def verdicts(outcome):
    return [c.status for c in outcome.checks if "turbulence falls" in c.name or "isotr" in c.name]


def with_w(raw, change):
    changed = raw.copy(deep=True)
    w = changed.velocity.values[0, 2]
    w[:] = change(np.nan_to_num(w))
    return changed


def test_an_adv_finds_the_planted_turbulence_under_waves(record):
    raw, truth = record
    outcome = st.analyse(raw)
    found = outcome.results["adv"]
    assert found["dissipation"].item() == pytest.approx(truth.dissipation.item(), rel=0.15)
    energy = sum(float(truth[f"{name}_turbulent"].var()) for name in "uvw") / 2
    assert found["turbulent_kinetic_energy"].item() == pytest.approx(energy, rel=0.2)
    assert abs(found["reynolds_uw"].item() + U_STAR**2) < found["reynolds_uw_ci"].item() < U_STAR**2
    assert found["stress_method"].item() == "pressure coherence"
    assert found["noise_floor"].item() == pytest.approx(truth.noise_floor.item(), rel=0.1)
    assert verdicts(outcome) == ["pass", "pass"]
    plain = st.analyse(raw, st.Adv(height=0.5, processing={"wave_removal": "none"}))
    assert abs(plain.results["adv"]["reynolds_uw"].item()) > 5 * U_STAR**2


def test_a_wrong_gain_fails_isotropy(record):
    assert verdicts(st.analyse(with_w(record[0], lambda w: 1.6 * w)))[1] == "fail"


def test_a_filter_fails_the_slope_and_gives_no_number(record):
    smoothed = with_w(record[0], lambda w: scipy.signal.lfilter([0.2], [1, -0.8], w))
    band = {"dissipation_band": (0.6, 3)}
    outcome = st.analyse(smoothed, st.Adv(height=0.5, processing=band))
    assert verdicts(outcome)[0] == "fail"
    assert np.isnan(outcome.results["adv"]["dissipation"].item())


def test_noise_alone_gives_its_floor_and_no_dissipation():
    u, v, w = np.random.default_rng(0).normal(0, 0.01, (3, 8192))
    found = st.dissipation(u + 0.3, v, w, 16, height=1)
    assert np.isnan(found.dissipation) and "noise" in found.dissipation_problem.item()
    assert found.noise_floor == pytest.approx(0.01, rel=0.05)
    with pytest.raises(st.InputError, match="samples"):
        st.dissipation(u[:99], v[:99], w[:99], 16)


def test_the_true_noise_floor_leaves_out_gain_offsets_and_spikes():
    effects = {"noise": {"std": 0.01}, "gain": {"factor": 1.2}, "spikes": {"share": 0.01}}
    _, truth = st.measure(st.Bass(height=0.5, rate=16, effects=effects), **SEA | {"duration": 256})
    # w is the mean of four paths at 45°, over sin 45°.
    assert truth.noise_floor.item() == pytest.approx(0.01 / np.sqrt(2), rel=0.05)


def test_averaging_that_is_switched_off_is_not_corrected():
    raw, truth = st.measure(st.Bass(height=0.5, rate=16, effects=False), **SEA)
    outcome = st.analyse(raw)
    found = outcome.results["bass"]["dissipation"].item()
    assert found == pytest.approx(truth.dissipation.item(), rel=0.15)
    assert verdicts(outcome) == ["pass", "pass"]
    assert np.isnan(truth.noise_floor)
    # The setup alone says so, and the record does not.
    told = st.analyse(raw, {"processing": {"averaging": ["space"]}})
    assert verdicts(told)[0] == "fail"
    assert st.Adv(height=1, effects={"sample_time": False}).processing.averaging == ("space",)


def test_a_partner_with_both_velocity_and_pressure_makes_one_group():
    pair = st.Bass(height=0.5, rate=4), st.Adv(height=1.5, rate=4)
    results = st.analyse([st.measure(each, **SEA | {"duration": 512})[0] for each in pair]).results
    assert {key for key in results if key.startswith("bass")} == {"bass", "bass_adv"}
    assert results["bass_adv"]["stress_method"].item() == "second sensor"
    assert "wave_direction" in results["bass_adv"]


@pytest.mark.parametrize("partner", [{"kind": "pressure"}, {"kind": "bass", "height": 1.5}])
def test_design_takes_the_stress_that_comes_from_a_partner(partner):
    both = {"kind": "bass", "height": 0.5}, partner | {"name": "other"}
    instruments = [each | {"burst_duration": 1024, "rate": 5} for each in both]
    done = trial(SEA | {"instrument": instruments})
    found = next(e for e in done.estimates if (e.instrument, e.quantity) == ("bass", "reynolds_uw"))
    assert found.low < found.truth < found.high < found.low + 2 * U_STAR**2


@pytest.mark.parametrize(
    ("start", "end", "rate", "stress"),
    [
        (32000, 41600, 6.70e-7, -6.481e-5),
        (41600, 51200, 3.84e-6, -1.195e-4),
        (32000, 51200, 2.22e-6, -6.488e-5),
    ],
)
def test_a_real_vector(field_data, start, end, rate, stress):
    raw = st.read(field_data / "nortek-vector" / "vector_data01.VEC", st.Adv(height=1))
    flow = raw.velocity.isel(gauge=0, time=slice(start, end))
    assert st.dissipation(*flow, band=(0.5, 2)).dissipation == pytest.approx(rate, rel=0.15)
    assert st.reynolds_stress(*flow).reynolds_uw == pytest.approx(stress, rel=0.02)


def test_the_example_compares_with_mhkit():
    pytest.importorskip("mhkit.dolfyn")
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "dissipation.py"))
    _, found = example["compare"](1.5, duration=512)
    assert found["seatrial"] == pytest.approx(1, abs=0.25) and found["MHKiT"] > 1.5
