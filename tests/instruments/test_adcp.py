"""The ADCP's emulator against linear theory, and the whole chain against the planted flow."""

import numpy as np
import pytest

import seatrial as st
from seatrial.theory import wavenumber

SITE, STILL = {"depth": 12}, {"dissipation": 0}
WAVE = {"kind": "regular", "height": 1.0, "period": 6, "bound_waves": False}
CURRENT = {"friction_velocity": 0.03, "direction_deg": 0}


def measured(effects, duration=60, sea=WAVE, turbulence=STILL, current=None, **keys):
    adcp = {"kind": "adcp", "cells": 26, "effects": {"enabled": False} | effects} | keys
    tables = {"site": SITE, "sea": sea, "turbulence": turbulence, "current": current}
    return st.measure(adcp, duration=duration, **tables)


def test_each_beam_samples_a_wave_at_its_own_place():
    raw, truth = measured({})
    k, omega, time = wavenumber(1 / 6, 12), 2 * np.pi / 6, raw["time"].values
    surface = 2 * np.mean(truth["elevation"].values * np.exp(-1j * omega * time))
    distance = raw["range"].values[14]
    for beam, lean in ((0, 25), (2, -25), (4, 0)):
        kz, angle = k * (0.5 + distance), np.radians(lean)
        orbit = np.cosh(kz) * np.sin(angle) + 1j * np.sinh(kz) * np.cos(angle)
        phase = omega * time - k * distance * np.tan(angle)
        expected = (surface * omega * orbit / np.sinh(12 * k) * np.exp(1j * phase)).real
        assert raw["beam_velocity"].values[beam, 14] == pytest.approx(expected, abs=0.003)


def test_the_sidelobe_follows_the_surface_and_spares_the_vertical_beam():
    clean, truth = measured({}, current=CURRENT)
    raw, _ = measured({"sidelobes": True, "air": True}, current=CURRENT)
    changed = np.abs(raw["beam_velocity"] - clean["beam_velocity"]).values > 0
    distance, reach = truth["depth"].values - 0.5, raw["range"].values[:, None] + 0.5
    for beam, slant in ((0, np.cos(np.radians(25))), (4, 1)):
        assert not changed[beam][reach < slant * distance].any()
        assert changed[beam][reach > slant * distance + 0.01].mean() > 0.99
    assert abs(raw["beam_velocity"][0, 21].mean()) < 0.3 * clean["beam_velocity"][0, 21].mean()
    assert raw["correlation"][:, -1].max() < 0.3 and raw["correlation"][:, 0].min() > 0.8


def test_noise_ringing_and_wrapping_have_their_stated_sizes():
    clean = measured({}, current=CURRENT, blanking=0.05)[0]["beam_velocity"][:, :15]

    def with_effect(name, **keys):
        raw, _ = measured({name: True}, current=CURRENT, blanking=0.05, **keys)
        return raw["beam_velocity"][:, :15]

    noise = with_effect("doppler_noise", pings=4) - clean
    assert noise.std() == pytest.approx(0.02 / 0.5 / 2, rel=0.03)
    slowed = (with_effect("ringing") / clean)[0].median("time").values
    assert slowed[:2] == pytest.approx([0.5, 1], abs=1e-3)
    wrapped = with_effect("wrapping", ambiguity=0.3)
    assert wrapped.values == pytest.approx(((clean + 0.3) % 0.6 - 0.3).values, abs=1e-5)


def test_cells_average_the_eddies():
    tables = {"turbulence": {"dissipation": 1e-4, "max_frequency": 0.2}, "current": CURRENT}
    point, mean = (
        measured({"cell_weighting": on}, cell_size=2, cells=4, **tables)[0]["beam_velocity"]
        for on in (False, True)
    )
    # Kolmogorov's spectrum along a line, times what a triangle 4 m wide does not pass.
    k = np.geomspace(0.05, 25, 1000)
    lost = 0.49 * 1e-4 ** (2 / 3) * k ** (-5 / 3) * (1 - np.sinc(k / np.pi) ** 2) ** 2
    found = (point - mean)[4, 1:].std().item()
    assert found == pytest.approx(np.sqrt(np.trapezoid(lost, k)), rel=0.25)


def test_the_whole_chain_gives_the_planted_flow_and_its_turbulence():
    sea = {"hm0": 1.5, "tp": 8, "direction_deg": -35, "spread_deg": 15}
    current, eddies = {"friction_velocity": 0.04, "direction_deg": 90}, {"max_frequency": 0.2}
    raw, truth = measured({"enabled": True}, 1024, sea, eddies, current, pings=4)
    outcome = st.analyse(raw)
    results = outcome.results["adcp"].to_dataset().isel(burst=0)
    assert {check.status for check in outcome.checks} == {"pass"}
    assert results["surface_source"] == "tracking" and results["v_mean"].count() >= 14
    assert np.abs(results["v_mean"] - truth["v"].mean("time")).max() < 0.03
    assert results["hm0"].item() == pytest.approx(1.5, rel=0.05)
    assert results["wave_direction"].item() == pytest.approx(-35, abs=4)
    assert 0.7 < (results["structure_dissipation"] / truth["dissipation"]).median() < 1.4
    assert results["reynolds_vw"].mean().item() == pytest.approx(-(0.04**2), rel=0.5)
    assert abs(results["reynolds_uw"].mean()) < 0.04**2 / 2


def test_waves_without_a_current_give_no_turbulence():
    raw, _ = measured({"enabled": True}, 512, {"hm0": 1.5, "tp": 8, "spread_deg": 20})
    outcome = st.analyse(raw)
    undecided = {check.id for check in outcome.checks if check.status != "pass"}
    assert undecided == {"beam_dissipation", "beam_stress"}
    assert outcome.results["adcp"]["reynolds_uw"].isnull().all()


def test_the_preflight_counts_the_cells_at_low_tide_and_the_memory():
    adcp = {"kind": "adcp", "preset": "rdi-workhorse", "cells": 30, "endurance": {"days": 60}}
    tables = {"duration": 480, "site": SITE, "sea": WAVE, "tide": {"amplitude": 2}}
    found = {each.name: each for each in predictions(tables | {"instrument": [adcp]})}
    # The trough is 9 m above the head, so centres end at 9·cos 20° − 0.75 m = 7.7 m.
    assert found["usable_cells"].value == int((7.7 - 0.88) / 0.5)
    assert found["noise"].value == pytest.approx(0.136, rel=0.02)  # RDI's own figure
    assert found["memory"].value == pytest.approx(4e9 / (2 * (154 + 5 * 120)) / 86400)
    assert found["memory"].warning and found["shortest_for_height"].warning == ""
    assert 2 < found["shortest_for_direction"].value < found["shortest_for_height"].value < 5


def predictions(tables):
    from seatrial.campaigns.config.files import load
    from seatrial.campaigns.preflight.expectations import expectations, seas_of

    campaign = load(tables)
    return [each for _, each in expectations(campaign, campaign.instrument[0], seas_of(campaign))]


@pytest.mark.figures
def test_the_report_draws_the_current_by_time_and_height():
    adcp = {
        "kind": "adcp",
        "cells": 12,
        "cell_size": 1,
        "burst_duration": 150,
        "burst_interval": 9000,
    }
    tables = {"duration": 19000, "site": SITE, "sea": {"hm0": 1, "tp": 7}, "tide": {"amplitude": 2}}
    outcome = st.run(tables | {"turbulence": STILL, "current": CURRENT, "instrument": [adcp]})
    cells = outcome.results["adcp"]["u_mean"].count("height").values
    assert cells[0] > cells[1] > cells[2]
    (figure,) = (outcome.figures[key] for key in outcome.figures if "time and height" in key)
    assert figure.axes[0].collections[1].get_array().count() == cells.sum()
