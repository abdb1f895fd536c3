"""Folders that released versions wrote still open and replay. Never regenerate them: add one."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy
import xarray as xr

from seatrial.campaigns import check, design, replay, run, score, simulate

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=sorted(path.name for path in RELEASED.glob("format-*")))
def folder(request, tmp_path):
    return shutil.copytree(RELEASED / request.param, tmp_path / "folder")


def test_the_present_format_has_a_folder(beach, tmp_path):
    beach["instrument"][0]["bursts"] = 1
    index = read_json(simulate(beach, tmp_path, workers=1).folder / "seatrial.json")
    assert (RELEASED / f"format-{index['format_version']}").is_dir()


def test_a_replay_gives_what_was_written(folder):
    before = xr.load_datatree(folder / "results.nc")["sounder"]
    verdicts = json.loads((folder / "validation.json").read_text("utf-8"))["checks"]
    shutil.rmtree(folder / ".seatrial-analysed")  # or it might only take the old results over
    outcome = replay(folder)
    after = xr.load_datatree(folder / "results.nc")["sounder"]
    assert set(before.variables) <= set(after.variables)
    for name in ("hm0", "tp", "skewness", "asymmetry", "mean_level"):
        assert after[name].values == pytest.approx(before[name].values, rel=0.01, abs=1e-3)
    now = {(each.name, each.status) for each in outcome.checks}
    assert verdicts and {(each["name"], each["status"]) for each in verdicts} <= now


def test_its_truth_still_scores(folder):
    score(folder, sweep=False).require(hm0=0.05)


def test_its_campaign_runs_again_in_place(folder):
    assert run(folder / "campaign.toml", folder).passed


# Version 0.1.0: every kind of instrument, and every verb that writes a folder.

OLD = RELEASED / "0.1.0"
SIMULATED = ["tripod", "layer", "velocimeter", "flume"]
RECORDED = ["profiler", "gauges"]
LAG_CHECK = "the trough's lag grows shoreward"  # the release expected that of one group frequency
AS_RELEASED = {
    "gauges": {"beach.model": "linear"},  # its campaign names no key of the linear sea
    "tripod": {"site.ripple_height": 0},  # the release fitted no ripples under the profiler
    "layer": {"site.relaxation_range": [0, 0]},  # and knew of one model at a time
}
# Intervals now hold systematic errors too. They may have grown, and with them a check's tolerance.
GROWN = {"_ci": 1, "_high": 1, "_low": -1, "coverage": 1}
NARROWED = "gain no energy flux"  # it allows for the reflection less the error of that, which grew
# Te came from Welch's segments, and eddies and noise counted as waves. Other tests hold them.
CORRECTED = re.compile("(interval_)?(te|wave_spread|minor_share|spectral_width)(_ci)?")
# A dead band against noise merged the smallest waves of these gauges, which have no noise.
MERGED_WAVES = re.compile("(interval_)?(h_third|h_rms|t_zero|t_third|waves)(_ci)?")
TURNED = 0.05  # degrees, by which a direction moves with the corrected spread's weights
# Of a variable's largest value. Some kernels work in single precision, and processors round apart.
TOLERANCE = 1e-5
PROSE = {"note", "source", "meaning", "detail", "findings", "warning"}  # may be reworded
SHARED_CHECK = "velocity matches the pressure"  # the ADV now makes this estimate as the BASS does
# A false alarm of the release: the bed between these gauges is not surveyed, and they are over a
# wavelength apart.
FALSE_ALARM = "wave_gauges: waves pass each gauge in turn", "fail"
# The release's twin had a hole in its first waves. Without it, the twin must be no worse.
TWIN_CHECK = "twin: Hm0 matches the twin's"
# The release counted white noise as waves. Without it, the error must be no larger.
NOISE_SWEEP = "instrument.sounder.effects.noise.std"
# The release took Tp from segments of 8 s in the study's shorter option. In both options it took
# the truth from the same segments, where it is now the planted period.
PEAK, COARSE_PEAK = {"quantity": 1}, {"option": 0, "quantity": 1}
FROM_THE_PEAK = re.compile("estimate|truth|chance|error95|bias_ci|(budget_)?(bias|spread)")


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """Copy the inputs to the working folder, and then the outputs that a test names."""
    outputs = shutil.ignore_patterns("*-output", "*-design", "*-check", "*-score")
    shutil.copytree(OLD, tmp_path, ignore=outputs, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda name: shutil.copytree(OLD / name, tmp_path / name)


@pytest.fixture
def noise_as_released(name, monkeypatch):
    """The release amplified noise in the velocimeter's calm burst. All else must be as it was."""
    if name == "velocimeter":
        monkeypatch.setattr("seatrial.pipeline.kernels.pressure._noise_limit", lambda *_: np.inf)


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def read_csv(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


def assert_same_netcdf(old, new, tolerance):
    if old.read_bytes() == new.read_bytes():
        return
    before, after = (xr.open_groups(path, decode_times=False) for path in (old, new))
    try:
        assert before.keys() <= after.keys(), new
        for group, dataset in before.items():
            assert set(dataset.variables) - set(after[group].variables) == set(), (new, group)
            assert set(dataset.coords) <= set(after[group].coords), (new, group)
            assert dataset.attrs.keys() <= after[group].attrs.keys(), (new, group)
            for name, was in dataset.variables.items():
                now, where = after[group].variables[name], f"{new}: {group} {name}"
                assert (now.dims, now.shape) == (was.dims, was.shape), where
                assert now.attrs.get("units") == was.attrs.get("units"), where
                if (
                    "twin" in new.parts
                    or name.startswith("simulated_")
                    or CORRECTED.fullmatch(name)
                ):
                    continue
                if "gauges-output" in new.parts and MERGED_WAVES.fullmatch(name):
                    assert now.values == pytest.approx(
                        was.values, rel=0.2 if "_ci" in name else 0.02
                    )
                    continue
                if name.endswith("wave_direction"):
                    assert now.values == pytest.approx(was.values, abs=TURNED, nan_ok=True), where
                    continue
                if new.name == "design.nc" and FROM_THE_PEAK.fullmatch(name):
                    now = now.copy()
                    changed = COARSE_PEAK if name == "estimate" else PEAK
                    now[changed] = was[changed]
                if sign := next((s for end, s in GROWN.items() if name.endswith(end)), 0):
                    lost = sign * (was.values - now.values)
                    assert not (lost > 1e-3 * np.abs(was.values)).any(), where
                    assert not (np.isnan(now.values) & np.isfinite(was.values)).any(), where
                elif was.dtype.kind == "f":
                    scale = np.abs(was.values[np.isfinite(was.values)]).max(initial=0)
                    if name == "clock_offset":  # fitted, and next to nothing
                        scale = 1.0
                    values = now.values
                    if name.endswith("predicted_velocity_spectrum"):  # it reaches further up
                        values = np.where(np.isnan(was.values), np.nan, values)
                    if was.attrs.get("units", "").startswith("degree"):  # −180 is 180
                        values = values - 360 * np.nan_to_num(np.round((values - was.values) / 360))
                    np.testing.assert_allclose(
                        values, was.values, 0, tolerance * scale + 1e-12, err_msg=where
                    )
                else:
                    np.testing.assert_array_equal(now.values, was.values, where)
    finally:
        for dataset in (*before.values(), *after.values()):
            dataset.close()


def assert_same_json(was, now, where, floor=1e-9):
    """A table may gain keys, and a list of named tables may gain entries."""

    def label(entry):
        return [entry.get(key) for key in ("instrument", "interval", "chain", "name", "key")]

    if isinstance(was, dict):
        assert was.keys() <= now.keys(), where
        if (was.get("name"), was.get("status")) == FALSE_ALARM:
            assert now["status"] == "inconclusive"
            return
        if was.get("name") == TWIN_CHECK:
            assert now["observed"] <= was["observed"]
            return
        if was.get("key") == NOISE_SWEEP and "built-in" in where:
            assert np.less_equal(now["errors"], 1.001 * np.array(was["errors"])).all(), where
            return
        if "warning" in was and "wrapped" not in was["name"]:  # it was silent about wrapping
            assert bool(now["warning"]) == bool(was["warning"]), where
        floor += 10 * TOLERANCE * (was.get("tolerance") or 0)  # a check may observe next to nothing
        shared = str(was.get("name")).endswith((SHARED_CHECK, LAG_CHECK))
        for key in {"status"} if shared else was.keys() - PROSE - {"format_version"}:
            if key == "tolerance" and was[key]:
                assert NARROWED in was["name"] or now[key] >= 0.999 * was[key], where
                continue
            assert_same_json(was[key], now[key], f"{where}.{key}", floor)
    elif isinstance(was, list) and was and isinstance(was[0], dict):
        left = list(now)
        for entry in was:
            assert label(entry) in map(label, left), where
            match = left.pop([*map(label, left)].index(label(entry)))
            assert_same_json(entry, match, f"{where}{[*filter(None, label(entry))]}")
    elif isinstance(was, list):
        assert len(now) == len(was), where
        for pair in zip(was, now, strict=True):
            assert_same_json(*pair, where)
    elif isinstance(was, float):
        assert now == pytest.approx(was, rel=10 * TOLERANCE, abs=floor), where
    else:
        assert now == was, where


def assert_whole(folder, *opened, tolerance=TOLERANCE):
    """Every file that the release wrote is there. Those that match `opened` hold what they did."""
    old = OLD / folder.name
    for path in old.rglob("*"):
        name = path.relative_to(old)
        if path.is_dir() or any(part.startswith(".seatrial-") for part in name.parts):
            continue
        assert (folder / name).is_file(), name
        if not any(name.match(pattern) for pattern in opened):
            continue
        if path.suffix == ".nc":
            assert_same_netcdf(path, folder / name, tolerance)
        elif name == Path("twin/validation.json"):
            assert read_json(path).keys() <= read_json(folder / name).keys()
        elif path.suffix == ".json":
            assert_same_json(read_json(path), read_json(folder / name), str(name))
        else:
            was, now = read_csv(path), read_csv(folder / name)
            assert set(was[0]) <= set(now[0]), name
            assert len(now) == len(was) or name.name == "checks.csv", name


def forget(folder):
    """Without its receipts, nothing in a folder can be taken over."""
    for receipts in [*folder.rglob(".seatrial-analysed"), *folder.rglob(".seatrial-recorded")]:
        shutil.rmtree(receipts)
    return folder


RESULTS = ("results.nc", "validation.json", "tables/*.csv")


@pytest.mark.parametrize("name", SIMULATED + RECORDED)
def test_each_kind_replays_in_place_to_the_same_results(copied, name, noise_as_released):
    folder = forget(copied(f"{name}-output"))
    shutil.rmtree("data")  # the folder must be enough
    for file in folder.rglob("results.nc"):  # so that none can pass by being left alone
        file.write_bytes(b"")
    replay(folder, workers=1, twin=name == "gauges", overrides=AS_RELEASED.get(name))
    # The profiler's fit stops at steps of 1e-4, and where it stops depends on the processor.
    assert_whole(folder, *RESULTS, tolerance=1e-4 if name == "tripod" else TOLERANCE)
    assert_whole(folder, "processed/*/*.nc")


@pytest.mark.parametrize("name", SIMULATED + RECORDED)
def test_each_campaign_runs_again_into_its_folder(copied, name, noise_as_released):
    """With the old receipts in place, and from campaign.toml, which has every key.

    The records may round otherwise, which moves a fitted z0 by about 1e-4 of itself.
    """
    folder = copied(f"{name}-output")
    file = folder / "campaign.toml"
    if name in SIMULATED:
        run(file, folder, workers=1)
    else:
        file.write_text(file.read_text("utf-8").replace("/moved", ".."), "utf-8")
        replay(file, folder, workers=1, twin=name == "gauges", overrides=AS_RELEASED.get(name))
    if name not in ("tripod", "layer", "velocimeter"):
        assert_whole(folder, *RESULTS, "raw/*/*.nc", "truth/*/*.nc", tolerance=100 * TOLERANCE)
        return
    # Their turbulence has been corrected, so velocities differ. The layout and the waves do not.
    assert_whole(folder)
    for old in (OLD / folder.name).glob("*/*/*.nc"):
        if old.parts[-3] in ("raw", "truth"):
            new = folder / old.relative_to(OLD / folder.name)
            was, now = (xr.load_dataset(path, decode_times=False) for path in (old, new))
            assert {k: v.sizes for k, v in was.items()} == {k: now[k].sizes for k in was}
            if "elevation" in was:
                assert now["elevation"].values == pytest.approx(was["elevation"].values, abs=1e-4)


@pytest.mark.parametrize("name", SIMULATED)
def test_each_truth_scores_as_it_did(copied, name, noise_as_released):
    smooth = AS_RELEASED["tripod"] if name == "tripod" else None
    cards = score(copied(f"{name}-output"), sweep=False, workers=1, overrides=smooth).cards
    errors = {c.instrument: {k: e.relative for k, e in c.errors.items()} for c in cards}
    assert_same_json(read_json(OLD / "scores.json")[name], errors, name)


def test_the_velocimeter_is_nearer_the_truth_without_amplified_noise(copied):
    folder = forget(copied("velocimeter-output"))
    was = xr.load_dataset(folder / "results.nc", group="adv").squeeze("gauge")
    now = replay(folder, workers=1).results["adv"].ds.squeeze("gauge")
    assert now["hm0"].values == pytest.approx(was["hm0"].values, rel=0.01)
    assert now["tm02"][1].item() == pytest.approx(was["tm02"][1].item(), rel=TOLERANCE)

    truth, before, after = (
        xr.load_dataset(place / "adv" / "00000.nc")["elevation"].values[0]
        for place in (folder / "truth", OLD / folder.name / "processed", folder / "processed")
    )
    assert np.std(after - truth) < np.std(before - truth)
    frequency, density = scipy.signal.welch(truth, 4, nperseg=64)
    for order in (1, 2):
        period = np.average(frequency[1:] ** order, weights=density[1:]) ** (-1 / order)
        errors = [abs(each[f"tm0{order}"][0] - period) for each in (now, was)]
        assert errors[0] < errors[1]


def test_a_study_runs_again_into_its_folder(copied):
    folder = copied("study-design")
    assert design("study.toml", workers=1).folder == folder
    assert_whole(folder, "design.nc", "design.csv")


def test_a_study_runs_again_from_the_text_in_its_results(copied):
    folder = forget(copied("study-design"))
    Path("as-run.toml").write_text(xr.load_dataset(folder / "design.nc").attrs["study"], "utf-8")
    design("as-run.toml", folder, workers=1)
    assert_whole(folder, "design.nc", "design.csv")
    was, now = (
        xr.load_dataset(place / "design.nc")["estimate"][COARSE_PEAK].values
        for place in (OLD / folder.name, folder)
    )
    assert (abs(now - 6) < abs(was - 6)).all()  # the sea's Tp is 6 s
    assert xr.load_dataset(folder / "design.nc")["truth"][PEAK].values == pytest.approx(6)


def test_a_preflight_runs_again_into_its_folder(copied):
    folder = copied("tripod-check")
    assert check("tripod.toml").folder == folder
    assert_whole(folder, "check.json")


def test_a_score_runs_again_into_its_folder(copied):
    folder = copied("tripod-score")
    score(
        copied("tripod-output"),
        "chain.py:plain",
        results="answers.csv",
        instrument="sounder",
        sweep={"instrument.sounder.effects.noise.std": [0.003, 0.1]},
        output=folder,
        workers=1,
    )
    assert_whole(folder, "score.json")
