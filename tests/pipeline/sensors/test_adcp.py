"""The ADCP's processing, on Datasets made from linear theory without the emulator."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import seatrial as st

G, DENSITY = 9.81, 1025.0
RDI, NORTEK = (0, 180, 90, 270), (0, 270, 180, 90)


def record(
    depth=12.0,
    hm0=1.5,
    tp=8.0,
    toward=30.0,
    spread=15.0,
    current=(0.2, -0.3),
    azimuths=NORTEK,
    vertical=True,
    angle=25.0,
    cell=0.5,
    noise=0.05,
    samples=2048,
    tilt=0.0,
    seed=0,
):
    """Return a user's Dataset at 2 Hz, its instrument, and the true surface, direction and spread.

    The head is 0.5 m above the bed. The current grows as the seventh root of the height. A cell
    that the sidelobe reaches reads zero, and one in air reads noise.
    """
    rng, f = np.random.default_rng(seed), np.fft.rfftfreq(samples, 0.5)
    lines = np.flatnonzero((f > 0.5 / tp) & (f < 0.6))
    f = f[lines]
    peak = np.exp(-((f * tp - 1) ** 2) / (2 * 0.08**2))
    variance = f**-5 * np.exp(-1.25 * (f * tp) ** -4) * 3.3**peak
    variance *= (hm0 / 4) ** 2 / variance.sum()
    a = np.sqrt(2 * variance) * np.exp(2j * np.pi * rng.random(len(f)))
    theta = np.radians(toward + spread * rng.normal(size=len(f)))
    along = 7 / 8 * (current[0] * np.cos(theta) + current[1] * np.sin(theta))

    def dispersion(k, omega, speed):
        return np.sqrt(G * k * np.tanh(k * depth)) + k * speed - omega

    k = np.array(
        [brentq(dispersion, 1e-4, 4, each) for each in zip(2 * np.pi * f, along, strict=True)]
    )
    sigma = 2 * np.pi * f - k * along

    def series(amplitudes):
        every = np.zeros((*amplitudes.shape[:-1], samples // 2 + 1), complex)
        every[..., lines] = amplitudes
        return np.fft.irfft(every) * samples / 2

    eta, ranges = series(a), cell * np.arange(2, int(depth / cell) + 4)
    beams, lean = [], np.radians(tilt)
    for slant, azimuth in np.radians([(angle, n) for n in azimuths] + [(0, 0)] * vertical):
        x, y, z = np.sin(slant) * np.cos(azimuth), np.sin(slant) * np.sin(azimuth), np.cos(slant)
        x, z = x * np.cos(lean) - z * np.sin(lean), x * np.sin(lean) + z * np.cos(lean)
        distance = ranges[:, None] / np.cos(slant)
        height, toward_waves = 0.5 + distance * z, x * np.cos(theta) + y * np.sin(theta)
        kz = k * np.minimum(height, depth)
        orbit = sigma * (np.cosh(kz) * toward_waves + 1j * np.sinh(kz) * z) / np.sinh(k * depth)
        values = series(a * orbit * np.exp(-1j * k * distance * toward_waves))
        values += (current[0] * x + current[1] * y) * (height / depth) ** (1 / 7)
        values[distance + cell > depth + eta - 0.5] = 0
        values = np.where(height > depth + eta, rng.uniform(-2, 2, values.shape), values)
        beams.append(values + noise * rng.normal(size=values.shape))
    head = depth - 0.5 + series(a * np.cosh(0.5 * k) / np.cosh(k * depth))
    data = xr.Dataset(
        {
            "beam_velocity": (("beam", "range", "time"), np.array(beams), {"units": "m/s"}),
            "pressure": ("time", DENSITY * G * head + rng.normal(0, 20, samples), {"units": "Pa"}),
        },
        {
            "range": ("range", ranges, {"units": "m"}),
            "time": ("time", np.arange(samples) / 2, {"units": "s"}),
        },
    )
    instrument = {"kind": "adcp", "height": 0.5, "quantity": "gauge", "beams": len(beams)}
    instrument |= {"beam_angle_deg": angle, "beam_azimuths_deg": azimuths}
    moment = np.average(np.exp(1j * theta), weights=variance)
    return (
        data,
        instrument,
        (eta, np.angle(moment, deg=True), np.degrees(np.sqrt(2 - 2 * abs(moment)))),
    )


def analysed(data, instrument, **keys):
    """The one burst's results, and each check's status by its id."""
    outcome = st.analyse(data, instrument, **keys)
    results = outcome.results["adcp"].to_dataset().isel(burst=0)
    return results, {check.id: check.status for check in outcome.checks}


def failed(checks):
    return {name for name, status in checks.items() if status == "fail"}


def assert_current(results, current=(0.2, -0.3), depth=12.0):
    kept = results.dropna("height", subset=["u_mean"])
    for name, speed in zip("uv", current, strict=True):
        true = speed * (kept["height"].values / depth) ** (1 / 7)
        assert kept[f"{name}_mean"].values == pytest.approx(true, abs=0.02)
        assert kept[f"depth_mean_{name}"].item() == pytest.approx(true.mean(), abs=0.01)
    return kept["height"].values


@pytest.fixture(scope="module")
def usual():
    return record()


@pytest.mark.parametrize(
    ("keys", "source"),
    [
        ({"tp": 5.5, "toward": -140}, "vertical_beam"),
        ({"azimuths": RDI, "angle": 20, "vertical": False, "tp": 11, "toward": 95}, "pressure"),
        ({"azimuths": (0, 240, 120), "vertical": False, "cell": 1.0, "spread": 25}, "pressure"),
    ],
)
def test_current_height_and_direction_without_amplitude_or_correlation(keys, source):
    data, instrument, (eta, toward, spread) = record(seed=11, **keys)
    results, checks = analysed(data, instrument)
    heights = assert_current(results)
    assert heights[0] == 0.5 + data["range"][0] and 7 < heights[-1] < 0.5 + 0.94 * (
        11.5 + eta.min()
    )
    assert results["depth_mean_top"] == heights[-1] + keys.get("cell", 0.5) / 2
    assert results["hm0"].item() == pytest.approx(4 * eta.std(), rel=0.03)
    assert results["surface_source"] == source
    assert results["wave_direction"].item() == pytest.approx(toward, abs=2)
    assert results["wave_spread"].item() == pytest.approx(spread, abs=5)
    assert not failed(checks) and checks["beam_velocity_phase"] == "pass"


def test_direction_allows_for_beams_that_are_a_third_of_a_wavelength_apart():
    data, instrument, (_, toward, _) = record(depth=45, hm0=3, tp=8, cell=1.5, toward=20, seed=12)
    results, _ = analysed(data, instrument)
    assert results["wave_direction"].item() == pytest.approx(toward, abs=2)


def test_a_stated_tilt_and_heading_are_undone():
    data, instrument, (_, toward, _) = record(tilt=9, seed=13)
    results, checks = analysed(data, instrument | {"tilt_deg": 9, "heading_deg": 90})
    assert_current(results, (0.3, 0.2))
    assert np.abs(results["w_mean"]).max() < 0.01 and not failed(checks)
    assert results["wave_direction"].item() == pytest.approx(toward + 90, abs=2)
    assert checks["beam_stress"] == "inconclusive"


def test_three_sound_beams_of_four_are_enough(usual):
    data, instrument, _ = usual
    results, _ = analysed(
        data.assign(beam_velocity=data["beam_velocity"].where(data["beam"] != 1)), instrument
    )
    assert len(assert_current(results)) > 12


def test_wrapped_beams_gaps_and_spikes_are_mended(usual):
    data, instrument, _ = usual
    data = data.copy(deep=True)
    values = data["beam_velocity"].values
    values[:] = (values + 0.7) % 1.4 - 0.7
    values[0, 3, 500:560], values[2, 5, ::97] = np.nan, 9
    results, checks = analysed(data, instrument | {"ambiguity": 0.7})
    assert len(assert_current(results)) > 12 and not failed(checks)
    assert results["flagged"].sel(reason="unwrapped") > 100


@pytest.mark.parametrize(
    ("spoil", "failures"),
    [
        (lambda v: -v, {"beam_velocity_phase", "vertical_beam_matches_surface"}),
        (lambda v: 2 * v, {"beam_velocity_size", "vertical_beam_matches_surface"}),
        (lambda v: v[[0, 2, 3, 1, 4]], {"beam_velocity_phase"}),
    ],
    ids=["positive toward the head", "a wrong scale", "RDI's order of beams"],
)
def test_wrong_velocities_fail_a_check(usual, spoil, failures):
    data, instrument, (eta, _, _) = usual
    results, checks = analysed(data.assign(beam_velocity=spoil(data["beam_velocity"])), instrument)
    assert failures <= failed(checks)
    assert results["hm0"].item() == pytest.approx(4 * eta.std(), rel=0.06)


@pytest.mark.parametrize(
    ("spoil", "source", "failures"),
    [
        (lambda eta: 11.5 + eta, "tracking", set()),
        (lambda eta: np.where(np.arange(len(eta)) % 5, 11.5 + eta, 0), "vertical_beam", set()),
        (lambda eta: 11.5 + eta / 2, "vertical_beam", {"tracking_matches_pressure"}),
        (lambda eta: 12.5 + eta, "tracking", {"tracking_matches_depth"}),
    ],
    ids=["sound", "often lost", "too small", "too far"],
)
def test_the_best_surface_is_used_and_compared(usual, spoil, source, failures):
    data, instrument, (eta, _, _) = usual
    tracked = data.assign(surface_range=("time", spoil(eta), {"units": "m"}))
    results, checks = analysed(tracked, instrument)
    assert results["surface_source"] == source and failed(checks) == failures
    assert results["hm0"].item() == pytest.approx(4 * eta.std(), rel=0.02)


def test_without_pressure_it_needs_the_depth(usual):
    data, instrument, (eta, _, _) = usual
    with pytest.raises(st.InputError, match="Give the `depth`"):
        st.process(data.drop_vars("pressure"), instrument)
    results, _ = analysed(data.drop_vars("pressure"), instrument, site={"depth": 12})
    assert_current(results)
    assert results["hm0"].item() == pytest.approx(4 * eta.std(), rel=0.05)


def test_water_that_is_too_shallow_for_any_cell_fails_a_check(usual):
    data, instrument, _ = usual
    results, checks = analysed(data.isel(range=slice(20, None)), instrument)
    assert failed(checks) >= {"usable_cells"} and np.isfinite(results["hm0"])


def test_a_geometry_that_is_not_given_or_does_not_fit_is_reported(usual):
    data, instrument, _ = usual
    with pytest.raises(st.InputError, match="has 4 beams, not 5"):
        st.read(data.isel(beam=slice(4)), instrument)
    with pytest.raises(st.InputError, match="different sides"):
        st.read(data, instrument | {"beam_azimuths_deg": [0, 1.57, 3.14, 4.71]})
    with pytest.warns(st.QualityWarning, match="set beam_azimuths_deg"):
        st.process(data, {"kind": "adcp", "quantity": "gauge"})


def test_a_real_storms_surface_is_good_and_its_velocities_are_not(field_data):
    """The file has x, y and z, with z positive down. They are put back along the beams."""
    storm = xr.load_dataset(field_data / "sentinel-v/adcp_test_data.nc")
    u, v, w = storm["vel_x"].values, storm["vel_y"].values, -storm["vel_z"].values
    across, up = np.sin(np.radians(25)), np.cos(np.radians(25))
    beams = [across * each + up * w for each in (u, v, -u, -v)]
    data = xr.Dataset(
        {
            "beam_velocity": (("beam", "range", "time"), np.array(beams), {"units": "m/s"}),
            "pressure": ("time", storm["pressure"].values, {"units": "m"}),
            "surface_range": ("time", storm["eta"].values[4], {"units": "m"}),
        },
        {"range": ("range", storm["z_cell"].values - 0.5, {"units": "m"}), "time": storm["time"]},
    )
    geometry = {"beam_angle_deg": 25, "beam_azimuths_deg": [0, 90, 180, 270]}
    keys = {"kind": "adcp", "quantity": "gauge", "processing": {"band": [0.04, 0.5]}}
    results, checks = analysed(data, keys | geometry)
    assert results["hm0"].item() == pytest.approx(3.704, rel=0.03)
    assert checks["tracking_matches_pressure"] == checks["tracking_matches_depth"] == "pass"
    assert checks["beam_velocity_size"] == "fail" and results["beam_gain"] > 1.5
    assert results["u_mean"].sel(height=slice(41.9, None)).isnull().all()


def test_the_spread_of_a_long_swell_is_not_smeared():
    errors = []
    for seed in range(6):
        data, instrument, (*_, spread) = record(14, 1.7, 12, spread=20, samples=1200, seed=seed)
        errors.append(analysed(data, instrument)[0]["wave_spread"].item() - spread)
    assert abs(np.mean(errors)) < 1.5
