"""Radiation stress, energy flux and long waves by direction, from one sensor.

The seas are sums of free waves, made here. Expected values are sums over those waves.
"""

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat
from scipy.optimize import newton
from scipy.signal import welch

import seatrial as st

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
RATE, DURATION, HEIGHT, WEIGHT = 2, 2048, 0.4, 1025 * 9.81
TIME = np.arange(RATE * DURATION) / RATE


class Waves:
    """One wave on each Fourier line about a period. Their directions are evenly mixed."""

    def __init__(self, hm0, period, degrees, spread=0, depth=5.0, current=0.0, seed=0):
        self.lines = np.arange(round(0.6 * DURATION / period), round(1.5 * DURATION / period))
        omega, rng = 2 * np.pi * self.lines / DURATION, np.random.default_rng(seed)
        shape = np.exp(-(((self.lines * period / DURATION - 1) / 0.25) ** 2))
        variance = (hm0 / 4) ** 2 * shape / shape.sum()
        self.angle = np.radians(degrees + spread * rng.normal(size=len(omega)))
        self.amplitude = np.sqrt(2 * variance) * np.exp(2j * np.pi * rng.random(len(omega)))
        along = current * np.cos(self.angle)
        self.k = k = newton(
            lambda k: np.sqrt(9.81 * k * np.tanh(k * depth)) + k * along - omega,
            omega / np.sqrt(9.81 * depth),
        )
        self.depth, self.sigma = depth, omega - k * along
        n, energy = (1 + 2 * k * depth / np.sinh(2 * k * depth)) / 2, WEIGHT * variance
        cos, sin, speed = np.cos(self.angle), np.sin(self.angle), n * self.sigma / k
        self.true = {
            "sxx": energy @ (n * (cos**2 + 1) - 0.5),
            "sxy": energy @ (n * cos * sin),
            "syy": energy @ (n * (sin**2 + 1) - 0.5),
            "energy_flux_x": energy @ (speed * cos),
            "energy_flux_y": energy @ (speed * sin),
        }

    def series(self, factor=1.0):
        """Head, u and v."""
        felt = factor * self.amplitude * np.cosh(self.k * HEIGHT)
        speed = felt * self.sigma / np.sinh(self.k * self.depth)
        head = felt / np.cosh(self.k * self.depth)
        lines = np.zeros((3, len(TIME) // 2 + 1), complex)
        lines[:, self.lines] = head, speed * np.cos(self.angle), speed * np.sin(self.angle)
        return np.fft.irfft(lines) * len(TIME) / 2


def eddies(size, seed=5):
    """Head, u and v of motion that the pressure does not feel, with a red spectrum."""
    frequency, rng = np.fft.rfftfreq(len(TIME), 1 / RATE), np.random.default_rng(seed)
    lines = np.fft.rfft(rng.normal(size=(2, len(TIME)))) * (frequency + 0.02) ** (-5 / 6)
    flow = np.fft.irfft(lines)
    return np.vstack([0 * TIME, size * flow / flow.std()])


def measured(series, depth=5.0, components="uvw", **keys):
    head, u, v = series + np.random.default_rng(1).normal(0, 2e-4, (3, len(TIME)))
    flow = {"u": u, "v": v, "w": np.random.default_rng(2).normal(0, 1e-3, len(TIME))}
    variables = {name: ("time", flow[name], {"units": "m/s"}) for name in components}
    variables["pressure"] = "time", WEIGHT * (depth - HEIGHT + head), {"units": "Pa"}
    meter = st.Adv(height=HEIGHT, quantity="gauge", **keys)
    return st.read(xr.Dataset(variables, {"time": TIME}), meter)


@pytest.mark.parametrize(
    ("sea", "stirred"),
    [
        ({"period": 9, "degrees": 20, "spread": 25}, 0),
        ({"period": 6, "degrees": -35, "spread": 15, "depth": 9.0}, 0),
        ({"period": 7, "degrees": 15, "spread": 10, "current": -0.7}, 0),
        ({"period": 9, "degrees": 25, "spread": 20}, 0.15),
    ],
    ids=["spread", "deep", "current", "eddies"],
)
def test_stress_and_flux_of_a_spread_sea(sea, stirred):
    waves = Waves(0.6, **sea)
    series = waves.series() + eddies(stirred) + [[0], [sea.get("current", 0)], [0]]
    found = st.process(measured(series, waves.depth))
    for name, true in waves.true.items():
        assert found[name].item() == pytest.approx(true, rel=0.07 if stirred else 0.04), name
        assert abs(found[name].item() - true) < found[f"{name}_ci"].item() < 0.6 * abs(true)


@pytest.mark.parametrize("gain", [0.8, 1.3])
def test_the_stress_does_not_follow_the_velocitys_calibration(gain):
    waves = Waves(0.6, 9, 20, spread=25)
    found = st.process(measured(waves.series() * [[1], [gain], [gain]]))
    for name in ("sxx", "sxy"):
        assert found[name].item() == pytest.approx(waves.true[name], rel=0.07)


def test_the_heading_turns_the_stress_and_its_error_widens_the_interval():
    series = Waves(0.6, 8, 0).series()
    found = st.process(measured(series, heading_deg=20, heading_uncertainty_deg=5))
    assert found.sxy.item() == pytest.approx(Waves(0.6, 8, 20).true["sxy"], rel=0.03)
    expected = np.radians(5) * (found.sxx - found.syy).item()
    assert found.sxy_ci_systematic.item() == pytest.approx(expected, rel=0.1)


def test_each_band_has_its_own_flux_and_direction():
    trains = {"swell": Waves(0.5, 14.5, 10), "sea": Waves(0.4, 5.5, 170, seed=1)}
    ahead, back = Waves(0.1, 70, 0, seed=2), Waves(0.06, 70, 180, seed=3)
    series = sum(each.series() for each in (*trains.values(), ahead, back))
    found = st.process(measured(series))
    for name, waves in trains.items():
        flux = found[f"energy_flux_x_{name}"].item()
        assert flux == pytest.approx(waves.true["energy_flux_x"], rel=0.04)
    net = ahead.true["energy_flux_x"] + back.true["energy_flux_x"]
    assert found.energy_flux_x_infragravity.item() == pytest.approx(net, rel=0.06)
    assert found.incoming_hm0_infragravity.item() == pytest.approx(0.1, rel=0.03)
    assert found.outgoing_hm0_infragravity.item() == pytest.approx(0.06, rel=0.03)
    assert found.sxx.item() == pytest.approx(sum(w.true["sxx"] for w in trains.values()), rel=0.04)


def test_without_v_there_is_no_sxy():
    waves = Waves(0.6, 8, 0)
    found = st.process(measured(waves.series(), components="u"))
    assert found.sxx.item() == pytest.approx(waves.true["sxx"], rel=0.03)
    assert np.isnan(found.sxy.item())
    assert found.energy_flux.item() == pytest.approx(waves.true["energy_flux_x"], rel=0.02)


def test_a_velocity_that_is_not_the_waves_gives_no_stress():
    found = st.process(measured(Waves(0.3, 8, 0).series() * [[1], [0], [0]] + eddies(0.5)))
    assert found.hm0.item() == pytest.approx(0.3, rel=0.03)
    assert np.isnan([found.sxx.item(), found.sxy.item(), found.energy_flux_x.item()]).all()


@pytest.mark.parametrize("components", ["uvw", "u"])
def test_eddies_do_not_pass_for_long_waves(components):
    series = Waves(0.6, 8, 0).series() + Waves(0.01, 60, 0, seed=2).series() + eddies(0.04)
    found = st.process(measured(series, components=components))
    for end in ("", "_infragravity"):
        heights = found[f"incoming_hm0{end}"].item(), found[f"outgoing_hm0{end}"].item()
        assert np.hypot(*heights) == pytest.approx(0.01, rel=0.1)


def test_long_waves_are_split_among_eddies_as_strong_as_they_are():
    ahead, back = Waves(0.1, 50, 0, seed=2), Waves(0.05, 50, 180, seed=3)
    series = Waves(0.6, 8, 0).series() + ahead.series() + back.series() + eddies(0.05)
    found = st.process(measured(series))
    for name, true in (("incoming_hm0", 0.1), ("outgoing_hm0", 0.05)):
        assert abs(found[name].item() - true) < found[f"{name}_ci"].item() < 0.05
    assert np.hypot(found.incoming_hm0, found.outgoing_hm0) == pytest.approx(0.112, rel=0.1)


@pytest.mark.parametrize("reflection", [0.7, -0.7], ids=["antinode", "node"])
def test_standing_long_waves_are_not_taken_for_eddies(reflection):
    ahead, back = Waves(0.1, 60, 0, seed=2), Waves(0.1, 60, 180, seed=2)
    series = Waves(0.6, 8, 0).series() + ahead.series() + back.series(reflection) + eddies(0.005)
    found = st.process(measured(series))
    assert found.incoming_hm0.item() == pytest.approx(0.1, rel=0.04)
    assert found.outgoing_hm0.item() == pytest.approx(0.07, rel=0.04)


def test_a_simulated_row_in_turbulence_has_its_true_stress_and_no_false_long_waves():
    campaign = {
        "duration": 1024,
        "state_duration": 1024,
        "site": {"depth": 4},
        "sea": {"hm0": 0.7, "tp": 8, "direction_deg": 20, "spread_deg": 20},
        "current": {"friction_velocity": 0.02},
        "instrument": [
            {"kind": "adv", "x": [0, 40], "height": 0.5, "rate": 4, "burst_duration": 1024}
        ],
    }
    outcome = st.run(campaign)
    found = outcome.results["adv"]
    both = np.hypot(found.incoming_hm0, found.outgoing_hm0)
    assert (both <= 1.05 * found.long_hm0).all()
    (card,) = st.score(campaign, sweep=False).cards
    for name in ("sxx", "sxy", "energy_flux_x"):
        assert card.errors[name].rms < 0.05 * abs(found[name].values).min()


def test_agate_beach_agrees_with_the_published_split_by_welch_spectra(field_data):
    file = field_data / "agate-puv" / "PUV_at_surface_201310161100.mat"
    surface, u = (loadmat(file)[name][:, 5] for name in ("Pss", "Ubot"))
    variables = {"u": ("time", u, {"units": "m/s"}), "pressure": ("time", surface, {"units": "m"})}
    data = xr.Dataset(variables, {"time": np.arange(len(u)) / 2})
    found = st.process(data, st.Adv(height=0.1, quantity="surface"))
    for name, sign in (("incoming", 1), ("outgoing", -1)):  # Sheremet et al. (2002)
        waves = (surface + sign * np.sqrt(surface.mean() / 9.81) * u) / 2
        frequency, density = welch(waves, 2, nperseg=1024, detrend="linear")
        variance = density[(frequency >= 0.004) & (frequency < 0.04)].sum() * frequency[1]
        height = found[f"{name}_hm0_infragravity"].item()
        assert height == pytest.approx(4 * np.sqrt(variance), rel=0.06)
