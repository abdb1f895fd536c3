"""Every command and snippet of the manual runs, on shortened copies of the bundled campaigns."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

from seatrial.campaigns import replay
from seatrial.campaigns.config import catalogue
from seatrial.campaigns.config.overrides import overridden
from seatrial.campaigns.config.toml_text import read_tables
from seatrial.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CASES = tomllib.loads((ROOT / "benchmarks/calibration/cases.toml").read_text("utf-8"))
# .ci/run installs and tests, test_workers.py starts a cluster, and benchmarks take minutes.
RUN_ELSEWHERE = ("pip ", "pytest", "dask ", "python -m benchmarks")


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
def shortened(tmp_path, tmp_path_factory, monkeypatch, no_figures):
    campaigns, studies = (tmp_path_factory.mktemp(name) for name in ("campaigns", "studies"))
    for name, path in catalogue.bundled().items():
        changes = CASES[name]["sound"] | CASES[name].get("faulty", {})
        (campaigns / path.name).write_text(
            tomli_w.dumps(overridden(read_tables(path), changes)), "utf-8"
        )
    for path in catalogue.bundled_studies().values():
        (studies / path.name).write_text(first_option(path), "utf-8")
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (examples / "burst-length.toml").write_text(first_option(examples / "burst-length.toml"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "CAMPAIGNS", campaigns)
    monkeypatch.setattr(catalogue, "STUDIES", studies)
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


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_page_runs(page, shortened, monkeypatch):
    names = {}
    for language, text in blocks(page):
        if language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\S+\.toml)\n", text):
                Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            code = compile(text, page.name, "exec")
            if "dask_jobqueue" not in text:  # it needs a batch system
                exec(code, names)
        elif language == "sh":
            for command in re.split(r"\n| && ", text.replace("\\\n", "")):
                perform(command, monkeypatch)
        else:
            assert language == "text"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_listed_and_its_links_lead_somewhere(page):
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("number", range(5))
def test_the_campaign_files_for_field_data_replay(
    number, field_data, tmp_path, monkeypatch, no_figures
):
    texts = [text for _, text in blocks(ROOT / "docs/field-data.md")]
    assert len(texts) == 5
    monkeypatch.chdir(field_data)
    assert replay(tomllib.loads(texts[number]), tmp_path / "out", workers=1).checks


@pytest.mark.parametrize("script", ["campaign_keys.py", "quantities.py"])
def test_the_generated_pages_are_current(script):
    tool = runpy.run_path(ROOT / "docs/tools" / script)
    assert tool["PAGE"].read_text("utf-8") == tool["render"](), f"run docs/tools/{script}"
