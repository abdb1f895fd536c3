import numpy as np
import pytest
import scipy

from seatrial.campaigns import InputError
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of

G, DEPTH = 9.81, 4.0
TIMES = np.arange(0, 600, 0.125)
CALM = {"layer_intensity": 0, "background": 0}


def flow(sea, **tables):
    defaults = {
        "duration": 600,
        "state_duration": 600,
        "site": {"depth": DEPTH},
        "bed": {"z0": 0},
        "turbulence": CALM,
        "instrument": [{"kind": "sounder"}],
    }
    return flow_of(load(defaults | {"sea": sea} | tables))


def peak(series):
    return np.fft.rfftfreq(len(series), 0.125)[np.abs(np.fft.rfft(series)).argmax()]


def test_a_regular_wave_is_airys():
    omega, z, x = 2 * np.pi / 8, 1.0, 3.0
    k = scipy.optimize.brentq(lambda k: G * k * np.tanh(k * DEPTH) - omega**2, 0.01, 1)
    sea, phase = flow({"kind": "regular", "height": 0.6, "period": 8}), omega * TIMES - k * x
    u, v, w = sea.velocity(TIMES, x, 0, z)[:, 0]
    speed = 0.3 * omega / np.sinh(k * DEPTH)
    head = DEPTH - z + 0.3 * np.cosh(k * z) / np.cosh(k * DEPTH) * np.cos(phase)
    assert sea.elevation(TIMES, x)[0] == pytest.approx(0.3 * np.cos(phase), abs=1e-6)
    assert u == pytest.approx(speed * np.cosh(k * z) * np.cos(phase), abs=1e-5)
    assert w == pytest.approx(-speed * np.sinh(k * z) * np.sin(phase), abs=1e-5)
    assert not v.any()
    assert sea.pressure(TIMES, x, 0, z)[0] == pytest.approx(1025 * G * head, rel=1e-6)


def test_a_bichromatic_sea_has_its_two_lines():
    sea = flow({"kind": "bichromatic", "heights": [0.4, 0.2], "periods": [10, 6]})
    amplitude = 2 * np.abs(np.fft.rfft(sea.elevation(TIMES)[0], norm="forward"))
    assert amplitude[[60, 100]] == pytest.approx([0.2, 0.1])
    assert np.delete(amplitude, [60, 100]).max() < 1e-9


@pytest.mark.parametrize("more", [{}, {"kind": "tma"}, {"kind": "two_peak", "sea_tp": 4}])
def test_a_parametric_sea_has_its_height_and_peak(more):
    elevation = flow({"hm0": 0.9, "tp": 8} | more).elevation(TIMES)[0]
    assert 4 * elevation.std() == pytest.approx(0.9, rel=1e-3)
    assert peak(elevation) == pytest.approx(1 / 8, rel=0.03)


def test_a_spectrum_on_an_uneven_grid_keeps_its_height_and_peak():
    frequency = [0.047, 0.09, 0.1013, 0.112, 0.19, 0.41]
    density = [0.0, 0.3, 1.1, 0.35, 0.08, 0.01]
    sea = flow({"kind": "spectrum", "frequency": frequency, "density": density})
    elevation = sea.elevation(TIMES)[0]
    assert elevation.var() == pytest.approx(np.trapezoid(density, frequency), rel=2e-3)
    assert peak(elevation) == pytest.approx(0.1013, abs=1 / 600)


def test_a_record_comes_back_as_it_was(tmp_path):
    def measured(t):
        return 0.3 * np.sin(0.81 * t) + 0.1 * np.cos(1.37 * t)

    samples = measured(np.arange(0, 600, 0.25))
    np.savetxt(tmp_path / "eta.txt", samples)
    source = {"files": str(tmp_path / "eta.txt"), "units": "m", "rate": 4}
    elevation = flow({"kind": "record", "source": source}, state_duration=200).elevation(TIMES)[0]
    for start in (10, 200, 400):  # each sea state is about its own mean
        within = (start < TIMES) & (start + 180 > TIMES)
        error = (elevation - measured(TIMES))[within]
        assert error == pytest.approx(error.mean(), abs=1e-3)


@pytest.mark.parametrize("skewness, asymmetry", [(0.6, -0.35), (0.3, 0.0), (0.0, -0.4)])
def test_bound_waves_give_the_third_moments_asked_for(skewness, asymmetry):
    sea = flow({"hm0": 1.0, "tp": 8, "skewness": skewness, "asymmetry": asymmetry})
    elevation = sea.elevation(TIMES)[0]
    assert 4 * elevation.std() == pytest.approx(1.0, rel=1e-3)
    assert scipy.stats.skew(elevation) == pytest.approx(skewness, abs=0.005)
    assert scipy.stats.skew(scipy.signal.hilbert(elevation).imag) == pytest.approx(
        asymmetry, abs=0.005
    )


def test_third_moments_out_of_reach_are_refused():
    with pytest.raises(InputError, match="cannot give this sea a skewness of 2"):
        flow({"hm0": 1.0, "tp": 8, "skewness": 2, "asymmetry": -2}).elevation(TIMES)


def test_a_storm_grows_between_sea_states_on_a_tide():
    tide = {"amplitude": 0.2, "period": 4000, "high_water": 500}
    storm = {"kind": "regular", "height": 0.6, "period": 5, "growth": 2}
    sea = flow(storm, duration=1800, tide=tide)
    for state, height in enumerate([0.4, 0.6, 0.8]):
        times = 600 * state + TIMES[TIMES < 550]
        waves = sea.elevation(times)[0] - 0.2 * np.cos(2 * np.pi * (times - 500) / 4000)
        assert waves == pytest.approx(height / 2 * np.cos(2 * np.pi * times / 5), abs=1e-6)


def test_the_flow_conserves_mass_through_the_boundary_layer_on_a_slope():
    slope, step, z = np.tan(np.radians(1)), 1e-2, np.array([0.01, 0.03, 0.3])
    sea = flow(
        {"kind": "regular", "height": 0.6, "period": 8},
        site={"depth": DEPTH, "slope_deg": 1},
        bed={"z0": 3e-4, "relaxation": 0},
    )

    def at(x, height):
        return sea.velocity(TIMES[:64], x, 0, height).astype(float)

    along_bed = (at(20 * step, z) - at(-20 * step, z))[0] / (40 * step)
    upward = (at(0, z * (1 + step)) - at(0, z * (1 - step))) / (2 * step * z[:, None])
    divergence = along_bed - slope * upward[0] + upward[2]
    assert np.all(divergence.std(axis=1) < 0.05 * along_bed.std(axis=1))
    assert np.abs(at(0, 3e-4)).max() < 1e-3 * np.abs(at(0, 0.3)).max()


def test_turbulence_is_shared_by_neighbouring_bins():
    still = {"kind": "regular", "height": 1e-9, "period": 8}
    # In still water an eddy lasts a minute, so it takes hours to see many.
    sea, times = flow(still, turbulence={"background": 0.01}), np.arange(0, 6e4, 20)
    w = sea.velocity(times, 0, 0, [0.3, 0.307, 1.5])[2]
    assert w.std(axis=1) == pytest.approx(0.01, rel=0.05)
    _, near, far = np.corrcoef(w)[0]
    assert near > 0.9 and abs(far) < 0.1


def test_the_flow_at_a_place_and_time_does_not_depend_on_what_else_is_sampled():
    def sea(seed):
        rough = {"bed": {"z0": 3e-4}, "turbulence": {}, "state_duration": 200, "seed": seed}
        return flow({"hm0": 0.8, "tp": 8, "spread_deg": 15}, **rough)

    many = sea(0).velocity(TIMES, [0, 0.3, 1], 0, [0.02, 0.1, 0.4])[:, 1, 1400:1700:3]
    few, other = (sea(n).velocity(TIMES[1400:1700:3], 0.3, 0, 0.1)[:, 0] for n in (0, 1))
    assert few == pytest.approx(many, abs=1e-6)
    assert np.abs(other - few).max() > 0.1
