import numpy as np
import pytest

from seatrial.pipeline.kernels.wave_layer import fit_current, fit_wave_layer
from seatrial.records.errors import InputError
from seatrial.theory import wave_friction_velocity
from seatrial.theory.boundary_layer import grant_madsen, mean_current, wave_profile

HEIGHT = np.array([0.02, 0.04, 0.08, 0.16])
SPEED, FREQUENCY, Z0, OFFSET, CURRENT = 0.158, 0.11, 4.4e-4, 0.0146, 0.0099
LAYER = grant_madsen(SPEED, FREQUENCY, Z0)
RESPONSE = wave_profile(HEIGHT - OFFSET, FREQUENCY, Z0, LAYER.friction_velocity)
MEAN = mean_current(HEIGHT - OFFSET, CURRENT, Z0, LAYER)


def noisy(rng, error):
    return RESPONSE + error * (rng.normal(size=4) + 1j * rng.normal(size=4))


def test_exact_profile_gives_the_planted_layer_and_current():
    fit = fit_wave_layer(HEIGHT[::-1], RESPONSE[::-1], SPEED, FREQUENCY, error=0.01)
    assert (fit.z0.value, fit.bed_offset.value) == pytest.approx((Z0, OFFSET), 1e-3)
    assert fit.profile(HEIGHT) == pytest.approx(RESPONSE, abs=1e-4)
    current = fit_current(HEIGHT, -MEAN, fit, error=1e-3)
    assert current.friction_velocity.value == pytest.approx(-CURRENT, 1e-3)
    assert current.profile(HEIGHT) == pytest.approx(-MEAN, 1e-3)
    # The line through the top two, by hand.
    slope = (MEAN[3] - MEAN[2]) / np.log((0.16 - OFFSET) / (0.08 - OFFSET))
    apparent = (0.16 - OFFSET) * np.exp(-MEAN[3] / slope)
    assert current.apparent_roughness.value == pytest.approx(apparent, 1e-3)
    bend = MEAN[0] - slope * np.log((0.02 - OFFSET) / apparent)
    assert (current.bend.value, current.predicted_bend) == pytest.approx((bend, bend), 1e-2)


def test_a_current_without_shear_has_no_apparent_roughness():
    fit = fit_wave_layer(HEIGHT, RESPONSE, SPEED, FREQUENCY, error=0.01)
    current = fit_current(HEIGHT, [0.001, 0, 0.001, 0.002], fit, error=1e-3)
    assert current.status == "inconclusive"
    assert current.friction_velocity.low < 0 < current.friction_velocity.high
    assert np.isnan(current.apparent_roughness.value)


def test_relaxing_model_with_an_unknown_gain_and_a_broad_spectrum():
    bands, variance = np.array([0.06, 0.11, 0.2]), np.array([1, 2, 1])
    friction = wave_friction_velocity(SPEED, FREQUENCY, Z0)
    response = wave_profile(HEIGHT[:, None] - OFFSET, bands, Z0, friction, 2) @ variance / 4
    options = {"model": "relaxing", "free_gain": True, "spectrum": (bands, variance)}
    fit = fit_wave_layer(HEIGHT, response / 3, SPEED, FREQUENCY, error=0.003, **options)
    assert (fit.z0.value, fit.gain) == pytest.approx((Z0, 1 / 3), 1e-3)


@pytest.mark.parametrize("error", [0.01, None])
def test_intervals_cover_the_truth(error):
    rng, covered, trials = np.random.default_rng(0), np.zeros(3), 20
    for _ in range(trials):
        fit = fit_wave_layer(HEIGHT, noisy(rng, 0.01), SPEED, FREQUENCY, error=error)
        current = fit_current(HEIGHT, MEAN + rng.normal(0, 2e-3, 4), fit, error=2e-3)
        found = (fit.z0, fit.bed_offset, current.friction_velocity)
        covered += [e.low < x < e.high for e, x in zip(found, (Z0, OFFSET, CURRENT), strict=True)]
    # At 95%, fewer than 16 of 20 happens three times in a thousand.
    assert (covered >= 16).all()


@pytest.mark.parametrize("tie", [0, -0.8])
def test_interval_matches_linear_theory_when_errors_are_small(tie):
    def stacked(z0, offset):
        friction = grant_madsen(SPEED, FREQUENCY, z0).friction_velocity
        response = wave_profile(HEIGHT - offset, FREQUENCY, z0, friction)
        return np.r_[np.abs(response), np.angle(response)]

    steps = [stacked(Z0 + 1e-9, OFFSET), stacked(Z0, OFFSET + 1e-9)]
    jacobian = (np.array(steps) - stacked(Z0, OFFSET)) / 1e-9
    weights = np.kron(np.linalg.inv([[1, tie], [tie, 1]]), np.eye(4))
    expected = 2 * 1.96 * 1e-3 * np.sqrt(np.diag(np.linalg.inv(jacobian @ weights @ jacobian.T)))
    errors = {"error": 1e-3, "phase_error": 1e-3, "correlation": tie}
    fit = fit_wave_layer(HEIGHT, RESPONSE, SPEED, FREQUENCY, **errors)
    assert [e.high - e.low for e in (fit.z0, fit.bed_offset)] == pytest.approx(expected, 0.07)


@pytest.mark.parametrize("model", ["grant_madsen", "relaxing"])
@pytest.mark.parametrize("stations", [slice(2, 4), slice(3, 4)])
def test_outer_stations_alone_are_inconclusive(model, stations):
    response = noisy(np.random.default_rng(1), 0.02)[stations]
    fit = fit_wave_layer(HEIGHT[stations], response, SPEED, FREQUENCY, error=0.02, model=model)
    assert fit.status == "inconclusive"
    assert np.isnan(fit.z0.value)
    assert fit_current(HEIGHT, MEAN, fit).status == "inconclusive"


@pytest.mark.parametrize(
    "options",
    [
        {"model": "laminar"},
        {"error": 0},
        {"lowest_bed": 0.5},
        {"phase_error": 0.1},
        {"correlation": 1},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        fit_wave_layer(HEIGHT, RESPONSE, SPEED, FREQUENCY, **options)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("relaxing", (2.9e-5, 0.106, 0.019)), ("grant_madsen", (5.2e-5, 0.129, 0.035))],
)
def test_tunnel_profiles_of_jensen_sumer_and_fredsoe(field_data, model, expected):
    table = np.loadtxt(field_data / "jensen-1989" / "P13MEANU.DAT") / 1000
    harmonic = table[:, 1:13] @ np.exp(-1j * np.radians(15 * np.arange(12))) / 6
    fit = fit_wave_layer(table[:, 0], harmonic / harmonic[-1], 2.0, 1 / 9.72, model=model)
    assert (fit.z0.value, fit.friction_velocity.value, fit.misfit) == pytest.approx(expected, 0.15)
