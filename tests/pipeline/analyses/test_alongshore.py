"""The alongshore balance of a row, and the twin of oblique waves."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.campaigns import replay
from seatrial.campaigns.config.files import load
from seatrial.campaigns.experiment import not_simulated
from seatrial.pipeline.analyses.alongshore import pool_and_check

X = [0.0, 50, 100, 150]
SITE = {"profile": [[0, 5], [200, 0], [240, -1]]}


def balance(v, sxy=(200, 200, 100, 0), flux=(3000, 3000, 1500, 0), **tables):
    """Two bursts, of which the second mirrors the first."""
    row = {"kind": "adv", "x": X, "height": 0.3}
    deployment = load({"site": SITE, "instrument": [row]} | tables).deployment()
    signed = {"v_mean": v, "sxy": sxy}
    plain = {"energy_flux_x": flux, "mean_depth": 2, "orbital_velocity": 0}
    plain |= {"v_mean_ci": 0.01, "sxy_ci": 10}
    second = 1 if tables else -1
    variables = {name: np.outer([1, second], each) for name, each in signed.items()}
    variables |= {name: np.full((2, 4), each) for name, each in plain.items()}
    results = xr.Dataset(
        {name: (("burst", "gauge"), values) for name, values in variables.items()},
        {"time": ("burst", [0.0, 600]), "interval_index": ("burst", [0, 0])},
    )
    return pool_and_check({"adv": results}, deployment)


def test_the_drag_coefficient_is_the_force_over_the_integral_of_the_current():
    found = balance([0, 0, 1, 0])
    assert found.dataset["drag_coefficient"].item() == pytest.approx(200 / (1025 * 50))
    assert found.checks[0].status == "pass"
    windy = balance([0, 0, 1, 0], wind={"speed": 10, "direction_deg": -90}).dataset
    wind = -1.5e-3 * 1.22 * 100 * 150
    assert windy["wind_force"].item() == pytest.approx(wind)
    assert windy["drag_coefficient"].item() == pytest.approx((200 + wind) / (1025 * 50))


@pytest.mark.parametrize(
    ("given", "status", "words"),
    [
        ({"v": [0, 0, -1, 0]}, "fail", ""),
        ({"v": [0, 0, 0.1, 0]}, "fail", ""),
        ({"v": [0, 0, 5, 0]}, "fail", ""),
        ({"v": [-0.5, -0.5, -0.2, -0.1]}, "inconclusive", "another force"),
        ({"v": [0, 0, -1, 0], "flux": [3000] * 4}, "inconclusive", "span the surf zone"),
        ({"v": [0, 0, -1, 0], "sxy": [5, 5, 2, 0]}, "inconclusive", "too weak"),
    ],
)
def test_a_current_that_no_bed_could_balance(given, status, words):
    (check,) = balance(**given).checks
    assert check.status == status and words in check.note


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    """Three recorded velocimeters under waves from −30°, the last at another y."""
    folder, places = tmp_path_factory.mktemp("oblique"), {10: 20, 130: 20, 170: 45}
    tables = [
        {"kind": "adv", "name": f"at{x}", "x": x, "y": y, "height": 0.3} for x, y in places.items()
    ]
    ideal = {"rate": 2, "ambiguity": 20, "effects": False}
    sea, calm = st.Jonswap(hm0=1, tp=8, direction_deg=-30), st.Turbulence(dissipation=0)
    _, truth = st.measure(
        [each | ideal for each in tables], site=SITE, sea=sea, turbulence=calm, duration=400
    )
    for table in tables:
        true, path = truth[table["name"]], folder / f"{table['name']}.csv"
        columns = [true[name].values.ravel() for name in ("u", "v", "w", "elevation")]
        columns[3] = columns[3] + 5 - table["x"] / 40
        np.savetxt(path, np.transpose(columns), delimiter=",", header="u,v,w,p", comments="")
        source = {"files": str(path), "rate": 2, "columns": ["u", "v", "w"], "units": "m/s"}
        table |= {
            "quantity": "surface",
            "source": source | {"pressure": "p", "pressure_units": "m"},
        }
    return tables


def test_a_twin_takes_the_measured_direction_and_a_sound_row_balances(meters):
    outcome = replay({"site": SITE, "instrument": meters}, False, twin=True, workers=1)
    twin = outcome.results["twin"].isel(burst=0)
    assert twin["measured_v_mean"][-1] < -0.5
    assert twin["simulated_v_mean"].values == pytest.approx(twin["measured_v_mean"], abs=0.1)
    assert twin["simulated_wave_direction"].values == pytest.approx(
        twin["measured_wave_direction"], abs=2
    )
    assert twin["correlation"].min() > 0.8  # so the lag along the shore is right
    assert [each.status for each in outcome.checks if each.id == "alongshore_balance"] == ["pass"]


def test_or_that_of_the_sea_table(meters):
    campaign = {"site": SITE, "instrument": meters[:2], "sea": {"direction_deg": 30}}
    twin = replay(campaign, False, twin=True, workers=1).results["twin"].isel(burst=0)
    assert twin["simulated_v_mean"][-1] == pytest.approx(
        -twin["measured_v_mean"][-1].item(), rel=0.2
    )
    with pytest.raises(st.InputError, match="more than a direction"):
        st.measure(st.Pressure(), site=SITE, sea={"direction_deg": 30}, duration=100)


@pytest.mark.parametrize(
    ("angles", "wind", "untested"),
    [
        ({}, {}, {"v_mean", "sxy"}),
        ({}, {"speed": 5, "direction_deg": 90}, {"sxy"}),
        ({"direction_deg": 10}, {}, set()),
        ({"spread_deg": 10}, {}, {"v_mean", "hm0_infragravity"}),
    ],
)
def test_what_a_sea_lacks_is_not_certified(angles, wind, untested):
    tables = {"site": SITE, "sea": {"hm0": 1, "tp": 8} | angles, "wind": wind, "duration": 600}
    campaign = load(tables | {"instrument": [{"kind": "adv", "height": 0.3}]})
    names = "v_mean", "sxy", "hm0_infragravity"
    assert {name for name in names if not_simulated(name, campaign)} == untested
