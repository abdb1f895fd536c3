"""A sea over a plane bed says when it is outside its theory."""

import pytest

import seatrial as st
from seatrial.campaigns import list_campaigns, run, simulate
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.ranges import range_warnings

ANGLET = {"hm0": 2.29, "tp": 13.5, "bound_waves": True}  # in 7.24 m; measured skewness 0.54


def tables(sea, depth=7.24, **more):
    gauge = {"kind": "wave_gauges", "x": [0], "rate": 2, "burst_duration": 300}
    return {"duration": 300, "site": {"depth": depth}, "sea": sea, "instrument": [gauge]} | more


@pytest.mark.parametrize(
    "campaign, words",
    [
        (tables(ANGLET), "Ursell number is 0.9"),
        (
            tables({"kind": "regular", "height": 0.5, "period": 10, "bound_waves": True}, 2),
            "Ursell",
        ),
        (tables({"hm0": 1.5, "tp": 8}, 3), "0.50 of the depth"),
        (tables({"hm0": 1.0, "tp": 8, "growth": 3}, 3.5, duration=3600), "0.43 of the depth"),
        (tables({"hm0": 1.0, "tp": 8}, 3.5, tide={"amplitude": 1}), "0.40 of the depth"),
        (tables({"kind": "regular", "height": 0.3, "period": 1}), "of their length"),
    ],
)
def test_a_sea_outside_its_range_points_to_the_nonlinear_one(campaign, words):
    (warning,) = range_warnings(load(campaign))
    assert words in warning and 'beach.model = "nonlinear"' in warning


def test_only_a_current_along_the_waves_would_change_their_length():
    def warned(direction):
        current = {"friction_velocity": 0.06, "direction_deg": direction}
        return range_warnings(load(tables({"hm0": 1, "tp": 8}, current=current)))

    assert "of the waves' speed" in warned(180)[0] and not warned(90)


def test_seas_within_their_range_and_the_bundled_ones_get_no_warning():
    regular = tables({"kind": "regular", "height": 0.9, "period": 3}, 2)
    for campaign in (tables(ANGLET | {"skewness": 0.54}), regular, *list_campaigns()):
        assert not range_warnings(load(campaign))


def test_it_still_runs_and_the_warning_reaches_the_user(tmp_path):
    (note,) = run(tables(ANGLET), tmp_path / "out", workers=1).notes
    assert "Ursell" in note and "Ursell" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "second-order theory" in simulate(tables(ANGLET), False, workers=1).notes[0]
    with pytest.warns(st.QualityWarning, match="second-order theory"):
        st.measure(st.Pressure(rate=2), site={"depth": 7.24}, sea=ANGLET, duration=300)
