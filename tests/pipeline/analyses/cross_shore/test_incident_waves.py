"""Incident and reflected waves, from records made by hand and from simulated flumes."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.campaigns.studies.trials import trial
from seatrial.theory import wavenumber

X, DEPTH, RATE = np.array([5, 5.35, 6]), 0.6, 20
SITE = {"depth": DEPTH, "density": 1000}


def train(amplitude, frequency, k, x=X, duration=20):
    """A negative wavenumber goes seaward."""
    time = np.arange(round(duration * RATE)) / RATE
    return amplitude * np.cos(2 * np.pi * frequency * time - k * np.array(x)[:, None] + k)


def processed(surface, x=X, site=SITE):
    record = xr.Dataset(
        {"elevation": (("gauge", "time"), surface, {"units": "m"})},
        {"time": np.arange(surface.shape[1]) / RATE},
    )
    return st.process(record, st.WaveGauges(x=list(x)), site=site).isel(burst=0)


def estimates(duration, x=X, **tables):
    gauges = {"kind": "wave_gauges", "x": list(x), "rate": 10, "burst_duration": duration}
    done = trial({"name": "flume", "duration": duration, "instrument": [gauges]} | tables)
    return {(e.quantity, e.at or e.harmonic): e for e in done.estimates}


@pytest.mark.filterwarnings("ignore:.*long enough to fix the peak")
@pytest.mark.parametrize("period", [1.2, 2.5])
def test_four_and_a_half_regular_waves_are_enough(period):
    f, k, more = 1 / period, wavenumber(1 / period, DEPTH), {"duration": 4.5 * period}
    found = processed(train(0.04, f, k, **more) + train(0.012, f, -k, **more))
    assert found["incident_height"] == pytest.approx(0.08, rel=0.002)
    assert found["incident_hm0"] == pytest.approx(0.08 * np.sqrt(2), rel=0.005)
    assert found["reflection"] == pytest.approx(0.3, abs=0.002)


def test_a_bound_harmonic_is_not_taken_for_a_reflected_one():
    k, free = wavenumber(0.45, DEPTH), wavenumber(0.9, DEPTH)
    found = processed(train(0.05, 0.45, k) + train(0.008, 0.9, 2 * k) + train(0.002, 0.9, -free))
    assert found["incident_harmonic_amplitude"][:2].values == pytest.approx([0.05, 0.008], abs=1e-4)
    assert found["reflected_harmonic_amplitude"][:2].values == pytest.approx([0, 0.002], abs=1e-4)


@pytest.mark.parametrize(
    ("periods", "arrival"), [([2], 30), ([2], 50), (np.linspace(1.6, 2.4, 60), 150)]
)
def test_a_reflection_that_arrives_late_is_flagged(periods, arrival):
    duration = 60 if len(periods) == 1 else 300
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(periods))
    time = np.arange(duration * RATE) / RATE
    ahead, back = np.zeros((2, len(X), len(time)))
    for period, phase in zip(periods, phases, strict=True):
        turn, kx = 2 * np.pi * time / period + phase, wavenumber(1 / period, DEPTH) * X[:, None]
        ahead += 0.03 / np.sqrt(len(periods)) * np.cos(turn - kx)
        back += 0.009 / np.sqrt(len(periods)) * np.cos(turn + kx)
    assert abs(processed(ahead + back)["reflection_change"]) < 0.05
    with pytest.warns(st.QualityWarning, match="the reflection is steady"):
        found = processed(ahead + back * np.clip((time - arrival) / 4, 0, 1))
    assert found["reflection_change"] == pytest.approx(0.3, abs=0.05)


def test_the_spectra_integrate_over_hertz_to_the_heights():
    gauges, beach = st.WaveGauges(x=list(X), effects=False), {"short_wave_reflection": 0.3}
    raw, _ = st.measure(
        gauges, site=SITE, sea=st.Jonswap(hm0=0.08, tp=2), beach=beach, duration=600
    )
    found = st.process(raw).isel(burst=0)
    for way, height in {"incident": 0.08, "reflected": 0.024}.items():
        variance = found[f"{way}_spectrum_hz"].integrate("frequency")
        assert 4 * np.sqrt(variance) == pytest.approx(height, rel=0.02)
        assert found[f"{way}_hm0"] == pytest.approx(height, rel=0.02)
    below_twice_the_peak = found["incident_spectrum"].integrate("reflection_frequency")
    assert 4 * np.sqrt(below_twice_the_peak) == pytest.approx(0.078, rel=0.03)


def test_a_wall_stands_in_an_antinode_and_stops_the_flow():
    length = float(2 * np.pi / wavenumber(0.5, DEPTH))
    meters = st.Adv(x=[4 - length / 4, 4], height=0.2, effects=False)
    beach, sea = {"short_wave_reflection": 0.5, "reflector_x": 4}, st.Regular(height=0.1, period=2)
    _, truth = st.measure(meters, site=SITE, sea=sea, beach=beach, duration=40)
    surface, u = (truth[name].std("time").values for name in ("elevation", "u_wave"))
    assert np.sqrt(2) * surface == pytest.approx([0.025, 0.075], rel=0.001)
    assert u[0] / u[1] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(
    ("x", "site", "duration", "why"),
    [
        ([0, np.pi / wavenumber(0.5, DEPTH)], SITE, 20, "0.50 wavelengths from the first"),
        ([0, 9], SITE, 20, "over a wavelength"),
        (X, {}, 20, "Give site.depth"),
    ],
)
def test_it_says_why_there_is_no_coefficient(x, site, duration, why):
    found = processed(train(0.04, 0.5, wavenumber(0.5, DEPTH), x, duration), x, site)
    assert why in found["reflection_problem"].item()
    assert "reflection" not in found or found["reflection"].isnull()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"beach": {"short_wave_reflection": 0.3, "reflector_x": 5.5}}, "x = 6 m is behind"),
        ({"beach": {"breaker_index": 0.5}}, "needs site.profile for breaker_index"),
        ({"beach": {"short_wave_reflection": 0.3}, "site": SITE | {"slope_deg": 1}}, "level bed"),
    ],
)
def test_what_a_level_flume_cannot_do_is_refused(tables, message):
    with pytest.raises(st.InputError, match=message):
        estimates(60, **{"site": SITE, "sea": {"hm0": 0.05, "tp": 2}} | tables)


def test_the_nonlinear_sea_knows_what_its_wall_returns():
    found = estimates(
        30,
        site={"profile": [[0, DEPTH], [12, DEPTH]]},
        sea={"kind": "regular", "height": 0.06, "period": 2},
        beach={"end": "wall", "wall_reflection": 0.5},
    )
    for name, planted in {"incident_height": 0.06, "reflection": 0.5}.items():
        assert found[name, None].truth == pytest.approx(planted, rel=0.05)
        assert found[name, None].value == pytest.approx(found[name, None].truth, rel=0.03)


def test_true_long_waves_do_not_return_from_an_open_end():
    site, sea = {"profile": [[0, 0.5], [20, 0.5]]}, {"hm0": 0.06, "tp": 2}
    found = estimates(200, [8, 9, 10], site=site, sea=sea, beach={"model": "linear"})
    long, incoming, outgoing = (
        found[f"{n}_hm0", 2].truth for n in ("long", "incoming", "outgoing")
    )
    assert incoming == pytest.approx(long, rel=0.1)
    assert outgoing < 0.15 * long


def test_the_interval_of_two_gauges_allows_for_unequal_gains():
    k, x = wavenumber(0.5, DEPTH), X[:2]
    surface = train(0.01, 0.5, k, x) + train(0.003, 0.5, -k, x)
    found = processed(surface * [[1.005], [0.995]], x)
    assert 0.002 < abs(found["reflection"] - 0.3) < found["reflection_ci"] < 0.05
