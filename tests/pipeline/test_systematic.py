"""Intervals where the truth differs from what is declared."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.campaigns import InputError
from seatrial.pipeline.kernels.wave_layer import fit_wave_layer
from seatrial.pipeline.results import burst_mean, quantity, with_parts
from seatrial.pipeline.systematic.margin import Margin
from seatrial.theory import wave_friction_velocity
from seatrial.theory.boundary_layer import wave_profile

SEA = {"hm0": 1.0, "tp": 8.0}
SITE = {"depth": 3.7, "slope_deg": 2.0}
HOUSING = {"radius": 0.15, "height": 0.85, "x": 0.15}
CDP = {"kind": "cdp", "rate": 10, "vertical_top": 0.3, "burst_duration": 240}


def profiled(instrument=CDP, **tables):
    tables = {"site": SITE, "turbulence": {"max_frequency": 2}} | tables
    raw, _ = st.measure(instrument, sea=SEA, duration=240, seed=3, **tables)
    return raw, st.process(raw).isel(burst=0)


def holds(found, name, truth):
    return abs(float(found[name]) - truth) < float(found[f"{name}_ci"])


def test_a_wrong_layer_model_and_a_wrong_housing_are_inside_the_intervals():
    wrong = {"bed": {"relaxation": 0}, "housing": [HOUSING | {"radius_error": 0.02}]}
    raw, found = profiled(CDP | {"vertical_top": 0.5}, **wrong)
    assert "radius_error" not in str(raw.attrs)
    assert holds(found, "log10_z0", np.log10(3.6e-4)) and found.log10_z0_ci < 0.5
    assert found.relaxation < 0.3
    assert holds(found, "slope_deg", 2) and 2 - found.slope_deg > 2 * found.slope_deg_ci_sampling
    assert found.slope_deg_ci == np.hypot(
        found.slope_deg_ci_sampling, found.slope_deg_ci_systematic
    )


@pytest.mark.filterwarnings("ignore:Failed check")
def test_a_model_that_is_held_gives_the_value_and_the_interval_spans_the_truth():
    _, found = profiled(CDP | {"processing": {"relaxation": 2}}, bed={"relaxation": 0})
    assert found.relaxation == 2 and found.z0 > 3 * 3.6e-4
    assert holds(found, "log10_z0", np.log10(3.6e-4))


def test_a_roughness_that_is_not_fixed_gives_no_friction_velocity():
    _, found = profiled(bed={"z0": 0})
    assert np.isnan([found.z0, found.friction_velocity, found.layer_thickness]).all()


def test_ripples_turn_the_flow_as_potential_flow_does():
    """Over a sinusoid w/u is a·k·exp(−kz) times the sine of the phase: an rms of 0.0053 here."""
    quiet = CDP | {
        "effects": False,
        "burst_duration": 30,
        "inclined_top": 0.07,
        "vertical_top": 0.07,
    }
    ripples = {"height": 0.003, "wavelength": 0.08, "irregularity": 0.05}
    shares = []
    for seed in range(20):
        raw, truth = st.measure(
            quiet,
            site={"depth": 3.7},
            sea={"kind": "regular", "height": 0.5, "period": 6},
            bed={"z0": 0, "ripples": ripples},
            turbulence={"dissipation": 0},
            duration=30,
            seed=seed,
        )
        bin_ = int(np.abs(truth.height.values - 0.035).argmin())
        u, extra = truth.u.values[bin_], -raw.beam_velocity.values[bin_] - truth.w.values[bin_]
        shares.append(extra @ u / (u @ u))
    k = 2 * np.pi / 0.08
    expected = 0.0015 * k * np.exp(-k * 0.035) / np.sqrt(2)
    assert np.sqrt(np.mean(np.square(shares))) == pytest.approx(expected, rel=0.47)  # 3σ of 20


def test_ripples_far_higher_than_stated_fail_a_check():
    campaign = {"duration": 240, "site": SITE, "sea": SEA, "instrument": [CDP]}
    campaign |= {"bed": {"ripples": {"height": 0.03}}, "turbulence": {"max_frequency": 2}}
    checks = st.campaigns.run(campaign, False, workers=1).checks
    assert [c.status for c in checks if "ripples" in c.name] == ["fail"]


@pytest.mark.parametrize(("error", "fixed"), [(0.002, True), (0.03, False)])
def test_the_layer_fit_finds_alpha_where_it_can_and_spans_it_where_it_cannot(error, fixed):
    z = np.array([0.003, 0.006, 0.01, 0.02, 0.04, 0.16])
    response = wave_profile(z, 0.125, 4e-4, wave_friction_velocity(0.3, 0.125, 4e-4, 1), 1)
    options = {"error": error, "lowest_bed": -0.01, "relaxation_range": (0, 2)}
    fit = fit_wave_layer(z, response, 0.3, 0.125, fit_relaxation=True, **options)
    assert fit.z0.low < 4e-4 < fit.z0.high and fit.relaxation.low <= 1 <= fit.relaxation.high
    assert (fit.relaxation.high - fit.relaxation.low < 0.5) == fixed
    assert fixed or fit.z0.high / fit.z0.low > fit.if_known.z0.high / fit.if_known.z0.low


def test_a_tilt_at_its_stated_limit_moves_w_by_its_systematic_part():
    adv = {
        "kind": "adv",
        "height": 0.5,
        "rate": 4,
        "burst_duration": 120,
        "tilt_uncertainty_deg": 2,
    }
    tables = {"site": {"depth": 5}, "sea": SEA, "current": {"friction_velocity": 0.02}}
    tables["current"] |= {"direction_deg": 0}
    level, tilted = (
        st.process(st.measure(adv | {"effects": effects}, duration=120, **tables)[0]).squeeze()
        for effects in (False, {"enabled": False, "mounting": {"tilt_deg": 2}})
    )
    shift = abs(float(tilted.w_mean - level.w_mean))
    assert shift == pytest.approx(float(level.w_mean_ci_systematic), rel=0.03)


def test_more_bursts_lessen_only_the_sampling_part():
    value = quantity("burst", np.ones(16), "m", "height")
    mean = burst_mean(xr.Dataset(with_parts("h", value, 0.4, 0.3)), "h", normal=["h"])
    assert [mean.h_ci_sampling, mean.h_ci_systematic] == pytest.approx([0.1, 0.3])
    assert mean.h_ci == pytest.approx(np.hypot(0.1, 0.3))


@pytest.mark.parametrize("bias", [0, 0.5, 2, 20])
def test_a_known_bias_is_covered_95_times_in_100(bias):
    errors = bias + np.random.default_rng(0).normal(0, np.hypot(1, 2) / 1.96, 100_000)
    half_width = np.hypot(1, Margin([2.0], bias).beside(1.0))
    assert np.mean(np.abs(errors) < half_width) == pytest.approx(0.95, abs=0.007)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"site": SITE | {"relaxation_range": [2, 0]}}, "least, greatest"),
        ({"housing": [HOUSING | {"radius_error": -0.15}]}, "true radius"),
        ({"housing": [HOUSING | {"radius_uncertainty": 0.1}]}, "half the radius"),
    ],
)
def test_impossible_uncertainties_are_refused(tables, cause):
    with pytest.raises(InputError, match=cause):
        profiled(**tables)
