"""The true turbulence, measured with NumPy and SciPy alone."""

import numpy as np
import pytest
from scipy.signal import welch

from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.synthetic.eddies import eddies
from seatrial.synthetic.turbulence import (
    Column,
    Turbulence,
    amplitudes,
    draw_modes,
    interpolated_drift,
)

CALM = {"kind": "regular", "height": 1e-9, "period": 8}
WAVES = {"kind": "regular", "height": 0.8, "period": 8}
ALONG_X = {"friction_velocity": 0.02, "direction_deg": 0}


def flow(sea=CALM, current=ALONG_X, **tables):
    usual = {"duration": 600, "site": {"depth": 5}, "instrument": [{"kind": "bass"}]}
    return flow_of(load(usual | {"sea": sea, "current": current} | tables))


@pytest.mark.parametrize(
    ("turbulence", "planted"), [({}, 0.02**3 / (0.4 * 0.6)), ({"dissipation": 3e-4}, 3e-4)]
)
def test_the_inertial_range_has_the_dissipation_and_is_isotropic(turbulence, planted):
    # Along a line in space, so that Taylor's hypothesis is not needed.
    levels, x = [], 0.002 * np.arange(256)
    for seed in range(3):
        u = flow(turbulence=turbulence, seed=seed).velocity(np.arange(0.0, 500, 10), x, 0, 0.6)
        cycles, density = welch(u.swapaxes(1, 2), 500, nperseg=256, detrend="linear")
        k = 2 * np.pi * cycles
        band = (k > 40) & (k < 200)
        levels.append(np.mean(density[..., band] / (2 * np.pi) * k[band] ** (5 / 3), axis=(1, 2)))
    along, across, up = np.mean(levels, axis=0)
    assert (along / 0.49) ** 1.5 == pytest.approx(planted, rel=0.15)
    assert [across / along, up / along] == pytest.approx([4 / 3, 4 / 3], rel=0.1)


@pytest.mark.parametrize(("sea", "turbulence"), [(WAVES, {}), (CALM, {"dissipation": 1e-5})])
def test_the_stress_lies_along_the_current(sea, turbulence):
    current, found = {"friction_velocity": 0.02, "direction_deg": 120}, []
    for seed in range(8):
        sampled = flow(sea, current, turbulence=turbulence, seed=seed)
        motion = sampled.motion(np.arange(0, 2000.0, 2), 0, 0, 0.3)
        u, v, w = motion.turbulent[:, 0]
        found.append(np.mean((u + 1j * v) * w))
    wanted = -(0.02**2) * np.exp(1j * np.radians(120))
    assert np.mean(found) == pytest.approx(wanted, rel=0.2)
    assert complex(*motion.stress[:, 0]) == pytest.approx(wanted)


def test_each_mode_is_free_of_divergence():
    modes = draw_modes(0.1, 100, 20, np.random.default_rng(0))
    terms = modes.wavevector * amplitudes(modes, np.array([0.5]), np.array([3.9]))[:, 0]
    assert np.abs(terms.sum(axis=0)).max() < 1e-12 * np.abs(terms).max()


def divergence_at(height, **tables):
    """Standard deviations of the divergence, of its three terms, and of w′."""
    step = 1e-5
    x, y, z = np.array([[0], [0], [height]]) + step * np.hstack([np.eye(3), -np.eye(3)])
    u = flow(WAVES, **tables).motion(np.arange(0, 600.0, 0.5), x, y, z).turbulent.astype(float)
    stretching = np.array([u[n, n] - u[n, n + 3] for n in range(3)]) / (2 * step)
    return stretching.sum(axis=0).std(), stretching.std(), u[2].std()


def test_the_field_of_one_level_and_one_scale_has_no_divergence(monkeypatch):
    def one_level(z, stirred):
        return [(4, np.arange(len(z)), np.ones(len(z)))]

    monkeypatch.setattr("seatrial.synthetic.eddies._level_weights", one_level)
    uniform = {"dissipation": 1e-4, "outer_scale": 0.5}
    divergence, gradient, _ = divergence_at(0.6, turbulence=uniform)
    # Single precision leaves about 1e-7·σ/step, and the differences (k·step)²/6.
    assert divergence < 1e-3 * gradient


def test_blending_two_levels_leaves_the_divergence_that_their_weights_imply():
    """A known limit. The weights turn by π/2 for each factor 3 in height."""
    divergence, _, w = divergence_at(0.6, turbulence={"dissipation": 1e-4, "outer_scale": 0.5})
    assert divergence == pytest.approx(np.pi / 2 / np.log(3) * w / 0.6, rel=0.2)


def test_waves_carry_the_eddies_and_make_them_pulse_in_their_layer():
    times = np.arange(0, 160, 1 / 16)
    motion = flow(WAVES, {}).motion(times, 0, 0, [0.004, 0.5])  # higher up, the pulses lag
    fast = np.abs(motion.wave[0, 1]) > 0.9 * motion.wave[0, 1].max()
    slack = np.abs(motion.wave[0, 1]) < 0.3 * motion.wave[0, 1].max()
    near, above = motion.turbulent[2]
    assert near[fast].var() > 2 * near[slack].var()
    assert np.gradient(above)[fast].var() > 1.5 * np.gradient(above)[slack].var()
    assert motion.dissipation[0].mean() > 100 * motion.dissipation[1].mean()


def test_breakers_stir_any_flow_while_they_last():
    grid, z = np.arange(201.0), np.linspace(0.05, 1.95, 20)
    drift = interpolated_drift(grid, lambda z: np.full((3, len(z), len(grid)), 0.2))
    column = Column(2.0, drift, breaking=(grid, 1e-3 * (grid < 100)))
    made = eddies(Turbulence(background=0), column, (0, 0), grid, (0 * z, 0 * z, z))
    assert made.dissipation[:, :100].mean() == pytest.approx(1e-3, rel=0.02)
    assert made.dissipation[-1, 0] > 5 * made.dissipation[0, 0]
    assert np.abs(made.velocity[..., 100:]).max() < 0.01 * made.velocity[..., :100].std()


@pytest.mark.parametrize(
    "none",
    [{"dissipation": 0}, {"layer_intensity": 0, "background": 0, "current_intensity": [0, 0, 0]}],
)
def test_it_can_be_switched_off(none):
    motion = flow(WAVES, turbulence=none).motion(np.arange(20.0), 0, 0, [0.01, 0.5])
    assert not (motion.turbulent.any() or motion.dissipation.any() or motion.stress.any())


def test_a_current_follows_the_bed_and_adds_to_the_stress_of_the_waves():
    sloping = flow(site={"depth": 5, "slope_deg": 3})
    u, _, w = sloping.motion(np.zeros(1), 0, 0, 0.5).current.ravel()
    assert w / u == pytest.approx(np.tan(np.radians(3)))
    alone, both = (
        flow(WAVES, ALONG_X | {"friction_velocity": speed}).planted(0)["friction_velocity"]
        for speed in (0, 0.1)
    )
    assert np.hypot(alone, 0.1) < both < 0.1 + alone
