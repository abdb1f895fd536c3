"""No run removes or changes a file that seatrial did not write, or reaches outside its folder."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from seatrial.campaigns import InputError, check, new, replay, run, score, simulate

RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
links = pytest.mark.skipif(os.name != "posix", reason="links need a privilege")
MINE = [
    "tables/mine.csv",
    "tables/mine.bursts.csv",
    "raw/log.txt",
    "raw/sounder/00007.nc",
    "raw/sounder/old/00000.nc",
    "processed/wave_gauges/mine.nc",
    "export/sounder/chain.m",
    "twin/tables/mine.csv",
    "truth/notes.md",
    ".seatrial-analysed/notes.txt",
]


@pytest.fixture
def beach(beach):
    return beach | {"duration": 300}


@pytest.fixture
def out(beach, tmp_path):
    return simulate(beach, tmp_path / "out").folder


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")
    return lambda: all((folder / name).read_text() == f"my {name}" for name in names)


def files(folder):
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name for name in names if not name.startswith(".seatrial-") or name in MINE}


def test_users_files_stay_and_stale_ones_go(beach, tmp_path):
    out = simulate(beach | {"duration": 600}, tmp_path / "out", export="csv").folder
    intact = plant(out, MINE)
    replay(out)
    assert not files(replay(out, tmp_path / "copy").folder) & set(MINE)
    beach["instrument"][0]["name"] = "other"
    simulate(beach, out)
    assert intact()
    ours = {"raw/other/00000.nc", "truth/other/00000.nc", "truth/campaign.toml"}
    assert files(out) == {*MINE, *ours, "campaign.toml", "seatrial.json"}


@pytest.mark.parametrize("name", ["gauges-output", "layer-output", "tripod-output"])
def test_so_too_in_a_folder_that_has_no_record(beach, tmp_path, name):
    out = shutil.copytree(RELEASED / name, tmp_path / name, copy_function=shutil.copy)
    intact = plant(out, MINE)
    beach["instrument"][0]["name"] = "other"
    simulate(beach, out)
    assert intact()
    assert files(out) == {*MINE, *files(simulate(beach, tmp_path / "fresh").folder)}


def test_what_was_edited_in_a_folder_that_has_no_record_is_kept(tmp_path):
    out = shutil.copytree(RELEASED / "flume-output", tmp_path / "out")
    table, file = out / "tables/checks.csv", out / "campaign.toml"
    table.write_bytes(table.read_bytes() + b"ask about this\n")
    file.write_bytes(file.read_bytes() + b"# my reasons\n")
    replay(out, overrides={"name": "again"})
    assert b"ask about this" in (out / "tables/checks.edited.csv").read_bytes()
    assert b"my reasons" in (out / "campaign.edited.toml").read_bytes()


def test_an_edited_file_is_kept_beside_the_new_one(out, caplog):
    table = replay(out).folder / "tables/checks.csv"
    for text in ("first", "second"):
        table.write_text(text)
        replay(out)
    assert table.with_name("checks.edited.csv").read_text() == "first"
    assert table.with_name("checks.edited-2.csv").read_text() == "second"
    assert "status" in table.read_text("utf-8") and "kept as checks.edited.csv" in caplog.text


@pytest.mark.parametrize("name", ["report.html", "tables", "results.nc/mine.txt"])
def test_a_users_file_in_the_way_stops_the_swap_and_the_work_is_kept(out, name):
    intact, before = plant(out, [name]), files(out)
    with pytest.raises(InputError, match=r"is in the way.*will resume"):
        replay(out)
    assert intact() and files(out) == before
    (out / Path(name).parts[0]).rename(out / "moved")
    assert "1 of 1 cleaned bursts" in replay(out).notes[-1]


def test_a_report_does_not_replace_a_users_file(beach, tmp_path):
    folder = check(beach, tmp_path / "check").folder
    intact = plant(folder, ["check.json", "design.csv"])
    check(beach, folder)
    assert (folder / "check.edited.json").read_text() == "my check.json"
    (folder / "check.edited.json").replace(folder / "check.json")
    assert intact()


def test_work_is_kept_when_a_file_is_open_elsewhere(beach, out, monkeypatch):
    rename = Path.rename

    def refusing(path, target):
        if path == out / "truth/campaign.toml":
            raise PermissionError(errno.EACCES, "in use by another process", str(path))
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="will resume"):
        patch.setattr(Path, "rename", refusing)
        simulate(beach, out, seed=4)
    assert "1 of 1 simulated bursts" in simulate(beach, out, seed=4).notes[-1]


def test_a_kill_at_any_step_of_the_swap_loses_nothing(beach, out, tmp_path, monkeypatch):
    intact, rename, left = plant(out, MINE), Path.rename, [0]

    def dying(path, target):
        left[0] -= 1
        if left[0] < 0:
            raise KeyboardInterrupt
        return rename(path, target)

    from seatrial.campaigns.store.folder import recover

    wanted = simulate(beach, tmp_path / "wanted", seed=4).folder
    left[0] = 1
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", dying)
        simulate(beach, out, seed=4)
    for steps in range(14):  # six files go, a marker changes, and six arrive
        copy, left[0] = shutil.copytree(out, tmp_path / str(steps)), steps
        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", dying)
            try:
                recover(copy)
            except KeyboardInterrupt:
                assert steps < 13
        recover(copy)
        assert files(copy) == files(wanted) | set(MINE)
        assert all((copy / n).read_bytes() == (wanted / n).read_bytes() for n in files(wanted))
    assert intact()


def test_a_campaign_that_the_user_edited_stays_as_it_is(out):
    file = out / "campaign.toml"
    text = file.read_text("utf-8").replace("hm0 = 0.8", "hm0 = 0.5  # calmer")
    file.write_text(text, "utf-8")
    simulate(file, out)
    assert replay(out).results["sounder"].hm0.item() == pytest.approx(0.5, rel=0.25)
    assert file.read_text("utf-8") == text and not list(out.glob("*.edited*"))
    simulate(file, out, seed=9)
    assert (out / "campaign.edited.toml").read_text("utf-8") == text
    assert "seed = 9" in file.read_text("utf-8")


def test_a_folder_that_was_only_looked_at_is_empty(beach, tmp_path):
    intact = plant(tmp_path, [".DS_Store", "Thumbs.db", "desktop.ini"])
    assert simulate(beach, tmp_path).folder == tmp_path and intact()


@pytest.mark.parametrize("text", ['["../x"]', '["/x"]', '["..\\\\x"]', '[".."]', "", "{}", "[3]"])
def test_a_damaged_list_of_absent_entries_moves_nothing(out, tmp_path, text):
    intact = plant(tmp_path, ["x"])
    (out / ".seatrial-ready").mkdir()
    (out / ".seatrial-ready/absent.json").write_text(text)
    with pytest.raises(InputError, match=r"absent\.json is damaged.*Delete"):
        replay(out)
    assert intact()


def test_an_index_names_nothing_outside(beach, out, tmp_path):
    from seatrial.pipeline.engine.cache import checksum

    intact, index = plant(tmp_path, ["x"]), json.loads((out / "seatrial.json").read_text())
    index["written"]["raw/../../x"] = checksum(tmp_path / "x")
    (out / "seatrial.json").write_text(json.dumps(index))
    with pytest.raises(InputError, match="not a path inside the folder"):
        replay(out)
    simulate(beach, out)
    assert intact()


@links
@pytest.mark.parametrize(
    "name", ["raw", "raw/sounder/00000.nc", "truth", "campaign.toml", "seatrial.json"]
)
def test_no_link_is_read_through(out, tmp_path, name):
    (out / name).symlink_to((out / name).rename(tmp_path / "outside"))
    for verb in (replay, score):
        with pytest.raises(InputError, match="through a link"):
            verb(out, output=False)


@links
@pytest.mark.parametrize(
    "name", ["raw", ".seatrial-recorded", ".seatrial-ready", ".seatrial-old", ".seatrial-staging"]
)
def test_no_link_is_written_through(beach, out, tmp_path, name):
    (out / name).mkdir(exist_ok=True)
    outside = (out / name).rename(tmp_path / "outside")
    (out / name).symlink_to(outside)
    plant(outside, ["absent.json"])
    before = {path: path.read_bytes() for path in outside.rglob("*.*")}
    with pytest.raises(InputError, match=r"in the way|is a link"):
        simulate(beach, out, seed=4)
    assert {path: path.read_bytes() for path in outside.rglob("*.*")} == before


@links
def test_a_users_link_stays_and_the_cache_follows_none(beach, out, tmp_path):
    (out / "raw/notes").symlink_to(tmp_path)
    replay(out)
    burst = out / "processed/sounder/00000.nc"
    burst.symlink_to(burst.rename(tmp_path / "outside.nc"))
    with pytest.raises(InputError, match="in the way"):
        run(beach, out)
    (staged,) = out.glob(".seatrial-staging/*/processed/sounder/00000.nc")
    assert not staged.samefile(tmp_path / "outside.nc") and (out / "raw/notes").is_symlink()


def test_names_that_windows_keeps_for_devices(beach, tmp_path, monkeypatch, caplog):
    beach["instrument"][0]["name"] = "Aux"
    out = simulate(beach, tmp_path / "out").folder
    assert "Windows allows no file or folder named 'Aux'" in caplog.text
    assert replay(out).results["Aux"].hm0.size == 1
    monkeypatch.setattr("seatrial.campaigns.store.paths._ON_WINDOWS", True)
    with pytest.raises(InputError, match="choose another name"):
        simulate(beach, tmp_path / "there")
    with pytest.raises(InputError, match=r"named 'com1\.toml'"):
        new(tmp_path / "com1")


def test_a_library_that_cannot_be_imported_is_not_blamed_on_the_folder(
    beach, tmp_path, monkeypatch
):
    (tmp_path / "colours.py").write_text("open('no such palette')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"colours cannot be imported.*no such palette"):
        simulate(beach, tmp_path / "out", progress=lambda *_: __import__("colours"))
