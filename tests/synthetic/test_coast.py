"""Oblique and spread seas, the current and its turbulence, and ripples."""

import numpy as np
import pytest
import scipy

from seatrial.campaigns import InputError
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of

TIMES = np.arange(0, 1200, 0.1)
STILL = {"layer_intensity": 0, "background": 0, "max_frequency": 4}
SEA = {"hm0": 0.5, "tp": 8}


def flow(sea=SEA, **tables):
    defaults = {"duration": 1200, "state_duration": 1200, "site": {"depth": 6}, "turbulence": STILL}
    return flow_of(load(defaults | {"sea": sea, "instrument": [{"kind": "bass"}]} | tables))


def test_an_oblique_wave_reaches_a_second_sensor_with_the_right_phase():
    omega, angle = 2 * np.pi / 8, np.radians(30)
    k = scipy.optimize.brentq(lambda k: 9.81 * k * np.tanh(6 * k) - omega**2, 0.01, 1)
    sea = flow({"kind": "regular", "height": 0.5, "period": 8, "direction_deg": 30}, bed={"z0": 0})
    u, v, _ = sea.velocity(TIMES, 2, 5, 0)[:, 0]
    travel = k * (2 * np.cos(angle) + 5 * np.sin(angle))
    along = 0.25 * omega / np.sinh(6 * k) * np.cos(omega * TIMES - travel)
    assert np.stack([u, v]) == pytest.approx(np.outer([np.cos(angle), 0.5], along), abs=1e-5)


def test_spread_puts_its_share_of_the_variance_on_the_minor_axis():
    u, v, _ = flow(SEA | {"spread_deg": 17, "gamma": 1}).velocity(TIMES, 0, 0, 0.3)[:, 0]
    # About 100 lines, each with a direction of its own.
    assert v.var() / u.var() == pytest.approx(np.tanh(np.radians(17) ** 2), rel=0.35)


def test_the_current_is_logarithmic_and_its_turbulence_is_twice_its_friction_velocity():
    current = {"friction_velocity": 0.02, "direction_deg": -90}
    motion = flow(current=current).motion(TIMES[::5], [0, 0, 3], 0, [0.1, 0.4, 0.4])
    mean, v = motion.current[1, :, 0], motion.turbulent[1]
    assert mean[0] - mean[1] == pytest.approx(0.02 / 0.4 * np.log(4), rel=0.05)
    # Mann's model gives 2.2u*. Long streaks make it scatter by a tenth in one record.
    assert v.std() == pytest.approx(2.2 * 0.02, rel=0.2)
    assert abs(np.corrcoef(np.diff(v[1:]))[0, 1]) < 0.05


def test_a_current_needs_a_rough_bed():
    with pytest.raises(InputError, match=r"bed\.z0"):
        flow(current={"friction_velocity": 0.02}, bed={"z0": 0}).velocity(TIMES, 0, 0, 0.2)


def test_ripples_migrate_and_set_the_roughness():
    sea = flow(bed={"offset": 0.02, "ripples": {"height": 0.007, "speed": 1e-4}})
    relief = np.array([sea.local_bed(0, x).relief for x in np.arange(0, 10, 0.01)])
    assert 2 * np.sqrt(2) * relief.std() == pytest.approx(0.007, rel=0.2)
    assert sea.local_bed(300, 0.03).relief == pytest.approx(relief[0])
    assert sea.planted(0)["z0"] == pytest.approx(0.007**2 / 0.1)
    bed = sea.local_bed(0, 0)
    assert bed.flat_height(0.02 + bed.relief) == pytest.approx(0, abs=1e-12)
    assert bed.flat_height(0.22) == pytest.approx(0.2, abs=1e-6)
