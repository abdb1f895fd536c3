"""A current changes the waves' length, and so the surface that pressure implies."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.theory import wavenumber
from seatrial.theory.dispersion import blocking_frequency

pytestmark = pytest.mark.filterwarnings("ignore:.*waves travel toward the shore")
CURRENTS = [
    ((-1.0, 0), 0, -1.0),
    ((1.0, 0), 0, 1.0),
    ((0, 1.0), 0, 0.0),
    ((0, -1.2), 50, -0.92),
    ((1.0, 0), 180, -1.0),
]


@pytest.mark.parametrize("current", [-0.9, -0.2, 0.3, 2.0])
def test_the_wavenumber_in_a_current(current):
    k, depth = np.geomspace(1e-3, 2, 40), np.array([[0.5], [8], [200]])
    frequency = (np.sqrt(9.81 * k * np.tanh(k * depth)) + k * current) / (2 * np.pi)
    assert wavenumber(frequency, depth, current) == pytest.approx(k + 0 * depth, rel=1e-9)


def test_deep_water_waves_are_blocked_by_a_quarter_of_their_speed():
    blocked = 9.81 / (8 * np.pi * 1.5)
    assert blocking_frequency(100, -1.5) == pytest.approx(blocked)
    passing, stopped = wavenumber(blocked * np.array([1 - 1e-8, 1.001]), 100, -1.5)
    assert passing == pytest.approx(9.81 / (4 * 1.5**2), rel=1e-3) and np.isnan(stopped)


@pytest.mark.parametrize("current, degrees, along", CURRENTS)
def test_a_velocimeter_allows_for_the_current_along_the_waves(waves, current, degrees, along):
    sea = waves(current=current, degrees=degrees)
    adv = st.Adv(height=0.5, quantity="gauge")
    found = st.process(sea.read(adv, "m/s", **sea.flow(0.5), head=sea.head(0.5)))
    assert found.wave_current.item() == pytest.approx(along, abs=0.02)
    assert found.hm0.item() == pytest.approx(1, rel=0.015)
    assert found.velocity_ratio.item() == pytest.approx(1, rel=0.015)


def beside(sea, x=0.0, late=0.0):
    meter = sea.read(st.Adv(height=0.5), "m/s", **sea.flow(0.5))
    logger = st.Pressure(height=0.2, x=x, quantity="gauge")
    sea.lines *= np.exp(-1j * sea.intrinsic * late)
    return st.process([sea.read(logger, "m", p=sea.head(0.2)), meter])


@pytest.mark.parametrize("current, degrees, along", [CURRENTS[n] for n in (0, 3, 4)])
def test_a_logger_takes_the_current_from_a_meter_beside_it(waves, current, degrees, along):
    """Its clock is half a wave late, which would reverse the waves if the two were compared."""
    found = beside(waves(current=current, degrees=degrees), late=3)["pressure"]
    assert found.wave_current.item() == pytest.approx(along, abs=0.02)
    assert found.hm0.item() == pytest.approx(1, rel=0.015)


def test_a_distant_meter_is_not_used(waves):
    found = beside(waves(current=(-1, 0)), x=200)["pressure"]
    assert "wave_current" not in found and found.hm0.item() < 0.85


def test_the_gain_stops_at_the_shortest_waves_that_can_travel(waves):
    sea = waves(hm0=0.1, k=0.3, depth=1.5, current=(-1.5, 0))
    noiseless = 1.5 + sea.series(1 / np.cosh(1.5 * sea.k))
    found = st.surface_from_pressure(noiseless, 4, 0, current=-1.5)
    k = np.linspace(0, 5, 2000)
    highest = np.max(np.sqrt(9.81 * k * np.tanh(1.5 * k)) - 1.5 * k) / (2 * np.pi)
    assert 0.95 * highest < found.cutoff < highest
    assert found.elevation.std() == pytest.approx(0.025, rel=0.01)
    with pytest.raises(st.InputError, match="no wave travels against 4 m/s"):
        st.surface_from_pressure(sea.head(0), 4, 0, current=-4)


def test_each_series_may_have_its_own_current(waves):
    heads = [waves(current=(speed, 0)).head(0.5) for speed in (-0.8, 0.6)]
    current = xr.DataArray([-80, 60], dims="burst", attrs={"units": "cm/s"})
    head = xr.DataArray(heads, dims=("burst", "time"))
    found = st.surface_from_pressure(head, 4, 0.5, current=current)
    assert 4 * found.elevation.std("time").values == pytest.approx(1, rel=0.01)


def simulated(instrument, sea, friction_velocity=0.04, **more):
    current = st.Current(friction_velocity=friction_velocity, direction_deg=180)
    return st.measure(instrument, site={"depth": 8}, sea=sea, current=current, duration=300, **more)


@pytest.mark.filterwarnings("ignore:.*ignore the current")
def test_simulated_waves_shorten_against_a_current():
    gauges, sea = st.WaveGauges(x=[0, 5], rate=4, effects=False), st.Regular(height=0.2, period=6)
    raw, truth = simulated(gauges, sea)
    lines = raw.elevation.transpose("gauge", "time").values @ np.exp(
        -2j * np.pi * np.arange(1200) / 24
    )
    k = np.angle(lines[0] / lines[1]) / 5
    current = 0.04 / 0.4 * (np.log(8 / truth.attrs["apparent_roughness"]) - 1)
    assert 2 * np.pi / 6 + k * current == pytest.approx(np.sqrt(9.81 * k * np.tanh(8 * k)), 0.003)
    with pytest.raises(st.InputError, match="blocks most of the waves"):
        simulated(gauges, st.Regular(height=0.05, period=1.5))


@pytest.mark.filterwarnings("ignore:.*ignore the current")
def test_the_interval_allows_for_the_faster_current_above_the_sensor():
    raw, _ = simulated(st.Adv(height=0.5, rate=4), st.Regular(height=0.5, period=6), seed=1)
    found, true = st.process(raw), 0.5 * np.sqrt(2)
    assert 0.005 * true < true - found.hm0.item() < found.hm0_ci.item() < 0.1 * true
