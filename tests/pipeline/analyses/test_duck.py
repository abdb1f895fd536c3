"""The Duck tripod from sea to verdicts, and each of its checks under a planted fault."""

import tomllib
from functools import cache
from importlib.resources import files

import numpy as np
import pytest
import scipy
import xarray as xr

from seatrial.campaigns import run
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.pipeline.analyses.boundary_layer import checks as layer_checks
from seatrial.pipeline.analyses.boundary_layer import statistics
from seatrial.pipeline.analyses.velocity import orbital
from seatrial.pipeline.interfaces import Context
from seatrial.theory import grant_madsen, wave_profile

BLOCKS, BAD, WAVY = 9, [2], [3, 4, 5]


def tables(blocks=BLOCKS, dwell=45):
    """Glimpse 1 with the real campaign's troubles, in a few short blocks."""
    duck = tomllib.loads((files("seatrial.campaigns") / "bundled/duck.toml").read_text("utf-8"))
    duck["state_duration"], duck["turbulence"]["max_frequency"] = 14 * dwell, 5
    duck["interval"] = [duck["interval"][0] | {"duration": 14 * dwell * blocks}]
    for instrument in duck["instrument"]:
        instrument |= {"burst_duration": 12 * dwell, "burst_interval": 14 * dwell}
    ldv, _, pressure = duck["instrument"]
    ldv["dwell"], pressure["rate"] = dwell, 4
    ldv["effects"]["bad_blocks"]["blocks"] = BAD
    ldv["effects"]["buried_axis"]["wave_blocks"] = WAVY
    return duck


@cache
def stored(file, name):
    return xr.load_dataset(file, group=name, decode_times=False)


def group(outcome, name):
    return stored(outcome.folder / "results.nc", name).copy(deep=True)


def named(checks, status):
    return {check.name.rsplit(": ", 1)[-1] for check in checks if check.status == status}


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    return run(tables(), tmp_path_factory.mktemp("duck") / "out", workers=1)


@pytest.fixture(scope="module")
def context():
    deployment = load(tables()).deployment()
    return Context(deployment.instruments[0], deployment, 0, deployment.instruments[1])


@pytest.fixture
def records(outcome):
    """What each block gave, with the paper's current, ready to be spoilt and concluded again."""
    return with_current(published_current)(group(outcome, "ldv_bass").drop_dims("interval"))


@pytest.mark.parametrize(
    ("time", "published"),
    [(0, (0.158, 0.69, 0.0231, 0.0268)), (30000, (0.3551, 1.00, 0.0429, 0.0344))],
)
def test_the_bundled_sea_has_the_published_forcing(time, published):
    planted = flow_of(load("duck")).planted(time)
    names = "orbital_velocity", "mean_frequency", "friction_velocity", "layer_thickness"
    found = np.array([planted[name] for name in names]) * [1, 2 * np.pi, 1, 1]
    # The paper leaves the current's stress out of u*cw, and the simulation does not.
    weak = grant_madsen(planted["orbital_velocity"], planted["mean_frequency"], planted["z0"])
    assert [*found[:2], *weak] == pytest.approx(published, rel=0.03)
    assert (
        weak.friction_velocity
        < found[2]
        < weak.friction_velocity + planted["current_friction_velocity"]
    )


def test_no_check_fails_and_the_report_has_every_figure(outcome):
    assert not named(outcome.checks, "fail")
    assert not outcome.skipped
    assert "z0 is fixed, and small beside the layer" in named(outcome.checks, "pass")
    assert (outcome.folder / "report.html").read_text("utf-8").count("<figure>") >= 15


def test_the_faults_are_found_from_the_data(outcome):
    ldv, joint = group(outcome, "ldv"), group(outcome, "ldv_bass")
    assert np.flatnonzero(ldv.bad_block).tolist() == BAD
    assert ldv.interval_in_bed.values.tolist() == [[1, 1, 0, 0, 0, 0]]
    recovered = joint.in_phase.sel(axis=1).notnull().any(["station", "visit"])
    assert np.flatnonzero(recovered).tolist() == WAVY
    assert joint.interval_gain.values[0] == pytest.approx([1 / 3, 1], rel=0.1)
    sparse = (ldv.valid_share.sel(axis=2) < 0.08) & (ldv.in_bed != 1)
    assert sparse.any()
    assert joint.in_phase.sel(axis=2).where(sparse).isnull().all()


def interval_round_the_planted(outcome, name):
    planted = xr.load_dataset(next((outcome.folder / "truth/ldv").iterdir())).attrs[name]
    joint = group(outcome, "ldv_bass")
    value, low, high = (joint[f"interval_{name}{end}"].item() for end in ("", "_low", "_high"))
    # Half as wide again, a 95% interval misses once in 300 seeds.
    assert value - 1.5 * (value - low) < planted < value + 1.5 * (high - value)
    return low, high


@pytest.mark.parametrize("name", ["z0", "bed_offset", "current_friction_velocity"])
def test_planted_values_come_back(outcome, name):
    low, high = interval_round_the_planted(outcome, name)
    assert high < 10 * low


def test_the_planted_current_comes_back_closely_in_weak_turbulence(tmp_path):
    """Long eddies scatter the records' means, and at full strength hide any bias for hours."""
    duck = tables(4)
    del duck["instrument"][2]
    duck["turbulence"]["current_intensity"] = [0.2, 0.15, 0.11]
    duck["instrument"][0]["effects"] = {}
    outcome = run(duck, tmp_path / "out", workers=1, report=False)
    for name, factor in (("current_friction_velocity", 1.5), ("apparent_roughness", 10)):
        low, high = interval_round_the_planted(outcome, name)
        assert high < factor * low


def test_the_bass_sees_the_published_waves(outcome):
    bass = group(outcome, "bass").isel(interval=0)
    assert bass.interval_orbital_velocity == pytest.approx(0.158, rel=0.08)
    assert 2 * np.pi * bass.interval_mean_frequency == pytest.approx(0.69, rel=0.05)
    assert bass.interval_spectral_width == pytest.approx(0.2, abs=0.05)
    assert bass.interval_minor_share == pytest.approx(0.1, abs=0.03)
    assert bass.interval_direction == pytest.approx(-15, abs=4)
    scatter = group(outcome, "ldv_bass").interval_scatter.sel(axis=2).item()
    assert scatter == pytest.approx(0.025, rel=0.25)


def test_the_paths_steepen_the_inertial_range_as_predicted(outcome):
    bass = group(outcome, "bass").isel(interval=0)
    slope = bass.interval_inertial_slope.item()
    assert slope < -2
    assert bass.interval_ideal_inertial_slope.item() == pytest.approx(slope, abs=0.15)
    assert "the spectrum has an inertial range" in named(outcome.checks, "pass")


@pytest.mark.parametrize(
    ("slope", "ideal", "status"),
    [
        (-2.2, -2.3, "pass"),
        (-1.5, -2.3, "pass"),  # as in the paper, and in the records of version 0.1.0
        (-2.2, -1.6, "fail"),
        (-2.8, -2.3, "fail"),
        (-1.2, -1.3, "fail"),
    ],
)
def test_only_declared_averaging_excuses_a_steep_slope(outcome, context, slope, ideal, status):
    bass = group(outcome, "bass")
    spectra = {
        name: bass[f"interval_{name}"].variable[0]
        for name in ("horizontal_spectrum", "vertical_spectrum")
    }
    bursts = bass.drop_dims("interval").assign(spectra)
    bursts["inertial_slope"][:], bursts["ideal_inertial_slope"][:] = slope, ideal
    (check,) = orbital.pool_and_check(
        bursts, Context(context.partner, context.deployment, 0)
    ).checks
    assert check.status == status


def test_the_outer_stations_alone_give_no_roughness(records, context):
    found = layer_checks.conclude(records.isel(station=[4, 5]), context)
    assert found.dataset.interval_z0.isnull().all()
    assert found.table[0]["z0 (cm)"] == "inconclusive"
    assert not named(found.checks, "fail")


def test_without_a_depth_sensors_that_stand_apart_give_no_roughness(records, context):
    found = layer_checks.conclude(records.assign(phase_known=0 * records.phase_known), context)
    assert "needs a depth" in found.dataset.interval_problem.item()


def test_passing_ripples_do_not_bias_the_fit(records, context):
    friction = grant_madsen(0.158, 0.11, 4.4e-4).friction_velocity
    count = records.sizes["burst"] * records.sizes["visit"]
    relief = 0.0018 * scipy.special.ndtri((np.arange(count) + 0.5) / count)
    height = (
        records.nominal_height
        - 0.0146
        + xr.DataArray(relief.reshape(-1, 2), dims=["burst", "visit"])
    )
    response = height.copy(data=wave_profile(height.values, 0.11, 4.4e-4, friction))
    forcing = {"orbital_velocity": 0.158, "mean_frequency": 0.11, "band_frequency": 0.11}
    records = records.assign({name: 0 * records[name] + value for name, value in forcing.items()})
    records = responding(lambda measured: xr.zeros_like(measured) + response)(records)
    found = layer_checks.conclude(records, context).dataset
    # A fit to the plain means puts the bed 0.5 mm too high.
    assert found.interval_bed_offset.item() == pytest.approx(0.0146, abs=2e-4)
    assert found.interval_z0.item() == pytest.approx(4.4e-4, rel=0.05)


def by_station(*values):
    """A factor for each of the four stations in the water, from the lowest up."""
    return xr.DataArray([1, 1, *values], dims="station")


def responding(change):
    def spoil(records):
        response = change(records.in_phase + 1j * records.quadrature)
        return records.assign(in_phase=response.real, quadrature=response.imag)

    return spoil


def scaling(name, factor):
    return lambda records: records.assign({name: records[name] * factor})


def with_current(profile):
    """Replace the mean current by a function of height, known as well as the paper knew it.

    Its u*c is within ±0.16 cm/s, from 34 records at each of the top two stations. These few short
    blocks hold a sixth of that time, so their own means are less sure.
    """
    error = 0.0016 / scipy.stats.t.ppf(0.975, 33) * np.log(14.54 / 6.54) / 0.4 / np.sqrt(2)

    def spoil(records):
        height = np.maximum(records.nominal_height - 0.0146, 1e-3)
        means, over = records["mean"], ["burst", "visit"]
        scatter = (means - means.mean(over)) / means.std(over)
        scatter *= error * np.sqrt((means.count(over) - 1).clip(0))
        return records.assign(mean=scatter - profile(height))

    return spoil


def logarithmic(z0):
    return lambda z: 0.0099 / 0.4 * np.log(z / z0)


def published_current(z):
    inner = 0.0099**2 / (0.4 * 0.0231) * np.log(np.minimum(z, 0.0268) / 4.4e-4)
    return inner + logarithmic(0.0268)(np.maximum(z, 0.0268))


def test_the_published_current_bends_and_feels_ten_times_the_roughness(records, context):
    found = layer_checks.conclude(records, context)
    assert {check.status for check in found.checks} == {"pass"}
    assert found.dataset.interval_apparent_roughness.item() == pytest.approx(0.0046, rel=0.25)


def boulders(records):
    """The layer over a bed so rough that z0 is a fifth of its thickness."""
    height = np.array([0.005, 0.01, 0.06, 0.1, 0.2, 0.8])
    friction = grant_madsen(0.158, 0.11, 0.02).friction_velocity
    profile = xr.DataArray(wave_profile(height - 0.02, 0.11, 0.02, friction), dims="station")
    records = records.assign_coords(nominal_height=("station", height))
    return responding(lambda response: 0 * response + profile)(records)


@pytest.mark.parametrize(
    ("spoil", "failures"),
    [
        (scaling("std_ratio", 1.4), {"an axis agrees with the BASS"}),
        (responding(lambda r: r * np.exp(0.2j)), {"the top station is in phase with the BASS"}),
        (responding(lambda r: r * by_station(2, 1, 1, 1)), {"waves weaken toward the bed"}),
        (responding(np.conj), {"waves lead toward the bed"}),
        (responding(lambda r: r * by_station(1, 1, 0.5, 1)), {"the model fits the wave profile"}),
        (boulders, {"z0 is fixed, and small beside the layer"}),
        (scaling("scatter", 2.5), {"LDV less BASS is the current's turbulence"}),
        (
            with_current(logarithmic(1e-4)),
            {"the current feels a rougher bed", "apparent roughness matches the model"},
        ),
        (
            with_current(lambda z: logarithmic(4.6e-3)(z) - 0.03 * (z < 0.01)),
            {"the current bends inside the wave layer"},
        ),
    ],
)
def test_a_spoilt_profile_fails_its_check(records, context, spoil, failures):
    assert failures <= named(layer_checks.conclude(spoil(records), context).checks, "fail")


def test_a_bed_that_moves_fails_its_check(outcome, context):
    ldv = group(outcome, "ldv")
    averaged = {name: ldv[f"interval_{name}"].variable for name in statistics.AVERAGED}
    blocks = ldv.drop_dims("interval").assign(averaged)
    blocks["in_bed"] = blocks.in_bed.where((blocks.burst > 1) | (blocks.station > 5), 1)
    checks = statistics.conclude(blocks, context).checks
    assert named(checks, "fail") == {"motionless records lie below moving ones"}


def test_faulty_hardware_fails_its_checks(tmp_path):
    faults = {
        "ldv.effects.arrivals.share": 0.065,
        "bass.effects.gain.factor": 1.3,
        "bass.effects.noise.std": 0.015,
        "bass.effects.bad_path.path": 3,
    }
    overrides = {f"instrument.{key}": value for key, value in faults.items()}
    outcome = run(tables(2), tmp_path / "out", overrides=overrides, workers=1, report=False)
    assert named(outcome.checks, "fail") >= {
        "records have enough valid samples",
        "the four paths agree",
        "the spectrum has an inertial range",
        "velocity matches pressure",
    }
    bass = group(outcome, "bass")
    assert bass.bad_path.values.tolist() == [3, 3]
    assert bass.interval_orbital_velocity.item() == pytest.approx(1.3 * 0.158, rel=0.15)


def test_the_phase_is_corrected_for_the_distance_between_the_sensors(tmp_path):
    duck = tables(1)
    del duck["instrument"][2]
    duck["instrument"][0] |= {"heights": [0.2], "effects": False}
    duck["instrument"][1] |= {"x": 3, "y": -2, "effects": False}  # 18° of phase
    joint = group(run(duck, tmp_path / "out", workers=1, report=False), "ldv_bass")
    assert joint.interval_phase.values.ravel() == pytest.approx([0, 0], abs=2.5)
