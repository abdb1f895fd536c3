"""Sound campaigns pass, or say why a theory does not apply; faults are still told from them."""

import pytest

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
