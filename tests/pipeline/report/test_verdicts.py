"""Checks and numbers as people read them."""

import ast
import tomllib
from pathlib import Path

import pytest

from seatrial.pipeline.checks import Check
from seatrial.pipeline.report.verdicts import case_of, overall, verdicts
from seatrial.records.numerals import beside, number, spelt, with_interval

PIPELINE = Path(__file__).parents[3] / "pipeline"


def check(name, status="pass", numbers=(None, None, None), units="1", note=""):
    return Check(name, status, *numbers, units, "a paper", note)


def test_every_check_has_a_title_and_advice():
    asked = {
        node.args[0].value
        for path in PIPELINE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Question"
    }
    worded = tomllib.loads((PIPELINE / "report/checks.toml").read_text("utf-8"))
    assert asked == set(worded)
    assert all(entry["title"] and entry["advice"] for entry in worded.values())


@pytest.mark.parametrize(
    ("name", "numbers", "units", "text"),
    [
        ("waves are within the breaking limit", (1.18, 1, 0.1), "1", "1.18; must be at most 1.1"),
        ("the data are usable", (0.75, 1, 0.1), "1", "75%; must be at least 90%"),
        ("the clocks agree", (1.08e-18, 0, 0.2), "s", "0 s; expected 0 s ± 0.2 s"),
        (
            "mine",
            (-0.002, -0.003, 0.001),
            "m2 s-2",
            "−0.002 m²/s²; expected −0.003 m²/s² ± 0.001 m²/s²",
        ),
    ],
)
def test_a_limit_reads_as_a_limit(name, numbers, units, text):
    assert case_of(check(f"a: b: {name}", "fail", numbers, units)).numbers == text


def test_intervals_share_a_row_that_shows_the_worst_and_failures_come_first():
    name = "fitted slope matches the survey"
    rows = verdicts(
        [
            check(f"cdp: calm: {name}", "pass", (2.1, 2, 0.5), "degree"),
            check(f"cdp: storm: {name}", "pass", (1.6, 2, 0.5), "degree"),
            check("ldv: 1: an axis agrees with the BASS", "inconclusive", note="No layer. Method."),
            check("mine: it: holds", "fail", note="Look again."),
        ]
    )
    assert [(row.title, row.where) for row in rows] == [
        ("holds", "mine (it)"),
        ("The LDV's gain agrees with the current meter", "ldv (1)"),
        ("The fitted bed slope matches the survey", "cdp (calm, storm)"),
    ]
    assert [row.explanation for row in rows[:2]] == ["Look again.", "No layer."]
    assert rows[2].worst.numbers == "1.6°; expected 2° ± 0.5°"


def test_a_skipped_burst_is_a_reason_for_care():
    assert overall([check("a")], 0)[0] == "pass"
    status, words = overall([check("a")], 2)
    assert status == "fail" and "2 bursts could not be processed" in words


def test_numbers_and_units():
    assert [number(v) for v in (1234.5, -0.00012345, 2.2e-6)] == ["1230", "−0.000123", "2.2 × 10⁻⁶"]
    assert beside(-1e-18, 0.1) == "0"
    assert with_interval(0.8234, 0.0512) == "0.82 ± 0.05"
    assert with_interval(2.31e-6, 4e-7) == "(2.3 ± 0.4) × 10⁻⁶"
    assert [spelt(u) for u in ("m2 s-3", "W m-1", "s-1", "m2 s")] == ["m²/s³", "W/m", "1/s", "m² s"]
