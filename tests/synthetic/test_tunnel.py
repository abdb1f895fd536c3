"""The oscillating tunnel, and the turbulence of the wave boundary layer through the cycle."""

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.stats import skew

import seatrial as st
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of

JENSEN = {"kind": "tunnel", "velocity": 2.0, "period": 9.72}


def campaign(sea=JENSEN, **tables):
    usual = {"duration": 600, "site": {"depth": 0.3}, "instrument": [{"kind": "ldv"}]}
    return usual | {"sea": sea} | tables


def moments(flow, period, z, phases, cycles):
    """The rms of u′ and w′, and ⟨u′w′⟩, as (height, phase), with θ = 0 at t = 0."""
    times = period * (np.arange(cycles)[:, None] + np.array(phases) / 360)
    u, _, w = flow.motion(times.ravel(), 0, 0, z).turbulent.reshape(3, len(z), *times.shape)
    return u.std(axis=1), w.std(axis=1), (u * w).mean(axis=1)


def test_it_has_the_stated_flow_everywhere_and_no_surface_waves():
    flow, time = flow_of(load(campaign(bed={"z0": 0}))), np.linspace(0, 20, 41)
    wave = flow.motion(time, [0, 7], 0, [0.01, 0.2]).wave
    assert wave[0] == pytest.approx(np.tile(2 * np.sin(2 * np.pi * time / 9.72), (2, 1)), abs=1e-5)
    assert not wave[1:].any() and not flow.elevation(time, 3).any()
    gradient = np.diff(flow.pressure(time, [0, 0.1], 0, 0.1), axis=0)[0] / 0.1 / 1025
    assert -gradient == pytest.approx(4 * np.pi / 9.72 * np.cos(2 * np.pi * time / 9.72))


def test_its_velocity_may_be_skewed():
    flow = flow_of(load(campaign(JENSEN | {"skewness": 0.5, "asymmetry": -0.3}, bed={"z0": 0})))
    u = flow.motion(np.arange(64) * 9.72 / 64, 0, 0, 0.1).wave[0, 0]
    assert [skew(u), skew(hilbert(u).imag)] == pytest.approx([0.5, -0.3], abs=0.005)


@pytest.mark.parametrize("kind", ["ldv", "adv", "wave_gauges", "pressure", "velocity_profile"])
def test_the_preflight_knows_it(kind):
    instrument = {"kind": kind, "burst_duration": 300}
    instrument |= {"adv": {"height": 0.15, "ambiguity": 0.4}, "wave_gauges": {"x": 0}}.get(kind, {})
    text = str(st.check(campaign(instrument=[instrument])))
    assert "exposed" not in text and "nan" not in text
    assert ("rest on unwrapping" in " ".join(text.split())) == (kind == "adv")


def test_it_has_no_slope():
    with pytest.raises(st.InputError, match="a tunnel has a level bed"):
        st.check(campaign(site={"depth": 0.3, "slope_deg": 1}))


def test_the_turbulence_is_that_of_jensen_sumer_and_fredsoe(field_data):
    """The model's constants were fitted to these data."""
    files = (field_data / f"jensen-1989/P13{name}.DAT" for name in ("RMSUU", "RMSVV", "REYUV"))
    tables = [np.loadtxt(file) for file in files]
    flow = flow_of(load(campaign(bed={"z0": 2.8e-5})))
    found = moments(flow, 9.72, tables[0][:, 0] / 1000, np.arange(0, 181, 15), 600)
    for ours, table, unit in zip(found, tables, (1e-3, 1e-3, 1e-6), strict=True):
        theirs = unit * table[:, 1:]
        assert np.linalg.norm(ours - theirs) < 0.25 * np.linalg.norm(theirs)


def test_it_scales_with_the_friction_velocity_and_its_stress_turns_with_the_flow():
    """In the logarithmic part of a wall layer, u′ is 2 to 2.4 u* and w′ is 1 to 1.3 u*."""
    flow = flow_of(load(campaign(JENSEN | {"velocity": 0.8, "period": 5}, bed={"z0": 5e-6})))
    friction = flow.planted(0)["friction_velocity"]
    u, w, uw = (each[0] for each in moments(flow, 5, [0.002], [85, 175, 265], 1000))
    assert u[0] / friction == pytest.approx(2.1, rel=0.15)
    assert w[0] / friction == pytest.approx(1.0, rel=0.15)
    assert uw / friction**2 == pytest.approx([-1, 0, 1], abs=0.25)
    assert u[1] < 0.6 * u[0]
    eddies = flow.motion(np.arange(0, 500, 0.23), 0, 0, 0.002).turbulent
    assert flow.turbulence_strength(0, 0.002) == pytest.approx(eddies.std(axis=-1), rel=0.1)
