import io
import subprocess
import sys

import pytest
import tomli_w
from rich.console import Console

from seatrial.cli import main
from seatrial.cli.display import print_table
from seatrial.records import seatrial_version


@pytest.fixture
def seatrial(tmp_path, monkeypatch, capsys, beach):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beach.toml").write_text(tomli_w.dumps(beach))

    def command(line):
        monkeypatch.setattr(sys, "argv", ["seatrial", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return command


def test_a_sound_run_exits_0_with_a_summary(seatrial, tmp_path):
    status, printed = seatrial("run beach.toml --strict --seed 7")
    assert (
        status == 0
        and "Hm0 (m)" in printed
        and "No check found a fault" in printed
        and "usable" not in printed
    )
    assert "seed = 7" in (tmp_path / "beach-output" / "campaign.toml").read_text("utf-8")


def test_a_failed_check_exits_1_only_under_strict(seatrial):
    assert seatrial("simulate beach.toml -o out --set bed.depth_error=1")[0] == 0
    assert seatrial("replay out")[0] == 0
    status, printed = seatrial("replay out --strict")
    assert status == 1 and "The mean depth matches the survey [sounder: 5" in printed
    assert "Check the sensor's height" in printed and "1 check failed" in printed


def test_verbose_prints_every_check_and_a_report_can_be_left_out(seatrial, tmp_path):
    assert seatrial("run beach.toml -o out")[0] == 0 and (tmp_path / "out/report.html").exists()
    status, printed = seatrial("replay out --verbose --no-report")
    assert status == 0 and "sounder: the data are usable (100%; must be at least 90%)" in printed
    assert "Tm02" in printed and "out/results.nc" in printed
    assert not (tmp_path / "out/report.html").exists()  # the old one would now mislead


@pytest.mark.parametrize(
    "line, message",
    [
        ("run queenslnd", "did you mean 'queensland'"),
        ("run beach", "did you mean beach.toml"),
        ("run gauge-spacing", "use `seatrial design gauge-spacing`"),
        ("run gone.toml", "there is no file gone.toml"),
        ("run beach.toml --set site.dept=3", "beach.toml: site: unknown key 'dept'"),
        ("run beach.toml --workers 0", "at least 1"),
        ("run beach.toml -o beach.toml", "is a file"),
        ("replay beach.toml", "names no recorded files"),
        ("replay .", "not an output folder"),
        ("new beach", "exists already"),
    ],
)
def test_bad_input_exits_2_with_its_cause(seatrial, tmp_path, line, message):
    status, printed = seatrial(line)
    assert status == 2 and message in printed
    assert [path.name for path in tmp_path.iterdir()] == ["beach.toml"]


@pytest.mark.parametrize("content", [b"time,eta\n0,1\n", b"\xa5\x05\x18\x00"])
def test_data_in_place_of_a_campaign_points_to_inspect(seatrial, tmp_path, content):
    (tmp_path / "logger.dat").write_bytes(content)
    status, printed = seatrial("replay logger.dat")
    assert status == 2 and "seatrial inspect" in printed


def test_version(seatrial):
    assert seatrial("--version") == (0, f"seatrial {seatrial_version()}\n")


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_wide_table_breaks_no_number(width):
    rows = [
        {"gauge": name} | {f"height {n} (m)": f"{first}.{n} ± 0.05" for n in range(9)}
        for first, name in enumerate(["outer", "inner"])
    ]
    console = Console(file=io.StringIO(), width=width)
    print_table(console, "", rows)
    lines = console.file.getvalue().splitlines()
    for row in rows:
        own = " ".join(line for line in lines if row["gauge"] in line)
        assert all(cell in own for cell in row.values())


def test_list_and_new(seatrial, tmp_path):
    assert "queensland" in seatrial("list")[1]
    assert seatrial("new mine --from beach.toml")[0] == 0
    assert 'name = "mine"' in (tmp_path / "mine.toml").read_text()


@pytest.mark.parametrize("line", ["--help", "list", "run queensland --set site.dept=3"])
def test_quick_answers_do_not_load_the_scientific_stack(line, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "seatrial.cli", *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path).stderr
    loaded = {row.split("|")[-1].strip() for row in log.splitlines()}
    assert "typer" in loaded
    slow = ("xarray", "pandas", "dask", "matplotlib", "scipy.signal", "scipy.special")
    # scipy loads its packages in a way that logs only their modules.
    assert [name for name in loaded if name.startswith(slow + ("numpy",) * (line == "list"))] == []


def test_design_check_and_score(seatrial, tmp_path):
    study = {"campaign": "beach.toml", "quantity": [{"name": "sounder.hm0", "within": 1e-6}]}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    small = "--set seeds=3 --set budget=none --set duration=300"
    status, printed = seatrial(f"design study.toml {small} --strict")
    assert status == 1 and "No option meets the need" in printed
    assert (tmp_path / "study-design" / "design.csv").exists()

    status, printed = seatrial("design beach.toml --check --strict --set instrument.1.rate=0.3")
    assert status == 1 and "Waves will alias" in printed

    assert seatrial("simulate beach.toml -o out --export mat")[0] == 0
    status, printed = seatrial("score out --bursts 1 --sweep sea.hm0=[1.5] --workers 1")
    assert status == 0 and "where it breaks" in printed
    assert (tmp_path / "out-score" / "score.json").exists()
