"""Direction by frequency and by wave system, with wavespectra as the judge of the spectrum."""

import numpy as np
import pytest
import wavespectra
import xarray as xr

import seatrial as st
from seatrial.campaigns.studies.trials import trial
from seatrial.pipeline.kernels.direction import maximum_entropy
from seatrial.theory import wavenumber

pytestmark = pytest.mark.filterwarnings("ignore:.*(compat|Dataset accessor):FutureWarning")

DEPTH, HEIGHT, DEGREES = 8.0, 0.6, np.arange(0, 360, 5.0)
SEA = {"kind": "two_peak", "hm0": 1.2, "tp": 12, "sea_tp": 5, "sea_share": 0.4}
SEA |= {"direction_deg": -20, "spread_deg": 10, "sea_direction_deg": 35, "sea_spread_deg": 25}


def by_hand(*systems, size=8192):
    """A Gaussian sea with many directions at each frequency, which the simulation does not have.

    Each system is (peak frequency, Hm0, direction, spread), with a bell for its spectrum.
    """
    rng, f = np.random.default_rng(1), np.fft.rfftfreq(size, 0.5)[1:, None]
    k, lines = wavenumber(f, DEPTH), np.zeros((3, len(f)), complex)
    head = np.cosh(k * HEIGHT) / np.cosh(k * DEPTH)
    for peak, hm0, direction, spread in systems:
        wave = np.exp(-(((f / peak - 1) / 0.2) ** 2)) * (rng.normal(size=(len(f), 12, 2)) @ [1, 1j])
        wave *= hm0 / np.sqrt(8) / np.linalg.norm(wave.sum(axis=1))
        angle = np.radians(rng.normal(direction, spread, wave.shape))
        speed = 9.81 * k / (2 * np.pi * f) * head * wave
        lines += np.sum([speed * np.cos(angle), speed * np.sin(angle), head * wave], axis=-1)
    u, v, p = np.fft.irfft(np.pad(lines, ((0, 0), (1, 0))) / 2, norm="forward")
    flow = {"u": u, "v": v, "w": 1e-3 * rng.normal(size=size)}
    variables = {name: ("time", values, {"units": "m/s"}) for name, values in flow.items()}
    pressure = "time", 1025 * 9.81 * (DEPTH - HEIGHT + p), {"units": "Pa"}
    return xr.Dataset(variables | {"pressure": pressure}, {"time": np.arange(size) / 2})


def processed(record, **processing):
    meter = st.Adv(height=HEIGHT, quantity="gauge", burst_duration=4096, processing=processing)
    return st.analyse(record, meter, site={"depth": DEPTH, "shoreward_deg": 200}).results["adv"].ds


@pytest.fixture(scope="module")
def two_seas():
    return processed(by_hand((0.08, 1.0, -30, 10), (0.2, 0.7, 100, 25))).squeeze()


def test_each_system_has_its_direction_and_spread(two_seas):
    for name, direction, spread, peak in (("swell", -30, 10, 0.08), ("sea", 100, 24.4, 0.2)):
        assert two_seas[f"{name}_direction"] == pytest.approx(direction, abs=3)
        assert two_seas[f"{name}_spread"] == pytest.approx(spread, rel=0.1)
        near = two_seas.sel(frequency=slice(0.9 * peak, 1.1 * peak))
        assert near["direction_by_frequency"].mean() == pytest.approx(direction, abs=3)
        assert near["spread_by_frequency"].mean() == pytest.approx(spread, rel=0.15)


def test_wavespectra_opens_the_spectrum_and_finds_both(two_seas, tmp_path):
    two_seas[["efth"]].to_netcdf(tmp_path / "spectrum.nc")
    with wavespectra.read_wavespectra(tmp_path / "spectrum.nc") as opened:
        parts = opened.spec.split(fmax=0.13), opened.spec.split(fmin=0.13)
        # u points to 200°, so waves that go 30° to its right come from 50°.
        for part, hm0, source in zip(parts, (1.0, 0.7), (50, 280), strict=True):
            assert float(part.spec.hs()) == pytest.approx(hm0, rel=0.05)
            assert float(part.spec.dm()) == pytest.approx(source, abs=3)
        assert float(parts[0].spec.dp()) == 50
        assert float(parts[1].spec.dspr()) == pytest.approx(24.4, rel=0.1)


def test_one_peak_is_not_two_systems_unless_it_is_cut():
    record = by_hand((0.12, 1.0, 15, 20))
    assert processed(record)["swell_direction"].isnull().all()
    cut = processed(record, separation_frequency=0.13)
    assert cut["swell_direction"].item() == pytest.approx(15, abs=4)


def test_maximum_entropy_keeps_a_bell_and_parts_opposite_waves():
    width = np.radians(12)
    bell = maximum_entropy(np.exp([1j - width**2 / 2]), np.exp([2j - 2 * width**2]), DEGREES)[0]
    blurred = np.hypot(12, 3)
    expected = np.exp(-((DEGREES - np.degrees(1)) ** 2) / (2 * blurred**2)) / blurred / 2.5066
    assert bell == pytest.approx(expected, abs=0.03 * expected.max())
    opposed = maximum_entropy(np.array([0.6 + 0j]), np.array([1 + 0j]), DEGREES)[0]
    assert 5 * opposed[np.abs(DEGREES - 180) < 20].sum() == pytest.approx(0.2, abs=0.005)


def test_the_simulated_systems_are_found_and_refract():
    meters = {"kind": "adv", "x": [0, 100], "height": HEIGHT, "rate": 2, "burst_duration": 7200}
    site = {"depth": DEPTH, "slope_deg": np.degrees(np.arctan(0.02))}
    done = trial({"name": "c", "duration": 7200, "site": site, "sea": SEA, "instrument": [meters]})
    found = {(e.quantity, e.at): e for e in done.estimates}
    assert found["swell_direction", 1].truth == pytest.approx(-20, abs=0.01)
    assert found["sea_direction", 1].truth == pytest.approx(35, abs=0.3)
    snell = np.arcsin(np.sin(np.radians(-20)) * np.sqrt(6 / 8))  # in shallow water
    assert found["swell_direction", 2].truth == pytest.approx(np.degrees(snell), abs=0.4)
    for (name, _), each in found.items():
        if name.startswith(("swell_", "sea_")):
            assert each.value == pytest.approx(each.truth, abs=3), name


def test_a_current_meter_and_a_logger_beside_it_are_a_puv():
    pair = [st.Bass(name="b", height=HEIGHT, rate=2), st.Pressure(name="p", height=0.2, rate=4)]
    raws, _ = st.measure(pair, site={"depth": DEPTH}, sea=SEA, duration=2048)
    joint = st.analyse(raws).results["b_p"].ds
    assert joint["swell_direction"].item() == pytest.approx(-20, abs=4)
    assert joint["efth"].spec.hs().item() == pytest.approx(1.2, rel=0.1)


def test_a_wind_sea_that_is_too_oblique_is_refused_on_a_profile():
    sea = {"kind": "two_peak", "hm0": 0.5, "tp": 12, "sea_tp": 5, "sea_direction_deg": 70}
    with pytest.raises(st.InputError, match="60°"):
        st.measure(st.Pressure(), site={"profile": [[0, 5], [200, 0]]}, sea=sea, duration=600)
