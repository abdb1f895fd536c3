import numpy as np
import pytest
import scipy

from seatrial.records.errors import InputError
from seatrial.synthetic.profile.linear import solve_profile
from seatrial.synthetic.profile.linear_waves import Basin
from seatrial.theory import group_speed, wavenumber
from seatrial.theory.long_waves import forced_long_wave
from seatrial.theory.shoaling import set_down, shoaled_amplitude

IDEAL = {"friction": "none", "breaking": False}
PAIR = np.array([0.475, 0.525])  # lines 19 and 21 of a 40 s period, which force line 2


def height(lines):
    return np.sqrt(8 * np.sum(np.abs(lines) ** 2, axis=-1))


def test_groups_over_a_flat_bed_carry_only_their_bound_wave():
    waves = solve_profile(Basin(profile=[(0, 0.5), (60, 0.5)], **IDEAL), PAIR, [2e-3, 1e-3], 40)
    x = np.linspace(0, 60, 23)
    lines = waves.elevation_lines(x)
    assert lines[:, 19] == pytest.approx(2e-3 * np.exp(-1j * wavenumber(0.475, 0.5) * x), 1e-3)
    bound = forced_long_wave(2e-6, 0.5, 0.05, x, 0.5, "ler").amplitude
    assert lines[:, 2] == pytest.approx(-bound / 2e-6 * lines[:, 21] * lines[:, 19].conj(), 0.01)


def test_a_first_order_board_makes_a_free_wave_that_cancels_the_bound_one():
    beach = Basin(profile=[(0, 0.5), (200, 0.5)], second_order=False, **IDEAL)
    long = np.abs(solve_profile(beach, PAIR, [1e-3] * 2, 40).elevation_lines(np.arange(200))[:, 2])
    bound = forced_long_wave(1e-6, 0.5, 0.05, [0, 1], 0.5, "ler").amplitude[0]
    assert (long[0] / bound, long.max() / bound) == pytest.approx((0, 2), abs=0.02)


def test_long_waves_on_a_slope_follow_the_exact_linear_response():
    x = np.linspace(0, 600, 601)
    depth = 0.6 - 0.4 * np.tanh((x - 300) / 80)
    beach = Basin(profile=np.column_stack([x, depth]).tolist(), **IDEAL)
    lines = solve_profile(beach, PAIR, [1e-3] * 2, 40).elevation_lines(x)
    exact = forced_long_wave(1e-6, 0.5, 0.05, x, depth, "elr")
    groups = np.exp(1j * np.angle(lines[:, 21] * lines[:, 19].conj()))
    assert exact.phase_lag.max() > 0.3
    assert lines[:, 2] == pytest.approx(
        -exact.amplitude * groups / np.exp(1j * exact.phase_lag), 0.03
    )


def test_a_free_long_wave_stands_on_a_beach_as_a_bessel_function():
    beach = Basin(profile=[(0, 0.5), (20, 0)], shore_reflection=1, **IDEAL)
    x = np.linspace(0, 19.5, 30)
    long = solve_profile(beach, [0.1, 0.5], [1e-3, 1e-8], 40, 0.5).elevation_lines(x)[:, 4]
    shape = scipy.special.j0(0.4 * np.pi * np.sqrt(beach.depth(x) / 9.81) / 0.025)
    assert long / long[-1] == pytest.approx(shape / shape[-1], abs=0.02)


def test_shore_losses_and_the_boards_cutoff():
    def long(**options):
        beach = Basin(profile=[(0, 0.5), (30, 0.5), (50, 0)], **IDEAL, **options)
        waves = solve_profile(beach, [0.1, 0.5], [1e-3, 1e-8], 40, 0.5)
        return np.abs(waves.elevation_lines(np.linspace(0, 30, 200))[:, 4]) / 1e-3

    partial = long(shore_reflection=0.4)
    assert (partial.min(), partial.max()) == pytest.approx((0.6, 1.4), abs=0.04)
    assert long(shore_reflection=0.4, absorption_cutoff=0.09) == pytest.approx(partial)
    trapped = long(shore_reflection=0.4, absorption_cutoff=0.11)
    assert trapped[0] == pytest.approx(trapped.max(), 0.03)  # an antinode at the board
    assert abs(trapped.max() / partial.max() - 1) > 0.1


@pytest.mark.parametrize(
    ("options", "layer"),
    [
        ({"friction": "rippled"}, {"ripple_constant": 0.08}),
        ({"viscosity": 1e-3}, {"thickness": np.sqrt(1e-3 / (np.pi * 0.07))}),
    ],
)
def test_friction_follows_the_energy_balance_and_leaves_set_down_alone(options, layer):
    x, depth = np.array([0, 6000, 12000]), np.array([20, 12, 5])
    beach = Basin(profile=np.column_stack([x, depth]).tolist(), density_ratio=0.8, **options)
    waves = solve_profile(beach, [0.07], [0.4], 100)
    expected = shoaled_amplitude(0.4, 0.07, x, depth, density_ratio=0.8, **layer)
    assert np.abs(waves.elevation_lines(x)[:, 7]) == pytest.approx(expected, 0.01)
    assert waves.mean_level(x) == pytest.approx(set_down(expected, 0.07, depth), 0.02)
    head = waves.head_lines(x, 0, 0)
    assert np.abs(head[:, 7]) == pytest.approx(
        expected / np.cosh(wavenumber(0.07, depth) * depth), 0.01
    )
    assert head[:, 0] == pytest.approx(waves.mean_level(x))


def test_without_long_waves_a_coarse_grid_still_follows_strong_friction():
    x, depth = np.array([0, 30e3, 38e3]), np.array([20, 5, 1])
    beach = Basin(profile=[(0, 20), (40e3, 0)], friction="rippled", long_waves=False)
    waves = solve_profile(beach, [0.07], [0.6], 100)
    expected = shoaled_amplitude(0.6, 0.07, x, depth, ripple_constant=0.08)
    assert np.abs(waves.elevation_lines(x)[:, 7]) == pytest.approx(expected, 0.003)


def test_short_waves_reflect_when_asked():
    beach = Basin(profile=[(0, 0.5), (10, 0.5)], short_wave_reflection=0.3, **IDEAL)
    lines = solve_profile(beach, [0.5], [0.01], 2).elevation_lines(np.linspace(0, 10, 500))
    assert (np.abs(lines[:, 1]).min(), np.abs(lines[:, 1]).max()) == pytest.approx(
        (7e-3, 0.013), 0.01
    )


def test_shoaling_conserves_flux_over_a_bar():
    beach = Basin(profile=[(0, 1), (10, 0.3), (14, 0.6)], **IDEAL)
    x = np.linspace(0, 14, 9)
    flux = height(solve_profile(beach, [0.5], [1e-3], 2).elevation_lines(x)[:, 1:]) ** 2
    flux *= group_speed(0.5, beach.depth(x))
    assert flux == pytest.approx(flux[0], 1e-3)


def test_bad_input_is_explained():
    beach = Basin(profile=[(0, 0.5), (10, 0)])
    with pytest.raises(InputError, match="check the units"):
        solve_profile(beach, [0.5], [5], 2)
    with pytest.raises(InputError, match="no waves"):
        solve_profile(beach, [0.5], [0], 2)
    with pytest.raises(InputError, match="off the profile"):
        solve_profile(beach, [0.5], [0.01], 2).elevation_lines(11)
    with pytest.raises(InputError, match="shorten the profile"):
        solve_profile(Basin(profile=[(0, 0.5), (1e5, 0)]), [0.5], [0.01], 2000)
    with pytest.raises(InputError, match="turn breaking on"):
        solve_profile(Basin(profile=beach.profile, breaking=False), [0.5], [0.01], 2)
    with pytest.raises(ValueError, match="x increasing"):
        Basin(profile=[(10, 0.5), (0, 0)])


def test_twin_of_mase_and_kirby_from_the_offshore_gauge(field_data):
    depth = np.array([470, 350, 300, 250, 200, 175, 150, 125, 100, 75, 50, 25])
    records = np.array([np.loadtxt(field_data / f"mase-kirby-1992/r2d{h:03}.dat") for h in depth])
    measured = np.fft.rfft(records / 100)[:, :3000] / 7500
    beach = Basin(profile=[(0, 0.47), (9.4, 0)], second_order=False)
    waves = solve_profile(beach, np.arange(3000) / 750, measured[0], 750)
    lines = waves.elevation_lines((470 - depth) / 50)
    error = height(lines[1:, 1:]) / (4 * records[1:].std(axis=1) / 100) - 1
    assert np.sqrt(np.mean(error**2)) < 0.10
    assert lines[:, 0].real == pytest.approx(records.mean(axis=1) / 100, abs=5e-4)


def test_regular_waves_of_hansen_and_svendsen(field_data):
    x, measured, level = np.loadtxt(field_data / "hansen-svendsen-1979/ht_setup_031041.txt").T
    beach = Basin(profile=[(0, 0.36), (0.36 / 0.0292, 0)])
    lines = solve_profile(beach, [0.3], [measured[0] / 2], 1 / 0.3).elevation_lines(x)
    # Linear waves lack the peaked crests that nearly double the measured height at breaking.
    assert 2 * np.abs(lines[x < 6, 1]) == pytest.approx(measured[x < 6], 0.10)
    assert x[lines[:, 0].real.argmin()] == pytest.approx(9.15, abs=0.5)
    assert np.sqrt(np.mean((lines[:, 0].real - level) ** 2)) < 4e-4
