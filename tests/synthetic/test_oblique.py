"""Oblique, spread waves and mean currents on a profile, against closed forms."""

import numpy as np
import pytest
import scipy
from scipy.optimize import brentq

import seatrial as st
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.campaigns.simulation.ranges import range_warnings
from seatrial.campaigns.simulation.solving import picture_of
from seatrial.synthetic.profile.currents import alongshore_current

G = 9.81
SHELF, X = [[0, 8], [300, 2], [320, 2]], np.array([0, 100, 200, 290.0])
BEACH = [[0, 5], [200, 0], [240, -1]]
TIMES = np.arange(0, 600, 0.25)


def tables(sea, profile=SHELF, model="nonlinear", **more):
    start, end = profile[0][0], profile[-1][0]
    kept = [x for x in (*X, *X + 3, 50, 95, 140, 150, 199) if start <= x <= end]
    gauge = {"kind": "wave_gauges", "x": kept, "burst_duration": 60}
    return {
        "duration": 600,
        "site": {"profile": profile},
        "sea": sea,
        "beach": {"model": model},
        "turbulence": {"dissipation": 0},
        "instrument": [gauge],
    } | more


def flow(*given, **more):
    return flow_of(load(tables(*given, **more)))


@np.vectorize
def wave(period, depth):
    """Wavenumber and group speed."""
    omega = 2 * np.pi / period
    k = brentq(lambda k: G * k * np.tanh(k * depth) - omega**2, 1e-4, 1e3)
    return k, omega / k / 2 * (1 + 2 * k * depth / np.sinh(2 * k * depth))


def snell(period, angle_deg, x=X):
    k = wave(period, np.append(8, 8 - x / 50))[0]
    return np.arcsin(np.sin(np.radians(angle_deg)) * k[0] / k[1:])


def cross(first, second, period):
    frequency, density = scipy.signal.csd(first, second, 4, nperseg=240)
    return density[..., np.abs(frequency * period - 1) < 0.11].sum(axis=-1)


def from_gauges(sea, period, y=0):
    """The wavenumber as x + iy, from the lags to gauges 3 m away."""
    here = sea.elevation(TIMES, X, y)
    beside = sea.elevation(TIMES, X + 3, y), sea.elevation(TIMES, X, y + 3)
    along_x, along_y = (-np.angle(cross(here, each, period)) / 3 for each in beside)
    return along_x + 1j * along_y


def from_meter(sea, period):
    """The first directional moment at a velocimeter."""
    (u, v, _), p = sea.velocity(TIMES, X, 0, 1), sea.pressure(TIMES, X, 0, 1)
    pp, uu, vv = (cross(each, each, period).real for each in (p, u, v))
    return (cross(p, u, period).real + 1j * cross(p, v, period).real) / np.sqrt(pp * (uu + vv))


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
@pytest.mark.parametrize("angle", [45, -60])
def test_small_waves_refract_and_shoal_as_theory_says(model, angle):
    sea = flow(
        {"kind": "regular", "height": 0.02, "period": 6, "direction_deg": angle}, model=model
    )
    (k, speed), theta = wave(6, 8 - X / 50), snell(6, angle)
    height = 0.02 * np.sqrt(speed[0] * np.cos(theta[0]) / (speed * np.cos(theta)))
    assert 8**0.5 * sea.elevation(TIMES, X, 700).std(axis=1) == pytest.approx(height, rel=0.02)
    found = from_gauges(sea, 6)
    assert np.angle(found) == pytest.approx(theta, abs=np.radians(1))
    assert np.abs(found) == pytest.approx(k, rel=0.02)
    if model == "nonlinear":
        surface = cross(*[sea.elevation(TIMES, X, 40)] * 2, 6)
        u, v, w = cross(sea.elevation(TIMES, X, 40), sea.velocity(TIMES, X, 40, 1), 6) / surface
        size = 2 * np.pi / 6 / np.sinh(k * (8 - X / 50))
        assert u == pytest.approx(size * np.cosh(k) * np.cos(theta), rel=0.03)
        assert v == pytest.approx(size * np.cosh(k) * np.sin(theta), rel=0.03)
        assert w.imag == pytest.approx(size * np.sinh(k), rel=0.05)


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
def test_swell_and_sea_each_keep_their_own_direction(model):
    angles = {"direction_deg": 20, "sea_direction_deg": -40, "sea_share": 0.7}
    sea = flow({"kind": "two_peak", "hm0": 0.05, "tp": 14, "sea_tp": 5} | angles, model=model)
    assert 4 * sea.elevation(TIMES, 0).std() == pytest.approx(0.05, rel=0.03)
    for period, angle in ((14, 20), (5, -40)):
        expected = pytest.approx(snell(period, angle), abs=np.radians(2))
        assert np.angle(from_gauges(sea, period)) == expected
        if model == "nonlinear":
            assert np.angle(from_meter(sea, period)) == expected


def test_spread_narrows_toward_the_shore_and_parts_the_crests():
    sea = flow({"hm0": 0.05, "tp": 6, "gamma": 1, "spread_deg": 20})
    u, v, _ = sea.velocity(TIMES, X, 0, 1)
    start = np.radians(20) * scipy.special.ndtri((np.arange(500) + 0.5) / 500)
    frequency, density = scipy.signal.welch(np.array([u, v]), 4, nperseg=64)
    share = []
    for period in 1 / frequency[1:8]:
        k = wave(period, 8 - X / 50)[0]
        theta = np.arcsin(np.sin(start)[:, None] * k[0] / k)
        share.append(np.average(np.sin(theta) ** 2, 0, np.cos(start)[:, None] / np.cos(theta)))
    expected = np.sum(np.transpose(share) * density.sum(axis=0)[:, 1:8], axis=1)
    assert np.sqrt(density[1, :, 1:8].sum(axis=1)) == pytest.approx(np.sqrt(expected), rel=0.15)
    here, near, far = sea.elevation(TIMES, 0, [0, 2, 50])
    assert np.corrcoef(here, near)[0, 1] > 0.95 and np.corrcoef(here, far)[0, 1] < 0.5
    # The slope along the shore is what accelerates v.
    slope = np.diff(sea.pressure(TIMES, 100, [29.5, 30.5], 1), axis=0)[0] / 1025
    acceleration = np.gradient(sea.velocity(TIMES, 100, 30, 1)[1, 0], TIMES)
    assert np.corrcoef(-slope, acceleration)[0, 1] > 0.95
    assert acceleration.std() == pytest.approx(slope.std(), rel=0.1)


def test_reflected_waves_go_on_along_the_shore():
    """Before a wall v follows the surface, and u is a quarter period from both."""
    regular = {"kind": "regular", "height": 0.02, "period": 6, "direction_deg": 30}
    given = tables(regular, [[0, 4], [100, 4]], beach={"end": "wall"})
    sea = flow_of(load(given))
    surface, (u, v, _) = sea.elevation(TIMES, 95)[0], sea.velocity(TIMES, 95, 0, 1)[:, 0]
    assert np.corrcoef(surface, v)[0, 1] > 0.99 and abs(np.corrcoef(surface, u)[0, 1]) < 0.1
    assert "nodes" in range_warnings(load(given))[0]


def test_bores_have_the_same_shape_all_along_the_shore():
    sea = flow({"hm0": 1, "tp": 8, "direction_deg": 35, "spread_deg": 20}, BEACH)
    for x in (150, 199):
        surfaces = sea.elevation(TIMES, x, [0, -60, 300])
        for moment in (np.std, scipy.stats.skew):
            found = moment(surfaces, axis=1)
            assert found == pytest.approx(found[0], rel=0.15)
    assert (surfaces + sea.still_depth(TIMES, 199)).min() >= 0


@pytest.mark.parametrize(
    ("profile", "height"),
    [(BEACH, 1.0), (BEACH, 0.2), ([[0, 5], [40, 0], [60, -2.5]], 0.1)],
    ids=["spilling", "low", "reflective"],
)
def test_breaking_friction_and_reflection_take_the_incoming_energy(profile, height):
    sea = flow({"hm0": height, "tp": 8}, profile)
    means = picture_of(sea, 300)
    lost = (means.breaking_loss + means.friction_loss).integrate("x").item()
    back = sea.reflected(TIMES, 0)[0]

    def flux(series):
        frequency, density = scipy.signal.periodogram(series, 4)
        return G * frequency[1] * density[1:500] @ wave(1 / frequency[1:500], 5)[1]

    incoming = flux(sea.elevation(TIMES, 0)[0] - back)
    assert lost + flux(back) == pytest.approx(incoming, rel=0.1)
    if profile is BEACH:
        assert means.breaking_loss.integrate("x") > 0.7 * incoming
    else:
        assert flux(back) > 0.2 * incoming


def test_the_bed_takes_all_the_momentum_that_the_waves_bring():
    x = np.linspace(0, 200, 41)
    row = {"kind": "wave_gauges", "x": x.tolist()}
    sea = flow({"hm0": 1, "tp": 8, "direction_deg": -30}, BEACH, instrument=[row])
    planted = [sea.planted_at(300, each) for each in x]
    stress = [
        each["current_friction_velocity"] ** 2 * np.sin(np.radians(each["current_direction"]))
        for each in planted
    ]
    k, speed = wave(8, 5)
    sxy = G / 16 * speed * k * 8 / (2 * np.pi) * np.sin(np.radians(-60)) / 2
    assert np.trapezoid(stress, x) == pytest.approx(sxy, rel=0.15)


def test_the_balance_gives_longuet_higginss_current():
    """His (1970) solution for a plane beach, with a linear drag and a mixing of P = 0.1."""
    x, mixing = np.linspace(1e-4, 6, 3000), 0.1  # from the shore, in widths of the surf zone
    inner, outer = -0.75 + np.array([1, -1]) * np.sqrt(9 / 16 + 1 / mixing)
    a = 1 / (1 - 2.5 * mixing)
    b1, b2 = a * (np.array([outer, inner]) - 1) / (inner - outer)
    expected = np.where(x < 1, b1 * x**inner + a * x, b2 * x**outer)
    found = alongshore_current(x, x**1.5 * (x < 1), lambda v: np.sqrt(x) * v, mixing * x**2.5)
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("z0", [1e-4, 3e-3])
def test_wind_and_an_imposed_current_give_the_law_of_the_wall(z0):
    calm, flat, z = {"hm0": 0.01, "tp": 6}, [[0, 4], [100, 4]], np.array([0.2, 1, 3])
    drives = {
        0.02: {"current": {"friction_velocity": 0.02}},
        -10 * np.sqrt(1.5e-3 * 1.22 / 1025): {"wind": {"speed": 10, "direction_deg": -90}},
    }
    for friction, drive in drives.items():
        sea = flow(calm, flat, bed={"z0": z0}, turbulence={}, **drive)
        motion = sea.motion(TIMES[:200], 50, 0, z)
        assert motion.current[1, :, 0] == pytest.approx(friction / 0.4 * np.log(z / z0), rel=0.1)
        assert motion.stress[1, 0] == pytest.approx(-friction * abs(friction), rel=0.1)


def test_the_undertow_is_strongest_low_down_and_the_current_high_up():
    sea = flow({"hm0": 1.2, "tp": 8, "direction_deg": 20}, BEACH)
    u, v, _ = sea.velocity(TIMES, 140, 0, [0.003, 0.3, 0.95]).mean(axis=-1)
    assert u[1] < -0.1 and u[1] < u[0] < 0 and u[1] < 1.2 * u[2]
    assert 0 < v[0] < v[1] < v[2]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sea": {"hm0": 0.5, "tp": 8, "direction_deg": 70}}, "up to 60°"),
        ({"site": {"profile": [[0, 2], [50, 8], [200, 0]]}}, "turned back"),
        ({"current": {"friction_velocity": 0.02, "direction_deg": 0}}, "only run along the shore"),
        ({"current": {"friction_velocity": 0.02}, "bed": {"z0": 0}}, "rough bed"),
        ({"site": {"depth": 4}, "beach": None, "wind": {"speed": 5}}, "only on a site.profile"),
    ],
)
def test_what_a_uniform_beach_cannot_carry_is_refused(changes, words):
    with pytest.raises(st.InputError, match=words):
        st.simulate(tables({"hm0": 0.5, "tp": 8, "direction_deg": 40}, BEACH) | changes, False)


def test_the_linear_sea_warns_that_it_has_no_currents():
    windy = tables({"hm0": 0.5, "tp": 8}, BEACH, "linear", wind={"speed": 5})
    assert "no currents" in range_warnings(load(windy))[0]


def test_a_row_of_gauges_has_a_y():
    rows = [st.WaveGauges(name=f"at{y}", x=[0, 100], y=y, rate=4, effects=False) for y in (0, 5)]
    sea = st.Regular(height=0.02, period=6, direction_deg=30)
    raw, _ = st.measure(rows, site=st.Site(profile=SHELF), sea=sea, duration=120)
    lag = -np.angle(cross(raw["at0"].elevation.values, raw["at5"].elevation.values, 6))
    assert lag == pytest.approx(5 * wave(6, 8)[0] / 2, rel=0.02)
