"""The velocimeter, simulated and from files, and the Aquadopp HR."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.optimize import brentq
from scipy.signal import butter, detrend, periodogram, sosfiltfilt
from scipy.spatial.transform import Rotation

from seatrial.campaigns import InputError, replay, run
from seatrial.records.frames import instrument_axes

TIME = np.arange(1024) / 4
OMEGA, DEPTH, HEIGHT = 2 * np.pi / 8, 5.0, 0.5
K = brentq(lambda k: 9.81 * k * np.tanh(k * DEPTH) - OMEGA**2, 1e-3, 10)
ETA = 0.4 * np.cos(OMEGA * TIME)
SPEED = ETA * OMEGA * np.cosh(K * HEIGHT) / np.sinh(K * DEPTH)
RISE = -0.4 * OMEGA * np.sin(OMEGA * TIME) * np.sinh(K * HEIGHT) / np.sinh(K * DEPTH)
PRESSURE = 1025 * 9.81 * (DEPTH - HEIGHT + ETA * np.cosh(K * HEIGHT) / np.cosh(K * DEPTH))


def flow(direction=20.0):
    """Those waves on an alongshore current, in the shore's axes."""
    angle = np.radians(direction)
    return np.array([SPEED * np.cos(angle), SPEED * np.sin(angle) + 0.1, RISE])


def results(outcome, group="adv"):
    return xr.load_dataset(outcome.folder / "results.nc", group=group).squeeze()


def verdict(outcome, words):
    (status,) = [check.status for check in outcome.checks if words in check.name]
    return status


@pytest.fixture
def replayed(tmp_path):
    def go(velocity, pressure=PRESSURE, source=None, site=None, **setup):
        np.savetxt(tmp_path / "adv.txt", np.vstack([pressure, velocity]).T)
        usual = {"files": str(tmp_path / "adv.txt"), "units": "m/s", "rate": 4}
        source = usual | {"pressure": 1, "pressure_units": "Pa"} | (source or {})
        instrument = {"kind": "adv", "height": HEIGHT, "source": source} | setup
        return replay({"site": site or {}, "instrument": [instrument]}, tmp_path / "out", workers=1)

    return go


def turn(heading, tilt, roll):
    return Rotation.from_euler("ZYX", [heading, -tilt, roll], degrees=True).as_matrix().T


@given(*[st.floats(-360, 360)] * 3)
def test_any_mounting_is_a_rotation(heading, tilt, roll):
    assert instrument_axes(tilt, heading, roll) == pytest.approx(turn(heading, tilt, roll))


@pytest.mark.parametrize(
    ("velocity", "options"),
    [
        (flow(), {}),
        (turn(180, 0, 0) @ flow(), {"heading_deg": 180}),
        (turn(-110, 7, 175) @ flow(), {"heading_deg": -110, "tilt_deg": 7, "roll_deg": 175}),
        # The shore lies to the south, and the compass's north is 10° east of the true one.
        (turn(80, 0, 0) @ flow(), {"source": {"axes": "earth"}, "declination_deg": 10}),
    ],
    ids=["shore", "offshore", "askew", "earth"],
)
def test_a_rotation_is_applied_once(replayed, velocity, options):
    outcome = replayed(velocity, site={"shoreward_deg": 180}, **options)
    processed = xr.load_dataset(outcome.folder / "processed" / "adv" / "00000.nc")
    assert np.vstack([processed[name] for name in "uvw"]) == pytest.approx(flow(), abs=1e-6)
    found = results(outcome)
    assert found.wave_direction == pytest.approx(20, abs=0.01)
    assert found.wave_from_direction == pytest.approx(340, abs=0.01)
    assert found.hm0 == pytest.approx(0.8 * np.sqrt(2), rel=0.005)
    assert found.variance_ratio == pytest.approx(1, abs=0.005)
    assert outcome.passed


def test_bursts_from_359_and_1_degrees_average_to_north(replayed):
    velocity, pressure = np.hstack([flow(1), flow(-1)]), np.tile(PRESSURE, 2)
    found = results(replayed(velocity, pressure, {"burst_samples": 1024}, {"shoreward_deg": 180}))
    assert found.wave_from_direction.values == pytest.approx([359, 1], abs=0.01)
    assert np.cos(np.radians(found.interval_wave_from_direction)) == pytest.approx(1, abs=1e-7)


def test_a_flipped_axis_and_a_wrong_gain_fail_their_checks(replayed):
    outcome = replayed(-0.8 * flow())
    assert (
        verdict(outcome, "toward the shore") == verdict(outcome, "matches the pressure") == "fail"
    )
    assert results(outcome).variance_ratio == pytest.approx(1 / 0.64, rel=0.01)


def test_a_dead_component_spoils_only_what_is_made_from_it(replayed):
    found = results(replayed(flow() * [[1], [1], [0]], heading_deg=30))
    assert np.isnan(found.w_mean)
    assert "dead channel" in found.velocity_problem.item()
    assert found.wave_direction == pytest.approx(50, abs=0.01)


def test_a_burst_in_air_gives_no_velocity(replayed):
    rng = np.random.default_rng(0)
    velocity = np.hstack([flow(), rng.uniform(-2, 2, (3, 1024))])
    pressure = np.r_[PRESSURE, rng.normal(0, 20, 1024)]
    found = results(replayed(velocity, pressure, {"burst_samples": 1024}))
    assert np.isnan(found.v_mean).values.tolist() == [False, True]
    assert "above the surface" in found.velocity_problem.values[1]


@pytest.mark.parametrize(
    ("velocity", "options", "words"),
    [
        (100 * flow(), {}, "cm/s or mm/s"),
        (flow()[:1], {"heading_deg": 30}, "cannot be turned"),
        (flow(), {"heading_deg": 30, "source": {"axes": "earth"}}, "turned already"),
        (flow(), {"compass": True}, "no compass readings"),
        (np.vstack([flow(), flow()]), {}, "give the `x` of each"),
    ],
)
def test_what_cannot_be_is_refused(replayed, velocity, options, words):
    with pytest.raises(InputError, match=words):
        replayed(velocity, **options)


def simulated(folder, **setup):
    instrument = {
        "kind": "adv",
        "height": 0.6,
        "rate": 8,
        "burst_duration": 600,
        "heading_deg": 130,
    }
    campaign = {
        "duration": 600,
        "site": {"depth": 5},
        "sea": {"hm0": 0.9, "tp": 8, "direction_deg": 20, "spread_deg": 15},
        "instrument": [instrument | setup],
    }
    outcome = run(campaign, folder, workers=1)
    found, truth = (
        xr.load_dataset(folder / part / "adv" / "00000.nc") for part in ("processed", "truth")
    )
    return outcome, truth, max(float((found[name] - truth[name].values).std()) for name in "uvw")


def test_without_effects_it_records_the_flow(tmp_path):
    assert simulated(tmp_path / "out", effects=False)[2] < 1e-3


def test_a_simulated_sea_comes_back_through_wraps_and_spikes(tmp_path):
    outcome, truth, error = simulated(tmp_path / "out", ambiguity=0.15)
    found = results(outcome)
    assert (truth.faults & 1).sum() > 50
    assert error < 0.01
    assert abs(found.wave_direction - 20) < found.wave_direction_ci < 8
    # Ten minutes hold so few Fourier lines that their spread is not quite the stated one.
    minor, major = np.linalg.eigvalsh(np.cov(truth.u[0], truth.v[0]))
    realised = np.degrees(np.arcsin(np.sqrt(minor / (minor + major))))
    assert abs(found.wave_spread - realised) < found.wave_spread_ci < 6
    assert outcome.passed


def test_the_compass_turns_as_mhkit_does(field_data, tmp_path):
    file = field_data / "nortek-vector" / "vector_data01.nc"
    instrument = {"kind": "adv", "height": 1, "compass": True, "processing": {"despike": False}}
    source = {"files": str(file), "pressure": []}
    replay({"instrument": [instrument | {"source": source}]}, tmp_path / "out", workers=1)
    ours = xr.load_dataset(tmp_path / "out" / "processed" / "adv" / "00000.nc")
    theirs = xr.load_dataset(file)
    east_north_up = np.einsum("iet,it->et", theirs.orientmat.values, theirs.vel.values)
    assert np.vstack([ours[name] for name in "uvw"]) == pytest.approx(east_north_up, abs=1e-5)


def test_agate_beach(field_data, tmp_path):
    file = field_data / "agate-puv" / "PUV_at_surface_201310161100.mat"
    source = {"files": str(file), "rate": 2, "columns": "Ubot", "units": "m/s"}
    instrument = {
        "kind": "adv",
        "x": [-329, -383, -401, -437, -491, -800, -1000, -1200, -1400],
        "height": 0.1,
        "quantity": "surface",
        "processing": {"band_edges": [0.004, 0.04, 0.25], "wave_band": [0.04, 0.25]},
        "source": source | {"pressure": "Pss", "pressure_units": "m"},
    }
    outcome = replay({"instrument": [instrument]}, tmp_path / "out", workers=1)
    found = results(outcome)
    assert found.problem.values.tolist() == ["dead channel: no valid samples", *[""] * 8]
    assert found.velocity_problem.values.tolist() == ["dead channel: always 0", *[""] * 8]
    assert "dead channel" in outcome.tables["adv"][0]["no numbers"]
    assert found.mean_depth[8] == pytest.approx(12.1, abs=0.05)
    assert found.hm0_swell[8] == pytest.approx(1.570, rel=0.01)
    # The reference is a Welch estimate, which moves from 0.147 to 0.160 with the segments' length.
    assert abs(found.hm0_infragravity[8] - 0.147) < found.hm0_infragravity_ci[8]
    # Long waves come in groups, so eighths of the record scatter more than a Gaussian sea's would.
    passband = butter(4, [0.004, 0.04], "bandpass", fs=2, output="sos")
    eighths = np.array_split(sosfiltfilt(passband, detrend(loadmat(file)["Pss"][:, 8])), 8)
    scatter = 2.365 * np.std([4 * each.std() for each in eighths], ddof=1) / np.sqrt(8)
    assert found.hm0_infragravity_ci_sampling[8] == pytest.approx(scatter, rel=0.3)
    frequency, density = periodogram(
        loadmat(file)["Pss"][:, 8], 2, ("tukey", 0.05), detrend="linear"
    )
    variance = density[(frequency >= 0.004) & (frequency < 0.04)].sum() * frequency[1]
    assert found.hm0_infragravity[8] == pytest.approx(4 * np.sqrt(variance), rel=1e-3)
    assert ((found.variance_ratio[5:] > 1.2) & (found.variance_ratio[5:] < 1.6)).all()
    in_surf = (found.hm0 > 0.35 * found.mean_depth).values[1:]
    verdicts = [verdict(outcome, f"gauge {n}: velocity") for n in range(2, 10)]
    assert verdicts == np.where(in_surf, "inconclusive", "fail").tolist()


def test_a_real_aquadopp(field_data, tmp_path):
    source = {"files": str(field_data / "aquadopp-hr" / "AQD_HR.nc")}
    campaign = {"instrument": [{"kind": "aquadopp_hr", "source": source}]}
    found = results(replay(campaign, tmp_path / "out", workers=1), "aquadopp_hr")
    in_air = ["in air" in why for why in found.skipped.values]
    assert np.flatnonzero(in_air).tolist() == [0, 1, 7, 8, 9, 10]
    wet = found.isel(burst=slice(2, 7))
    assert ((wet.bed_range > 0.305) & (wet.bed_range < 0.355)).all()
    assert wet.u_mean.where(wet.range >= wet.bed_range).count() == 0
    assert (wet.cells >= 15).all()
    theirs = xr.load_dataset(source["files"])
    for burst in range(2, 7):
        part = theirs.isel(time=slice(512 * burst, 512 * (burst + 1)), range=slice(18))
        velocity = detrend(part.vel[:2].mean("range"))
        along = np.linalg.eigh(np.cov(velocity))[1][:, 1] @ velocity
        plain = abs(np.corrcoef(along, detrend(part.pressure))[0, 1])
        at = found.sel(burst=burst)
        assert abs(abs(at.pressure_correlation) - plain) < at.pressure_correlation_ci < 0.06


def test_a_profiler_finds_a_planted_bed_and_mends_weak_samples(tmp_path):
    rng, distance = np.random.default_rng(0), np.arange(10, 40) / 100
    velocity = np.repeat(flow()[:, None], 30, axis=1)
    weak = (rng.random(velocity.shape[1:]) < 0.3) | (distance > 0.3)[:, None]
    velocity = np.where(weak, rng.uniform(-1, 1, velocity.shape), velocity)
    level = np.select([distance < 0.295, distance < 0.305], [120, 150], 60)[:, None] + 0 * velocity
    cells = ("beam", "range", "time")
    variables = {
        "vel": (cells, velocity, {"units": "m s-1"}),
        "corr": (cells, np.where(weak, 20, 90) + 0 * velocity),
        "amp": (cells, level),
        "pressure": ("time", PRESSURE / 1e4, {"units": "dbar"}),
    }
    coords = {"range": distance, "time": ("time", TIME, {"units": "seconds since 2024-03-01"})}
    attrs = {"inst_model": "Aquadopp", "coord_sys": "inst"}
    xr.Dataset(variables, coords, attrs).to_netcdf(tmp_path / "hr.nc")
    instrument = {"kind": "aquadopp_hr", "source": {"files": str(tmp_path / "hr.nc")}}
    outcome = replay({"instrument": [instrument]}, tmp_path / "out", workers=1)
    found = results(outcome, "aquadopp_hr")
    assert (found.bed_range, found.cells) == (0.3, 18)  # the echo reaches to 0.3·cos 25°
    assert found.orbital_profile[:18].values == pytest.approx(SPEED.std(), rel=0.01)
    assert outcome.passed
