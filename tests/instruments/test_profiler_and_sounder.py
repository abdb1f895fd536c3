import numpy as np
import pytest
from scipy.special import j1

from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.instruments.base import Scene

DEPTH = 4.0


def emulate(kind, effects, tables=(), **setup):
    instrument = {"kind": kind, "burst_duration": 120, "effects": effects} | setup
    campaign = load(
        {"duration": 150, "site": {"depth": DEPTH}, "sea": {"hm0": 1.0, "tp": 6}}
        | {"instrument": [instrument]}
        | dict(tables)
    )
    return campaign.instrument[0].emulate(Scene(flow_of(campaign), campaign.housing, 0, kind, 0))


def only(**effects):
    return {"enabled": False} | effects


def sounding(effects, **setup):
    return emulate("sounder", effects, **setup).raw.surface_range.values


def profile(effects, tables=(), **setup):
    return emulate("cdp", effects, tables, **{"rate": 5} | setup)


def planted(truth, fault):
    bit = truth.faults.flag_masks[truth.faults.flag_meanings.split().index(fault)]
    return (truth.faults.values & bit) != 0


@pytest.fixture(scope="module")
def clean():
    return sounding(False)


def test_without_effects_the_sounder_records_the_surface():
    raw, truth = emulate("sounder", False, height=1.2)
    assert raw.surface_range.values == pytest.approx(DEPTH - 1.2 + truth.elevation.values)
    assert 4 * truth.elevation.std() == pytest.approx(1.0, rel=0.2)


def test_a_wrong_sound_speed_scales_the_range(clean):
    assert sounding(only(sound_speed={"error": 30})) == pytest.approx(clean * 1500 / 1530)


def test_a_clock_that_is_ahead_stamps_the_waves_late(clean):
    assert sounding(only(clock={"offset": 0.5}))[4:] == pytest.approx(clean[:-4], abs=1e-6)
    drifting = emulate("sounder", only(clock={"drift_ppm": 1000}))
    assert drifting.truth.time.values == pytest.approx(0.999 * drifting.raw.time.values)


def test_noise_and_quantisation_have_their_stated_size(clean):
    assert (sounding(only(noise={"std": 0.01})) - clean).std() == pytest.approx(0.01, rel=0.07)
    assert sounding(only(quantisation={"step": 0.05})) == pytest.approx(np.rint(clean * 20) / 20)


@pytest.mark.parametrize(
    "effect, fault, options",
    [
        ("spikes", "spike", {"share": 0.05}),
        ("dropouts", "dropout", {"share": 0.02, "runs_per_hour": 300}),
        ("bubbles", "bubbles", {"clouds_per_hour": 300}),
        ("steep_faces", "steep_face", {"angle_deg": 5}),
    ],
)
def test_the_truth_marks_exactly_the_samples_that_a_fault_touched(clean, effect, fault, options):
    raw, truth = emulate("sounder", only(**{effect: options}))
    touched = raw.surface_range.values != clean
    assert 0.005 < touched.mean() < 0.4
    assert np.array_equal(touched, planted(truth, fault))


def test_bubbles_return_the_echo_early(clean):
    assert np.all(sounding(only(bubbles={"clouds_per_hour": 300})) <= clean)


def test_a_wide_footprint_smooths_short_waves():
    tables = {"sea": {"kind": "regular", "height": 0.1, "period": 2}}
    wide, point = (
        sounding(effects, tables=tables).std()
        for effects in (only(footprint={"beam_width_deg": 20}), False)
    )
    kr = np.pi**2 / 9.81 * DEPTH * np.tan(np.radians(10))
    assert wide / point == pytest.approx(2 * j1(kr) / kr, abs=0.002)


def test_switching_one_effect_leaves_the_draws_of_the_others(clean):
    noisy, spiky, both = (
        sounding(only(**dict.fromkeys(names, True))) - clean
        for names in (["noise"], ["spikes"], ["noise", "spikes"])
    )
    assert both == pytest.approx(noisy + spiky, abs=1e-9)


def test_without_effects_the_beams_record_the_flow():
    raw, truth = profile(False)
    above = raw.range.values < 0.8 - 0.004
    bins = np.abs(0.8 - raw.range.values[:, None] - truth.height.values).argmin(axis=1)
    bisector = (raw.beam.values * np.arctan(0.35 / raw.range.values) / 2)[:, None]
    away = -np.sin(bisector) * truth.u.values[bins] - np.cos(bisector) * truth.w.values[bins]
    assert raw.beam_velocity.values[above] == pytest.approx(away[above], abs=1e-5)
    assert raw.correlation.values[above].min() > 0.999


def test_velocity_wraps_at_a_quarter_wavelength_a_pulse():
    raw, truth = profile(only(wrapping=True), pulse_lag=4e-3)
    vertical, limit = raw.beam.values == 0, 1500 / (4 * 1.7e6 * 4e-3)
    free = profile(False, pulse_lag=4e-3).raw.beam_velocity.values[vertical]
    assert np.abs(free).max() > 1.5 * limit
    folded = (free + limit) % (2 * limit) - limit
    assert raw.beam_velocity.values[vertical] == pytest.approx(folded, abs=1e-6)
    assert np.array_equal(planted(truth, "wrapped")[vertical], np.abs(free) > limit)


@pytest.mark.parametrize("baseline, bins", [(0.25, 1), (0.35, 3), (0.5, 5)])
def test_the_bed_echo_reaches_the_bins_that_geometry_allows(baseline, bins):
    """Counted by hand from √(b² + 4H²) against the path to each bin's far edge."""
    raw, truth = profile(only(scattering=True, bed_echo=True), baseline=baseline)
    water = (raw.beam.values == 1) & (raw.range.values < 0.796)
    assert list(planted(truth, "bed_echo")[water, 0]) == [False] * (42 - bins) + [True] * bins
    true = profile(False, baseline=baseline).raw.beam_velocity.values[water]
    gain = raw.beam_velocity.values[water].std(axis=1) / true.std(axis=1)
    assert np.all(gain[-bins:] < 0.3) and gain[:-bins] == pytest.approx(1, abs=1e-3)


def test_a_degree_of_tilt_puts_that_much_of_u_into_the_vertical_beam():
    raw, truth = profile(only(mounting={"tilt_deg": 1}))
    leak = raw.beam_velocity.values[0] + truth.w.values[0]
    slope = np.polyfit(truth.u.values[0], leak, 1)[0]
    assert abs(slope) == pytest.approx(np.radians(1), rel=0.01)


def test_a_housing_deflects_the_flow_by_the_published_amount():
    housing = {"housing": [{"radius": 0.15, "height": 0.85, "x": 0.15}]}
    raw, truth = profile(only(blocking=True), housing)
    cell = np.abs(truth.height.values - 0.3).argmin()
    deflection = -raw.beam_velocity.values[cell] - truth.w.values[cell]
    assert np.polyfit(truth.u.values[cell], deflection, 1)[0] == pytest.approx(-0.0065, abs=2e-4)


def test_both_fidelities_make_records_with_the_same_noise():
    effects = only(scattering=True, decorrelation=True, doppler_noise=True)
    true = profile(False).raw.beam_velocity.values[:60]
    fast, pulse = (profile(effects, fidelity=f).raw for f in ("statistical", "pulse"))
    errors = [np.median(np.abs(r.beam_velocity.values[:60] - true)) for r in (fast, pulse)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1) and errors[0] > 1e-4
