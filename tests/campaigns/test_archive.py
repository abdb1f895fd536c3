"""`seatrial archive`. tests/test_cf.py holds its files to the IOOS compliance checker."""

import json
import shutil
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import seatrial as st
from seatrial.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.records.errors.QualityWarning")
RELEASED = Path(__file__).parent / "released"
START, SAMPLES, RATE = pd.Timestamp("2024-10-05 06:00"), 512, 2
# Of each burst's sine wave. Burst 2 is a spike, and 4 is lost.
AMPLITUDES = [0.2, 0.2, 0.6, 0.2, np.nan, 0.2, 0.2, 0.2]


def replayed(folder, source, site=None, **instrument):
    instrument |= {"kind": "wave_gauges", "name": "staff", "source": source}
    campaign = {"name": "pier", "site": site or {}, "instrument": [instrument]}
    return st.replay(campaign, folder / "out", workers=1, report=False).folder


@pytest.fixture(scope="module")
def pier(tmp_path_factory):
    """Two measured staffs, 30 m apart. The second is sound throughout."""
    folder, time = tmp_path_factory.mktemp("pier"), np.arange(len(AMPLITUDES) * SAMPLES) / RATE
    wave = np.sin(2 * np.pi * time / 8) + np.random.default_rng(1).normal(0, 0.01, (2, len(time)))
    amplitudes = np.repeat(AMPLITUDES, SAMPLES)
    table = {"time": START + pd.to_timedelta(time, "s"), "a": amplitudes * wave[0]}
    pd.DataFrame(table | {"b": 0.2 * wave[1]}).to_csv(folder / "staffs.csv", index=False)
    source = {"files": str(folder / "staffs.csv"), "time": "time", "units": "m"}
    source["burst_samples"] = SAMPLES
    site = {"depth": 3, "latitude": 60, "longitude": 5, "shoreward_deg": 90}
    return replayed(folder, source, site, x=[0, 30], processing={"trim": False})


@pytest.fixture(scope="module")
def staffs(pier):
    return xr.load_dataset(st.archive(pier, pier.parent / "archive").files["staff"])


def flags(archive, name):
    return archive[archive[name].ancillary_variables.split()[0]]


def test_a_flat_file_along_time(staffs):
    starts = START + pd.to_timedelta(np.arange(8) * SAMPLES / RATE, "s")
    assert (staffs.time.values == starts.values).all()
    assert (staffs.time_bounds[:, 1] - staffs.time == np.timedelta64(256, "s")).all()
    assert all("time" in each.dims for each in staffs.values()) and len(staffs.data_vars) < 40
    assert staffs.hm0[1].values == pytest.approx(0.2 * np.sqrt(8), rel=0.01)
    assert staffs.featureType == "timeSeries" and staffs.source.startswith("Measured")
    assert staffs.time_coverage_start == "2024-10-05T06:00:00Z"
    # At 60° N, a degree of longitude is 55.80 km on WGS 84.
    assert staffs.longitude.values == pytest.approx([5, 5 + 30 / 55800], abs=1e-7)
    assert staffs.latitude.values == pytest.approx(60, abs=1e-9)
    assert '"staffs.csv"' in staffs.processing_settings  # without the user's folders


def test_each_burst_and_station_has_its_own_flag(staffs):
    assert flags(staffs, "hm0")[0].values.tolist() == [1, 1, 3, 1, 9, 1, 1, 1]
    assert (flags(staffs, "hm0")[1] == 1).all()
    assert staffs.hm0[0, 2] == pytest.approx(0.6 * np.sqrt(8), rel=0.02)  # flagged, not erased
    tests = staffs.quality_tests
    masks = dict(zip(tests.flag_meanings.split(), tests.flag_masks, strict=True))
    assert tests[0, 2] == masks["height_spike"]
    for name, values in staffs.items():
        if "ancillary_variables" in values.attrs and name != "efth":
            assert ((flags(staffs, name) == 9) == values.isnull()).all()


@pytest.mark.parametrize(
    ("changed", "value", "result", "flag"),
    [
        ("saturated_share", 0.002, "hm0", 3),
        ("saturated_share", 0.05, "hm0", 4),
        ("mean_depth", 0.2, "hm0", 4),  # far beyond breaking
        ("hm0_ci", 0.4, "hm0", 3),
        ("peak_at_edge", 1, "tp", 3),
        ("peak_at_edge", 1, "hm0", 1),
        ("tp", 200, "tp", 3),
    ],
)
def test_a_burst_that_misses_a_test(pier, tmp_path, changed, value, result, flag):
    folder = shutil.copytree(pier, tmp_path / "out")
    with netCDF4.Dataset(folder / "results.nc", "a") as file:
        file["staff"][changed][1, 1] = value
    archive = xr.load_dataset(st.archive(folder, tmp_path / "a").files["staff"])
    assert flags(archive, result)[1, :3].values.tolist() == [1, flag, 1]


def test_a_failed_check_of_the_record_makes_its_gauge_suspect(pier, tmp_path):
    folder = shutil.copytree(pier, tmp_path / "out")
    checks = [
        {"name": "staff: gauge 2: it is sound", "status": "fail", "id": "new", "about": "record"},
        {"name": "staff: a theory holds", "status": "fail", "id": "theory", "about": "theory"},
    ]
    (folder / "validation.json").write_text(json.dumps({"checks": checks}))
    archive = xr.load_dataset(st.archive(folder, tmp_path / "a").files["staff"])
    assert flags(archive, "hm0")[:, 0].values.tolist() == [1, 3]
    assert archive.failed_checks == "staff: gauge 2: it is sound"


def test_wavespectra_finds_the_same_height(staffs):
    pytest.importorskip("wavespectra")
    assert staffs.efth.dims == ("station", "freq", "time")
    sound = staffs.hm0.notnull().values
    assert staffs.spec.hs().values[sound] == pytest.approx(staffs.hm0.values[sound], rel=0.005)
    assert staffs.efth[0, :, 4].isnull().all()


def test_noise_is_left_out_of_the_spectrum_as_it_is_out_of_hm0(tmp_path):
    noise = np.random.default_rng(2).normal(0, 0.1, 4096)  # a third of the variance
    np.savetxt(tmp_path / "g.txt", 0.2 * np.sin(2 * np.pi * np.arange(4096) / 32) + noise)
    folder = replayed(tmp_path, {"files": str(tmp_path / "g.txt"), "rate": 4, "units": "m"})
    efth = xr.load_dataset(st.archive(folder, tmp_path / "a").files["staff"]).efth
    peak = efth.sel(freq=slice(0.08, 0.17)).integrate("freq")
    assert peak.item() == pytest.approx(0.2**2 / 2, rel=0.05)


@pytest.mark.parametrize("bearing", [72.0, None])
def test_directions_are_nautical_only_if_north_is_known(tmp_path, bearing):
    pytest.importorskip("wavespectra")
    adv = {"kind": "adv", "height": 0.5, "sensor_level": -3.5, "rate": 2, "burst_duration": 512}
    adv["processing"] = {"band": [0.05, 0.34]}
    campaign = {
        "duration": 512,
        "site": {"depth": 5, "shoreward_deg": bearing},
        "sea": {"hm0": 0.8, "tp": 8, "direction_deg": 20},
        "instrument": [adv],
    }
    folder = st.run(campaign, tmp_path / "out", workers=1, report=False).folder
    with netCDF4.Dataset(folder / "results.nc", "a") as file:
        file["adv/u_mean"][:], file["adv/v_mean"][:] = 0.0, 1.0
    written = st.archive(folder, tmp_path / "a")
    archive = xr.load_dataset(written.files["adv"])
    assert archive.source.startswith("Simulated") and len(archive.data_vars) <= 50
    assert archive.spec.hs().values == pytest.approx(archive.hm0.values, rel=0.002)
    assert archive.water_level.item() == pytest.approx(1, abs=0.25) and archive.sensor_level == -3.5
    assert "site.datum" in written.missing
    # Near 8 s in 5 m of water, n is 0.9 and the group speed is 6 m/s.
    energy, angle = 1025 * 9.81 * 0.8**2 / 16, np.radians(20)
    assert archive.sxy.item() == pytest.approx(energy * 0.9 * np.sin(2 * angle) / 2, rel=0.2)
    assert archive.energy_flux_x.item() == pytest.approx(energy * 6 * np.cos(angle), rel=0.2)
    if bearing:  # they go toward 72° − 20°, and y points toward 342°
        assert [*archive.spec.dm(), *archive.wave_from_direction] == pytest.approx([232] * 2, abs=2)
        current = [archive.east_velocity.item(), archive.north_velocity.item()]
        assert current == pytest.approx([np.sin(np.radians(342)), np.cos(np.radians(342))])
    else:
        assert [*archive.spec.dm(), *archive.wave_direction] == pytest.approx([20] * 2, abs=2)
        assert "standard_name" not in archive["dir"].attrs | archive.wave_direction.attrs
        assert "east_velocity" not in archive and "site.shoreward_deg" in written.missing


def test_runs_without_dates_lie_end_to_end(tmp_path):
    for name, samples in {"a": 400, "b": 600}.items():
        np.savetxt(tmp_path / f"{name}.txt", samples / 1e4 * np.sin(np.arange(samples) / 3))
    source = {"files": str(tmp_path / "*.txt"), "rate": 10, "units": "m", "runs": True}
    folder = replayed(tmp_path, source, {"depth": 0.5})
    checks = [{"name": "staff: b: it is sound", "status": "fail", "id": "new", "about": "record"}]
    (folder / "validation.json").write_text(json.dumps({"checks": checks}))
    archive = xr.load_dataset(st.archive(folder, tmp_path / "a").files["staff"], decode_times=False)
    assert archive.run.values.tolist() == ["a", "b"] and "end to end" in archive.time.comment
    assert archive.time_bounds.values.ravel() == pytest.approx([0, 40, 40, 100])
    assert archive.hm0.values == pytest.approx(np.sqrt(8) * np.array([0.04, 0.06]), rel=0.02)
    assert flags(archive, "hm0").values.tolist() == [1, 3]


def test_lost_bursts_and_instruments_are_named(tmp_path):
    np.savetxt(tmp_path / "g.txt", np.sin(np.arange(400) / 3))
    source = {"files": str(tmp_path / "g.txt"), "rate": 4, "units": "m", "burst_samples": 200}
    gauges = [{"kind": "wave_gauges", "name": name, "source": source} for name in ("one", "none")]
    folder = st.replay({"instrument": gauges}, tmp_path / "out", workers=1, report=False).folder
    for name in ("one/00000", "none/00000", "none/00001"):
        (folder / "raw" / f"{name}.nc").write_bytes(b"damaged")
    st.replay(folder, folder, workers=1, report=False)
    written = st.archive(folder, tmp_path / "a")
    assert list(written.files) == ["one"] and xr.load_dataset(written.files["one"]).hm0.size == 1
    assert "one: left out 1 burst" in written.notes[0] and "none has no" in written.notes[1]


def test_what_is_missing_is_named_and_not_invented(tmp_path):
    np.savetxt(tmp_path / "g.txt", np.sin(np.arange(400) / 3))
    folder = replayed(tmp_path, {"files": str(tmp_path / "g.txt"), "rate": 4, "units": "m"})
    given = {"metadata.license": "CC0-1.0", "metadata.keywords": ["waves", "pier"]}
    with pytest.warns(st.QualityWarning, match=r"start, site.latitude.*metadata.creator_name"):
        written = st.archive(folder, tmp_path / "a", overrides=given, include=["skewness"])
    archive = xr.load_dataset(written.files["staff"])
    assert (archive.license, archive.keywords) == ("CC0-1.0", "waves, pier")
    assert "metadata.license" not in written.missing and "skewness" in archive
    assert archive.missing_metadata == ", ".join(written.missing)
    absent = {"latitude", "creator_name", "institution", "summary", "time_coverage_start"}
    assert not absent & {*archive.attrs, *archive.variables}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"overrides": {"metadata.licence": "CC0"}}, "license"),
        ({"overrides": {"metadata.time_coverage_start": "2020"}}, "works out"),
        ({"overrides": {"metadata.id": "a b"}}, "no blanks"),
        ({"overrides": {"site.latitude": 91}}, "at most 90"),
        ({"overrides": {"site.depth": 2}}, "replay"),
        ({"include": ["skewnes"]}, "skewness"),
    ],
)
def test_bad_input_is_named(pier, tmp_path, arguments, message):
    with pytest.raises(st.InputError, match=message):
        st.archive(pier, tmp_path / "a", **arguments)
    assert not (tmp_path / "a").exists()


def test_only_its_own_unchanged_files_are_replaced(pier, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    path = st.archive(pier, tmp_path).files["staff"]
    st.archive(pier, tmp_path, overrides={"metadata.title": "again"})
    assert xr.load_dataset(path).title == "again"
    ours = path.read_bytes()

    def refused(folder, why):
        before = path.read_bytes()
        with pytest.raises(st.InputError, match=why):
            st.archive(folder, tmp_path)
        assert path.read_bytes() == before
        path.write_bytes(ours)

    with netCDF4.Dataset(path, "a") as file:
        file.doi = "10.0/x"
    refused(pier, "has been changed")
    with netCDF4.Dataset(path, "a") as file:
        file["hm0_flag"][0, 0] = 4
    refused(pier, "has been changed")
    for foreign in (b"text", (pier / "results.nc").read_bytes()):
        path.write_bytes(foreign)
        refused(pier, "not an archive that seatrial wrote")
    other = shutil.copytree(pier, tmp_path / "other")
    text = (other / "campaign.toml").read_text("utf-8")
    (other / "campaign.toml").write_text(text.replace('"pier"', '"jetty"'), "utf-8")
    refused(other, "another campaign")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["notes.txt", "other", "staff.nc"]


def test_the_command(pier, tmp_path):
    command = ["archive", str(pier), "-o", str(tmp_path), "--set", "metadata.title=[b]Pier"]
    done = CliRunner().invoke(app, command)
    assert done.exit_code == 0 and "metadata.license" in done.output
    assert xr.load_dataset(tmp_path / "staff.nc").title == "[b]Pier"
    assert CliRunner().invoke(app, [*command, "--strict"]).exit_code == 1
    with pytest.raises(st.InputError, match="not a processed output folder"):
        st.archive(tmp_path, tmp_path / "a")


@pytest.mark.parametrize(
    "folder", sorted(RELEASED.glob("*/*/results.nc")), ids=lambda path: "/".join(path.parts[-3:-1])
)
def test_folders_of_earlier_versions(folder, tmp_path):
    written = st.archive(folder.parent, tmp_path)
    assert set(written.files) == {each.name for each in (folder.parent / "raw").iterdir()}
    for name, path in written.files.items():
        archive, results = xr.load_dataset(path), xr.open_dataset(folder, group=name)
        same = {"hm0", "u_mean", "uw", "w_rms"} & set(archive) & set(results)
        assert same or "visit" in results.dims or "undertow" in results
        for key in same:
            np.testing.assert_array_equal(np.ravel(archive[key].T), np.ravel(results[key]))
        results.close()


def test_spectra_are_not_all_held_at_once(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "g.txt", np.sin(np.arange(16 * 64) / 3))
    source = {"files": str(tmp_path / "g.txt"), "rate": 4, "units": "m", "burst_samples": 64}
    folder = replayed(tmp_path, source)
    with netCDF4.Dataset(folder / "results.nc", "a") as file:  # give it 16 × 1 MB of directions
        group, frequency = file["staff"], file["staff/frequency"][1:]
        for name, values in {"freq": frequency, "dir": np.linspace(0, 359, 2**15)}.items():
            group.createDimension(name, len(values))
            group.createVariable(name, "f8", name)[:] = values
        efth = group.createVariable("efth", "f4", ("burst", "gauge", "freq", "dir"), zlib=True)
        efth[:], efth.bearing_of_u = 1, 90.0
        whole = 4 * efth.size
    for module in ("spectra", "files"):
        monkeypatch.setattr(f"seatrial.campaigns.archiving.{module}._VALUES_AT_ONCE", 2**16)
    tracemalloc.start()
    st.archive(folder, tmp_path / "a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.8 * whole
