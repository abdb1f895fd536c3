"""Every command and snippet of the manual runs, on shortened copies of the bundled campaigns."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from scipy import signal

from seatrial.campaigns import replay
from seatrial.campaigns.config import toml_files
from seatrial.campaigns.config.overrides import overridden
from seatrial.campaigns.config.toml_files import read_tables
from seatrial.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CASES = tomllib.loads((ROOT / "benchmarks/calibration/cases.toml").read_text("utf-8"))
# .ci/run installs and tests, test_workers.py starts a cluster, and benchmarks take minutes.
RUN_ELSEWHERE = ("pip ", "pytest", "dask ", "python -m benchmarks")
# The commands need only work, so these campaigns can be shorter than for their calibration.
SHORTER = {
    "queensland": {
        "interval.1.duration": 300,
        "instrument.*.burst_duration": 256,
        "instrument.cdp.bin_size": 0.021,
    },
    "duck": {"interval.1.duration": 1350},
    "boers-1c": {"duration": 120, "instrument.*.burst_duration": 120, "beach.signal_period": 120},
    "carolina-shelf": {"duration": 600, "state_duration": 600, "instrument.*.burst_duration": 600},
    "gentle-shelf": {"duration": 600, "state_duration": 600, "instrument.*.burst_duration": 600},
}
GENERATORS = ["campaign_keys.py", "instruments.py", "quantities.py", "stub.py"]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def first_option(path):
    study = read_tables(path) | {"seeds": 3, "budget": "none"}
    for table in {"vary", "across", "cost"} & study.keys():
        study[table] = {k: v[:1] if isinstance(v, list) else v for k, v in study[table].items()}
    if "search" in study:
        study["search"] = {"candidates": 1, "rounds": 1, "confirm": 3}
    if "option" in study:
        study["option"] = study["option"][:1]
    return tomli_w.dumps(study)


@pytest.fixture
def shortened(tmp_path, tmp_path_factory, monkeypatch):
    campaigns, studies = (tmp_path_factory.mktemp(name) for name in ("campaigns", "studies"))
    for name, path in toml_files.bundled().items():
        case = CASES.get(name, {})
        tables = overridden(read_tables(path), case.get("sound", {}) | case.get("faulty", {}))
        tables = overridden(tables, SHORTER.get(name, {}))
        (campaigns / path.name).write_text(tomli_w.dumps(tables), "utf-8")
    for path in toml_files.bundled_studies().values():
        (studies / path.name).write_text(first_option(path), "utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(toml_files, "CAMPAIGNS", campaigns)
    monkeypatch.setattr(toml_files, "STUDIES", studies)
    monkeypatch.setattr("seatrial.campaigns.workers._MAX_DEFAULT_WORKERS", 1)


def perform(command, monkeypatch):
    words = shlex.split(command, comments=True)
    if not words or command.startswith(RUN_ELSEWHERE) or "--scheduler" in words:
        return
    if words[0] == "python":
        monkeypatch.setattr(sys, "argv", words[1:])
        runpy.run_path(words[1], run_name="__main__")
        return
    assert words[0] == "seatrial", command
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0, command


def follow(steps, page, monkeypatch):
    """Do as a reader would, and return the names that the page's Python leaves."""
    plt.close("all")  # or a page would draw on the axes that another test left
    names = {}
    for language, text in steps:
        if language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\S+\.toml)\n", text):
                (path := Path(named[1])).write_text(text, "utf-8")
                if "[vary]" in text:
                    path.write_text(first_option(path), "utf-8")
        elif language == "python":
            code = compile(text, page.name, "exec")
            if "dask_jobqueue" not in text:  # it needs a batch system
                exec(code, names)
        elif language == "sh":
            for command in re.split(r"\n| && ", text.replace("\\\n", "")):
                perform(command, monkeypatch)
        else:
            assert language == "text"
    return names


def readme_is_true(names):
    assert names["results"].hm0.mean() == pytest.approx(0.8, rel=0.05)


def pressure_tutorial_is_true(names):
    true = 4 * names["truth"].elevation.coarsen(time=3600).reduce(detrended_std).values
    assert names["results"].hm0.values == pytest.approx(true, rel=0.03)
    assert names["results"].mean_depth[0] == pytest.approx(4.8, abs=0.15)  # but for the weather
    table = pd.read_csv("logger-output/tables/pressure.bursts.csv")
    assert table.filter(regex=r"^hm0($| )").squeeze().values == pytest.approx(true, rel=0.03)


def detrended_std(values, axis):
    return signal.detrend(values).std(axis)


def adv_tutorial_is_true(names):
    results = names["results"]
    assert names["outcome"].passed
    assert [results.u_mean, results.v_mean] == pytest.approx([0, 0.25], abs=0.03)
    assert results.hm0 == pytest.approx(1, rel=0.03)
    assert [results.wave_direction, results.wave_from_direction] == pytest.approx([15, 255], abs=2)
    # The law of the wall: u*³/κz, and −u*².
    assert results.dissipation == pytest.approx(0.02**3 / (0.4 * 0.5), rel=0.2)
    assert results.reynolds_vw == pytest.approx(-(0.02**2), rel=0.4)


def archive_tutorial_is_true(names):
    outer, inner = (xr.load_dataset(f"beach-archive/{name}.nc") for name in ("outer", "inner"))
    assert np.array_equal(outer.time, inner.time) and outer.license == "CC-BY-4.0"
    assert inner.sensor_level == -3.3 and "NAVD88" in inner.water_level.long_name
    middles = 1800 * np.arange(outer.sizes["time"]) + 900
    for each in (outer, inner):  # the simulated datum is mean sea level
        assert each.water_level.values == pytest.approx(names["tide"].level(middles), abs=0.02)


def programme_page_is_true(names):
    table, made = names["outcome"].runs, runpy.run_path("examples/programme/make_runs.py")["RUNS"]
    for run, (_, height, _, reflection, transmission, _) in made.items():
        row = table.loc[run]
        assert row.height_ratio * row.target_height == pytest.approx(height, rel=0.03)
        assert [row.reflection, row.transmission] == pytest.approx(
            [reflection, transmission], abs=0.02
        )
    assert table.verdict.tolist() == ["pass", "pass", "pass", "fail"]


CLAIMS = {
    "programmes.md": programme_page_is_true,
    "archive.md": archive_tutorial_is_true,
    "README.md": readme_is_true,
    "pressure-loggers.md": pressure_tutorial_is_true,
    "adv.md": adv_tutorial_is_true,
}


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_page_runs(page, shortened, monkeypatch):
    steps = blocks(page)
    if page == PAGES[0]:  # its reader has a file, for which the tutorial's stands in
        steps.insert(0, blocks(ROOT / "docs/pressure-loggers.md")[0])
    names = follow(steps, page, monkeypatch)
    plt.close("all")
    if page.name in CLAIMS:
        CLAIMS[page.name](names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_listed_and_its_links_lead_somewhere(page):
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("name", ["agate", "anglet", "aquadopp-hr", "mase-kirby", "oceanlyz"])
def test_the_campaign_files_for_field_data_replay(name, field_data, monkeypatch):
    campaign = read_tables(ROOT / f"examples/measured/{name}.toml")
    monkeypatch.chdir(field_data)
    is_profiler = name == "aquadopp-hr"
    first_part = {} if is_profiler else {"instrument.1.processing.window": [0, 300]}
    outcome = replay(campaign, False, overrides=first_part, workers=1)
    (group, *_) = outcome.results.children.values()
    assert group["bed_range" if is_profiler else "hm0"].count()


def test_the_gallery_has_a_small_picture_of_each_bundled_campaign_and_study():
    text = (ROOT / "docs/gallery.md").read_text("utf-8")
    shown = re.findall(r"`seatrial (\w+) (\S+)`\n\n!\[.+\]\(gallery/\2\.webp\)", text)
    bundled = [("run", name) for name in toml_files.bundled()]
    bundled += [("design", name) for name in toml_files.bundled_studies()]
    assert sorted(shown) == sorted(bundled)
    assert max(path.stat().st_size for path in (ROOT / "docs/gallery").iterdir()) < 40_000


@pytest.mark.parametrize("script", GENERATORS)
def test_the_generated_pages_are_current(script):
    tool = runpy.run_path(ROOT / "docs/tools" / script)
    assert tool["PAGE"].read_text("utf-8") == tool["render"](), f"run docs/tools/{script}"
