"""Sound campaigns pass, or say why a theory does not apply; faults are still told from them."""

import pytest

import seatrial as st
from seatrial.campaigns.studies.trials import trial

BRIEF = {
    "interval": [{"name": "peak", "duration": 480}],
    "instrument.cdp.rate": 8,
    "instrument.cdp.bin_size": 0.014,
    "instrument.cdp.vertical_top": 0.3,
    "instrument.cdp.processing.segment_samples": 512,
}
FITS_U = "sloping-bed theory fits u"
HARMONIC = "the second harmonic of u lies between a free and a forced wave"


def checks(changes):
    return {c.name.split(": ")[-1]: c for c in trial("queensland", BRIEF | changes).checks}


def failed(found):
    return {name for name, check in found.items() if check.status == "fail"}


def test_oblique_waves_are_told_from_a_gain_that_lowers_u_as_much():
    oblique = checks({"sea.direction_deg": 30})
    assert not failed(oblique) and oblique[FITS_U].status == oblique[HARMONIC].status == "pass"
    assert {FITS_U, HARMONIC} <= failed(checks({"instrument.cdp.effects.gain.factor": 0.85}))


def test_swell_and_wind_sea_may_come_from_different_sides_but_a_filter_is_found():
    sea = st.TwoPeak(hm0=0.9, tp=11, sea_tp=5.5, sea_share=0.5, sea_direction_deg=-55)
    cdp = st.Cdp(
        rate=6, bin_size=0.02, vertical_top=0.4, effects=False, processing={"unwrap": False}
    )
    raw, _ = st.measure(
        [cdp, st.Sounder(height=1)], site={"depth": 4}, sea=sea, duration=600, seed=11
    )
    profile, surface = raw["cdp"], raw["sounder"]
    assert st.analyse([profile, surface]).passed
    smooth = profile.beam_velocity.rolling(time=13, center=True, min_periods=1).mean()
    found = st.analyse([profile.assign(beam_velocity=smooth), surface]).checks
    assert "u_second_harmonic" in {check.id for check in found if check.status == "fail"}


@pytest.mark.parametrize(
    "changes, name, reason",
    [
        ({"sea.direction_deg": 60}, FITS_U, "off the cross-shore axis"),
        (
            {"sea.hm0": 0.3, "current": {"friction_velocity": 0.02, "direction_deg": 180}},
            "fitted slope matches the survey",
            "times the orbital velocity",
        ),
    ],
)
def test_outside_its_range_a_check_says_why(changes, name, reason):
    found = checks(changes)
    assert not failed(found)
    assert found[name].status == "inconclusive" and reason in found[name].note
