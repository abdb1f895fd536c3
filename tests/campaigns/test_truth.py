"""Every verb gives the same numbers, and every physical result has a true value."""

import re
from fnmatch import fnmatch

import numpy as np
import pytest

import seatrial as st
from seatrial.campaigns.config.files import load
from seatrial.campaigns.experiment import experiment
from seatrial.campaigns.kinds import BUILT_IN
from seatrial.campaigns.truth.pairing import true_values

KEYS = {"window": [20, 150], "despike": False, "segment_samples": 64}
SMALL_CDP = {"rate": 5, "bin_size": 0.05, "vertical_top": 0.3, "below_bed": 0.05}


def campaign(*instruments, duration=200, **tables):
    given = [{"rate": 4, "burst_duration": duration} | each for each in instruments]
    return {
        "duration": duration,
        "site": {"depth": 4, "slope_deg": 1},
        "sea": {"hm0": 0.5, "tp": 7},
        "turbulence": {"max_frequency": 2},
        "instrument": given,
    } | tables


def scored(tables, instrument, name, shape):
    """The built-in pipeline's own value and the truth, as means over a result's places."""

    def zero(record, setup):
        return {name: np.zeros(shape)}

    cards = st.score(tables, {"zero": zero}, instrument=instrument, sweep=False).cards
    bias = {card.chain: card.errors[name].bias for card in cards}
    return bias["built-in"] - bias["zero"], -bias["zero"]


def designed(tables, name, **more):
    study = {"campaign": tables, "seeds": 3, "budget": "none", "draw_errors": False}
    found = st.design(study | {"quantity": [{"name": name} | more]}, workers=1)
    return found.results.isel(option=0, quantity=0), found


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
@pytest.mark.parametrize(
    ("instrument", "name"),
    [
        ({"kind": "sounder", "processing": KEYS | {"band": [0.1, 0.2]}}, "hm0"),
        ({"kind": "pressure", "clock_offset": 3, "processing": KEYS}, "tm02"),
        ({"kind": "bass", "processing": KEYS | {"band": [0.1, 0.2]}}, "orbital_amplitude"),
    ],
)
def test_every_verb_gives_the_same_number_for_the_same_burst_and_keys(instrument, name):
    tables, kind = campaign(instrument), instrument["kind"]
    outcome = st.run(tables)
    value = outcome.results[kind][name].item()
    setup = tables["instrument"][0]
    raw = outcome.raw[kind].isel(burst=0, missing_dims="ignore")
    processed = st.process(raw, setup, site=tables["site"])[name].item()
    (in_score, true_in_score), design = (
        scored(tables, kind, name, ()),
        designed(tables, f"{kind}.{name}")[0],
    )
    assert [processed, in_score, design["estimate"][0]] == pytest.approx([value] * 3, rel=1e-6)
    assert design["truth"][0] == pytest.approx(true_in_score, rel=1e-6)

    by_default = st.run(tables, overrides={"instrument.1.processing": {}}).results[kind][name]
    assert by_default.item() != pytest.approx(value, rel=1e-3)


def test_the_truth_is_that_of_the_window():
    """The waves are 1/3 m high in the first 120 s, and 2/3 m afterwards."""
    gauge = {"kind": "wave_gauges", "x": [0], "burst_duration": 120, "effects": False}
    sea = {"kind": "regular", "height": 0.5, "period": 6, "growth": 2}
    tables = campaign(gauge, duration=240, state_duration=120, sea=sea)
    for window, height in (([0, 96], 1 / 3), ([150, 234], 2 / 3)):
        tables["instrument"][0]["processing"] = {"window": window}
        found = scored(tables, "wave_gauges", "hm0", 1)
        assert found == pytest.approx([np.sqrt(2) * height] * 2, rel=0.01)

    def whole_record(record, setup):
        return {"elevation": record["elevation"]}

    sweep = {"instrument.1.effects.noise.std": [1.0]}
    cards = st.score(tables, {"mine": whole_record}, sweep=sweep).cards
    (mine,) = (card for card in cards if card.chain == "mine")
    assert mine.errors["elevation"].rms < 1e-6 and mine.sweeps[0].breaks_at == 1.0


def test_a_score_uses_the_depth_that_a_partner_measures():
    tables = campaign({"kind": "cdp"} | SMALL_CDP, {"kind": "sounder"}, bed={"depth_error": 0.5})
    value = st.run(tables).results["cdp"]["slope_deg"].item()
    assert scored(tables, "cdp", "slope_deg", ()) == pytest.approx((value, 1), rel=1e-6)


def test_the_aquadopps_undertow_can_be_designed_for():
    profiler = {"kind": "aquadopp_hr", "cell_size": 0.1, "height": 0.8}
    current = {"friction_velocity": 0.01, "direction_deg": 180}
    found, _ = designed(
        campaign(profiler, duration=70, current=current), "aquadopp_hr.undertow", at=1
    )
    assert (found["truth"] < -0.05).all()
    assert found["estimate"].values == pytest.approx(found["truth"].values, abs=0.01)


def test_a_quantity_that_the_sea_does_not_simulate_is_not_certified():
    tables = campaign({"kind": "bass", "rate": 2}, duration=60)
    with pytest.warns(st.QualityWarning, match="bass.v_mean cannot be certified"):
        results, found = designed(tables, "bass.v_mean", within=1)
    assert results["verdict"] == "inconclusive" and found.best is None
    tables["current"] = {"friction_velocity": 0.01}
    assert designed(tables, "bass.v_mean", within=1)[0]["verdict"] == "meets"


# Results with no true value, by the reason. Any other must be in the table of quantities.
NOT_SCORED = {
    "counts, flags and measures of quality": """samples flagged cells records dof duration bad_*
        in_bed sound_axis misplaced *_share *_removed *_unwrapped *_echo echo_* peak_at_edge
        tracking_offset direction_cutoff noise_density noise_from
        mismatch misfit isotropy *_correlation *_skill *_ratio scatter wave_scatter mean_difference
        phase_known moment_* dissipation_slope inertial_slope relative_height""",
    "what a fit was given, or used": """depth expected_depth surveyed_* theory_* cutoff* fit_*
        band_* moment_band_* separation_frequency peak_frequency current_axis stream_variance
        current_stress ripple_terms relaxation wave_cosine clock_offset gain plain_mean
        wave_current""",
    "positions": "height *_height bed_range bed_offset depth_mean_bottom depth_mean_top",
    "what a theory predicts": """*_theory *_predicted *_column *_fit *_laminar *_forced
        bore_dissipation uw_bore_gradient""",
    "spectra, transfer functions and examples": """*spectrum* a1 b1 a2 b2 efth *_by_frequency bi*
        *_gain *_phase *_coherence amplitude phase in_phase quadrature histogram covariance
        structure_function example_* *_sample""",
    "how a row was analysed": """demeaned zeroed singular surf_zone long_resolved reflection_gauge
        row_depth carrier signal_period""",
    "the terms of a row's checks, each of which is compared with its theory": """phase_miss
        phase_step set_down* set_up* breaking_rise *_exponent group_* *_travel *trough_lag*
        lag_growth*""",
    "the partner's own results": "u_mean v_mean",
    "inferred from ⟨uw⟩ or the undertow, by a theory whose terms no truth record holds": """
        friction_stress uw_gradient breaking_dissipation streaming""",
}
EVERY_KIND = {
    "sounder": {"x": 3},
    "pressure": {"height": 2.0},
    "wave_gauges": {"x": [0, 6]},
    "adv": {"x": [0, 1], "height": 1.0},
    "adcp": {"cell_size": 0.25, "cells": 14, "blanking": 0.2},
    "bass": {},
    "ldv": {"heights": [0.004, 0.01, 0.03, 0.16], "rate": 25, "dwell": 30},
    "cdp": SMALL_CDP,
    "aquadopp_hr": {"cell_size": 0.1},
    "velocity_profile": {},
}


@pytest.fixture(scope="module")
def every_kind():
    assert EVERY_KIND.keys() == set(BUILT_IN)
    instruments = [{"kind": kind} | keys for kind, keys in EVERY_KIND.items()]
    sea = {"kind": "two_peak", "hm0": 0.4, "tp": 9, "sea_share": 0.3, "sea_tp": 4}
    tables = campaign(*instruments, duration=200, sea=sea, current={"friction_velocity": 0.01})
    with experiment(load(tables)) as done:
        yield done


@pytest.mark.parametrize("name", [*BUILT_IN, "cross_shore"])
def test_every_result_has_a_true_value_or_is_a_diagnostic(every_kind, name):
    comparison, patterns = every_kind.comparison(name), " ".join(NOT_SCORED.values()).split()
    results = set()
    for _, group in comparison.results:
        for key, variable in group.data_vars.items():
            if variable.dtype.kind in "fiub" and not re.search(r"_(ci|low|high)(_s\w+)?$", key):
                results.add(key.removeprefix("interval_"))
    others = results - comparison.reference.quantities.keys()
    unscored = [key for key in others if not any(fnmatch(key, each) for each in patterns)]
    assert not unscored, " ".join(sorted(unscored))

    truths = [true_values(b, comparison.reference, comparison.context) for b in comparison.bursts]
    estimates = list(comparison.estimates(truths))
    found = {each.quantity for each in estimates if np.isfinite(each.value)}
    paired = {each.quantity for each in estimates if np.isfinite(each.value + each.truth)}
    assert found and found == paired
