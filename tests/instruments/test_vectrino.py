"""The Vectrino and the Vectrino Profiler: emulated, and read from Nortek's MATLAB export."""

import tomllib

import numpy as np
import pytest
from scipy.io import savemat

import seatrial as st

FLUME = {"site": {"depth": 1.0}, "bed": {"z0": 0}, "turbulence": {"dissipation": 0}}
STILL = FLUME | {"sea": {"kind": "regular", "height": 1e-4, "period": 2}}
PROFILER = {"preset": "nortek-vectrino-profiler", "probe_height": 0.3}


def vectrino(velocity_range, height=0.16, **keys):
    quiet = {"spikes": False, "dropouts": False}
    keys |= {"velocity_range": velocity_range, "height": height, "effects": quiet}
    return st.Adv(preset="nortek-vectrino", **keys)


@pytest.mark.parametrize(("nominal", "rate"), [(0.03, 25), (0.3, 25), (1, 100), (4, 25), (4, 200)])
def test_the_noise_is_a_hundredth_of_the_range_at_25_hz(nominal, rate):
    raw, truth = st.measure(vectrino(nominal, rate=rate), duration=1000 / rate, **STILL)
    noise = (raw.velocity.values[0, 0] - truth.u.values[0]).std()
    assert noise == pytest.approx(0.01 * nominal * np.sqrt(rate / 25), rel=0.12)


def warnings_of(instrument):
    found = st.check(STILL | {"duration": 600, "instrument": instrument})
    return "weak spot:" in " ".join(str(found).split())


def test_a_weak_spot_spoils_the_record_and_the_preflight_warns():
    """Nortek puts one 10 cm from the bed at a range of 0.3 m/s."""
    for height, spoilt in ((0.10, True), (0.13, False)):
        raw, _ = st.measure(vectrino(0.3, height), duration=10, **STILL)
        assert (raw.correlation.mean() < 0.6) == spoilt
        assert warnings_of(vectrino(0.3, height)) == spoilt
    assert not warnings_of(vectrino(0.3, 0.10, roll_deg=180))  # it looks up
    assert warnings_of(st.Adv(preset="nortek-vector", velocity_range=2, height=0.09))
    assert warnings_of(st.VelocityProfile(**PROFILER | {"probe_height": 0.15}, velocity_range=1))
    assert not warnings_of(st.VelocityProfile(**PROFILER, velocity_range=1))


def test_the_profiler_is_best_at_its_sweet_spot_and_weak_cells_are_set_aside():
    profiler = st.VelocityProfile(**PROFILER, velocity_range=0.5, cell_size=0.005)
    sea = {"kind": "regular", "height": 0.1, "period": 2}
    raw, truth = st.measure(profiler, duration=40, sea=sea, **FLUME)
    noise = (raw.u - truth.u).std("time")
    assert 0.3 - noise.idxmin() == pytest.approx(0.0475, abs=0.003)
    assert noise[0] > 10 * noise.min()
    rms = st.process(raw).u_rms.squeeze()
    assert np.isnan(rms[0])
    assert rms[-3] == pytest.approx(truth.u[-3].std().item(), rel=0.03)


def test_a_profiler_needs_its_height():
    with pytest.raises(st.InputError, match="probe_height"):
        st.VelocityProfile(preset="nortek-vectrino-profiler", velocity_range=1)


def export(path, bed=0.0, along_beams=False, start=1.6e9):
    """Three cells at 10 Hz, whose mean u is twice their range."""
    rng, distance, stamps = np.random.default_rng(0), np.array([0.045, 0.05, 0.055]), np.arange(300)
    x, y, z = rng.normal(0, 0.002, (3, 300, 3)) + np.array([0, 0.02, -0.01])[:, None, None]
    x += 2 * distance
    data = {"Range": distance, "TimeStamp": 0.2 + stamps[:, None] / 10, "HostTime": start + stamps}
    beams = [z + x / 4, z + y / 4, z - x / 4, z - y / 4]
    if along_beams:
        data |= {f"VelBeam{n}": each for n, each in enumerate(beams, 1)}
    else:
        data |= {"VelX": x, "VelY": y, "VelZ1": z, "VelZ2": z}
    for n in "1234":
        data |= {f"CorBeam{n}": np.full(x.shape, 95.0), f"SNRBeam{n}": np.full(x.shape, 20.0)}
    data["CorBeam3"][100, 1], x[100, 1] = 20, 0.105
    data = {f"Profiles_{name}": values for name, values in data.items()}
    data |= {"BottomCheck_BottomDistance": np.full(9, bed), "BottomCheck_TimeStamp": np.arange(9)}
    matrix = [2, 0, -2, 0, 0, 2, 0, -2, 0.5, 0, 0.5, 0, 0, 0.5, 0, 0.5]
    config = {"ProbeCalibration_calibrationMatrix": np.tile(matrix, (3, 1))}
    savemat(path, {"Data": data, "Config": config}, long_field_names=True)
    return path


@pytest.mark.parametrize("along_beams", [False, True])
def test_an_export_needs_no_keys(tmp_path, along_beams):
    raw = st.read(export(tmp_path / "a.mat", 0.08, along_beams), "velocity_profile")
    assert raw.height.values == pytest.approx([0.025, 0.03, 0.035])
    assert raw.u.mean("time").values == pytest.approx([0.11, 0.10, 0.09], abs=5e-4)
    assert [raw.v.mean(), raw.w.mean()] == pytest.approx([0.02, -0.01], abs=5e-4)
    assert raw.time[0] == np.datetime64("2020-09-13T12:26:40")
    assert st.process(raw).flagged.sel(reason="low_correlation") == 3


def test_the_heights_are_never_guessed(tmp_path):
    lost = export(tmp_path / "a.mat")
    with pytest.raises(st.InputError, match="did not find the bed"):
        st.read(lost, "velocity_profile")
    assert st.read(lost, st.VelocityProfile(probe_height=0.1)).height[0] == pytest.approx(0.045)
    assert "# probe_height" in st.inspect(lost)
    moved = [export(tmp_path / f"{n}.mat", 0.07 + n / 100, start=1.6e9 + 100 * n) for n in (1, 2)]
    with pytest.raises(st.InputError, match="distance to the bed changes"):
        st.read(moved, "velocity_profile")
    assert tomllib.loads(st.inspect(moved[0]))["instrument"] == [
        {"kind": "velocity_profile", "source": {"files": moved[0].as_posix()}}
    ]


def test_an_adv_takes_the_sweet_spot(tmp_path):
    raw = st.read(export(tmp_path / "a.mat"), st.Adv(height=0.05))
    assert raw.velocity.mean("time").values[0] == pytest.approx([0.1, 0.02, -0.01], abs=5e-4)


def test_real_exports(field_data):
    folder = field_data / "vectrino-profiler"
    raw = st.read(folder / "062718_results_2.mat", st.VelocityProfile(probe_height=0.1))
    late = raw.isel(time=slice(-6300, None)).sel(height=0.052, method="nearest").mean("time")
    assert [late.u, late.v, late.w] == pytest.approx([0.0611, 0.0035, -0.0012], abs=3e-4)
    dowel = st.read(folder / "dowel_velocity_0.mat", "velocity_profile")
    assert dowel.height[-1] == pytest.approx(0.358 - 0.05, abs=5e-4)
    assert st.process(dowel).undertow[0, -1] == pytest.approx(0.064, abs=0.001)


def test_the_noise_and_correlation_are_those_of_a_real_profiler():
    """The numbers are from a record of the Environmental Systems and Dynamics Laboratory, UC
    Berkeley, with 123 µs between pulses. The emulator was tuned on it."""
    keys = {"ambiguity": 0.301, "rate": 5, "cell_size": 0.004}
    raw, truth = st.measure(st.VelocityProfile(**PROFILER, **keys), duration=600, **STILL)
    by_range = {"height": slice(None, None, -1)}
    noise = 1e6 * (raw.w - truth.w).var("time").isel(by_range).values
    assert noise == pytest.approx([2.61, 0.99, 0.71, 1.27, 3.97, 15.1, 60, 249], rel=0.25)
    correlation = 100 * raw.correlation.mean(["receiver", "time"]).isel(by_range).values
    assert correlation == pytest.approx([92, 96, 96, 95, 90, 79, 60, 41], abs=4)
