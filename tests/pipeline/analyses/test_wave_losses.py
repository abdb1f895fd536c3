"""Friction's stress, streaming, breaking and the undertow's balance, from a profiler."""

import numpy as np
import pytest

import seatrial as st
from seatrial.campaigns import run

FRICTION, STREAMING = "friction lowers ⟨uw⟩ above the layer", "the layer streams with the waves"
BREAKING = "breaking makes ⟨uw⟩ grow with height"
HALF = "⟨uw⟩ takes back half the gradient of the normal stress"
FORCE = "the force on the mean flow is that of the lost waves"
LEVEL = {"duration": 600, "instrument.cdp.rate": 5, "instrument.cdp.vertical_top": 0.3}
SURF = {"duration": 900, "instrument.cdp.rate": 6, "instrument.cdp.bin_size": 0.04}


def verdicts(checks):
    return {check.name.split(": ")[-1]: check.status for check in checks}


def ran(name, changes):
    return run(name, False, overrides=changes, workers=1)


@pytest.fixture(scope="module")
def level():
    return ran("streaming", LEVEL)


def test_a_level_floor_shows_friction_and_the_planted_streaming(level):
    found, cdp = verdicts(level.checks), level.results["cdp"]
    assert level.passed and found[FRICTION] == found[STREAMING] == "pass"
    true = float(level.truth["cdp"]["u_current"].max())
    assert true > 0.01
    assert abs(cdp["interval_streaming"][0] - true) < cdp["interval_streaming_ci"][0] < true


def test_a_slope_passes_for_no_friction_and_a_current_for_no_streaming():
    sloping = ran("streaming", LEVEL | {"bed.slope_error_deg": 0.15, "bed.streaming": False})
    assert verdicts(sloping.checks)[FRICTION] == "fail"
    current = {"current": {"friction_velocity": 0.025, "direction_deg": 50}, "bed.streaming": False}
    assert STREAMING not in verdicts(sloping.checks) | verdicts(
        ran("streaming", LEVEL | current).checks
    )


def test_a_zero_offset_is_more_than_streaming_can_be(level):
    raw = level.raw["cdp"].copy(deep=True)
    raw["beam_velocity"] -= np.float32(0.015) * (raw["beam"] == 1)
    with pytest.warns(st.QualityWarning, match=STREAMING):
        st.process(raw, {"kind": "cdp", "rate": 5, "bin_size": 0.01}, site={"depth": 3})


def test_breaking_and_the_undertows_balance_hold_in_the_nonlinear_sea():
    """That sea knows nothing of the paper's equations."""
    outcome = ran("undertow", SURF)
    cdp, gauges = outcome.results["cdp"], outcome.results["gauges"]
    assert outcome.passed and verdicts(outcome.checks)[FORCE] == "pass"
    lost = -np.polyfit(gauges["x"], gauges["energy_flux"][0], 1)[0]
    found, ci = (float(cdp[f"interval_breaking_dissipation{end}"][0]) for end in ("", "_ci"))
    assert found == pytest.approx(lost, abs=ci) and found > lost / 3
    assert np.nanmax(np.abs(np.diff(cdp["undertow"][0, 5:]))) < 0.02  # no bin slipped a wrap

    hidden = {"housing": [{"x": 100.3, "height": 0.85, "radius": 0.25, "declared": False}]}
    spoilt = verdicts(ran("undertow", SURF | hidden).checks)
    assert spoilt[BREAKING] == spoilt[HALF] == spoilt[FORCE] == "fail"
