import codecs
import tomllib

import pytest

from seatrial.campaigns import InputError, list_campaigns, new, run
from seatrial.campaigns.config.files import as_toml, load, locate
from seatrial.campaigns.config.overrides import parse_assignments

TEXT = locate("queensland").read_text("utf-8")


@pytest.mark.parametrize("name", list_campaigns())
def test_the_campaign_as_run_loads_to_the_same_campaign(name):
    written = as_toml(load(name))
    assert tomllib.loads(written)["format_version"] == 1
    assert as_toml(load(tomllib.loads(written))) == written


@pytest.mark.parametrize(
    "old, changed, message",
    [
        (
            "slope_deg = 2.0",
            "slop_deg = 2.0",
            "site: unknown key 'slop_deg'; did you mean 'slope_deg'",
        ),
        (
            "slope_deg = 2.0",
            "slope_deg = 40",
            "site.slope_deg: must be at least -15 and at most 15",
        ),
        ("height = 0.8\n", "height = true\n", "instrument.cdp.height: must be a number"),
        ("hm0 = 1.1", "hm0 = nan", "sea.hm0: must be a finite number"),
        ("hm0 = 1.1", "hm0 = 1,1", "Write decimals with a point"),
        ("hm0 = 1.1", "hm0 = 110", "heights and depths are in metres"),
        ('kind = "cdp"', 'kind = "cpd"', "did you mean 'cdp'"),
        ('name = "sounder"', 'name = "CDP"', "would share the folder 'cdp'"),
        ("mounting = {", "mountng = {", "did you mean 'mounting'"),
        ("[[housing]]", "[housing]", r"written \[\[housing\]\]"),
        ("format_version = 1", "format_version = 99", "upgrade seatrial"),
        ("duration = 6300", "duration = 6.3e6", "GB of disk, over the limit.*limits.disk_gb="),
        ("bin_size = 0.007", "bin_size = 0.0005", "GB of memory.*limits.memory_gb="),
        ("burst_duration = 480\nburst_interval = 900", "burst_duration = 2e4", "no burst"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, old, changed, message):
    assert TEXT.count(old) == 1
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, changed), "utf-8")
    with pytest.raises(InputError, match=message):
        run(tmp_path / "mine.toml", tmp_path / "out", overrides={"limits.memory_gb": 1})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=["BOM", "UTF-16", "DOS", "CR"],
)
def test_the_way_it_was_saved_changes_nothing(tmp_path, saved):
    (tmp_path / "mine.toml").write_bytes(saved)
    assert load(tmp_path / "mine.toml") == load("queensland")


def test_a_legacy_code_page_is_refused_by_line(tmp_path):
    (tmp_path / "mine.toml").write_bytes(TEXT.encode("cp1252", "replace"))
    with pytest.raises(InputError, match="line 6, is not UTF-8"):
        load(tmp_path / "mine.toml")


def test_set_reaches_entries_by_name_number_or_star():
    changes = ["instrument.cdp.height=0.7", "instrument.2.height=1", "instrument.*.bursts=2"]
    cdp, sounder = load("queensland", parse_assignments(changes)).instrument
    assert (cdp.height, sounder.height, cdp.bursts, sounder.bursts) == (0.7, 1, 2, 2)


def test_set_reaches_intervals_that_have_their_own_value():
    assert {i.sea.hm0 for i in load("queensland", {"sea.hm0": 0.5}).intervals} == {0.5}


@pytest.mark.parametrize(
    "change, message",
    [
        ("seed", "KEY=VALUE"),
        ("instrument.height=1", "say which instrument"),
        ("instrument.adcp.height=1", "unknown instrument 'adcp'"),
        ("seed.x=1", "seed is not a table"),
    ],
)
def test_a_bad_set_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        load("queensland", parse_assignments([change]))


def test_the_pipeline_is_told_nothing_that_was_planted():
    planted = {
        "seed": 5,
        "sea.hm0": 0.5,
        "bed.z0": 1e-3,
        "bed.slope_error_deg": 1,
        "instrument.cdp.effects.mounting.tilt_deg": 2,
        "instrument.cdp.fidelity": "pulse",
    }
    assert load("queensland", planted).deployment() == load("queensland").deployment()
    assert not load("queensland", {"housing.1.declared": False}).deployment().housings


def test_new_copies_a_campaign_and_never_overwrites(tmp_path):
    path = new(tmp_path / "mine")
    assert load(path) == load("queensland", {"name": "mine"})
    with pytest.raises(InputError, match="exists already"):
        new(tmp_path / "mine")


def test_a_space_that_only_looks_plain_is_named(tmp_path):
    (tmp_path / "pasted.toml").write_text("seed =\u00a03\n", "utf-8")
    with pytest.raises(InputError, match="no-break"):
        load(tmp_path / "pasted.toml")
