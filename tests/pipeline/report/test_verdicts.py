"""Checks and numbers as people read them."""

import pkgutil
from importlib import import_module

import pytest

from seatrial import pipeline
from seatrial.pipeline.checks import Check, CheckDefinition
from seatrial.pipeline.report.verdicts import case_of, of_record, of_theory, verdicts
from seatrial.records.printing import beside, number, spelt, with_interval


def check(name, status="pass", numbers=(None, None, None), units="1", note="", **more):
    return Check(name, status, *numbers, units, "a paper", note, **more)


def test_every_check_has_its_own_id_a_title_and_advice():
    modules = pkgutil.walk_packages(pipeline.__path__, "seatrial.pipeline.")
    found = {
        thing
        for module in modules
        for thing in vars(import_module(module.name)).values()
        if isinstance(thing, CheckDefinition)
    }
    assert len({each.id for each in found}) == len(found) > 60
    assert all(each.id.isidentifier() and each.title and each.advice for each in found)
    assert {each.about for each in found} == {"record", "theory"}


def test_a_check_without_an_id_gets_one_that_does_not_depend_on_its_place():
    mine = CheckDefinition("It sways (gently)", "m", "a paper").verdict("pass").within("vane", "a")
    assert (mine.id, mine.about, mine.title) == ("it_sways_gently", "theory", "It sways (gently)")
    with pytest.raises(ValueError, match="no blanks"):
        CheckDefinition("it sways", "m", "a paper", id="it sways")
    with pytest.raises(ValueError, match="not 'data'"):
        CheckDefinition("it sways", "m", "a paper", about="data")


@pytest.mark.parametrize(
    ("style", "numbers", "units", "text"),
    [
        ({"sense": "most"}, (1.18, 1, 0.1), "1", "1.18; must be at most 1.1"),
        ({"sense": "least", "share": True}, (0.75, 1, 0.1), "1", "75%; must be at least 90%"),
        ({}, (1.08e-18, 0, 0.2), "s", "0 s; expected 0 s ± 0.2 s"),
        (
            {},
            (-0.002, -0.003, 0.001),
            "m2 s-2",
            "−0.002 m²/s²; expected −0.003 m²/s² ± 0.001 m²/s²",
        ),
    ],
)
def test_a_limit_reads_as_a_limit(style, numbers, units, text):
    assert case_of(check("a: b: mine", "fail", numbers, units, **style)).numbers == text


def test_intervals_share_a_row_that_shows_the_worst_and_failures_come_first():
    rows = verdicts(
        [
            check("cdp: calm: slope", "pass", (2.1, 2, 0.5), "degree", title="The slope fits"),
            check("cdp: storm: slope", "pass", (1.6, 2, 0.5), "degree", title="The slope fits"),
            check("ldv: 1: gain", "inconclusive", note="No layer. Method.", title="The gain fits"),
            check("mine: it: holds", "fail", note="Look again."),
        ]
    )
    assert [(row.title, row.where) for row in rows] == [
        ("holds", "mine (it)"),
        ("The gain fits", "ldv (1)"),
        ("The slope fits", "cdp (calm, storm)"),
    ]
    assert [row.explanation for row in rows[:2]] == ["Look again.", "No layer."]
    assert rows[2].worst.numbers == "1.6°; expected 2° ± 0.5°"


def test_a_skipped_burst_is_a_reason_for_care():
    assert of_record([check("a", about="record")], [])[0] == "pass"
    status, words = of_record([check("a", about="record")], ["cut short", "in air"])
    assert status == "fail" and "2 bursts could not be processed" in words


def test_a_theory_that_does_not_fit_is_no_fault_of_the_record():
    checks = [
        check("a", about="record"),
        check("b", "fail"),
        check("c"),
        check("d", "inconclusive"),
    ]
    status, words = of_record(checks, [])
    assert status == "pass" and words.endswith("not fit theory. 1 of 1 check of the record passed.")
    assert of_theory(checks).startswith("Theory fits in 1 of 2 comparisons, and 1 more could not")
    assert of_theory(checks[:1] + checks[3:]) == ""


def test_a_warning_is_not_hidden_by_checks_that_pass():
    doubt = check("p: cut", "inconclusive", note="Deep. Please check: Hm0 is low.", about="record")
    for checks, notes in (([doubt], []), ([], ["Please check: the units."])):
        status, words = of_record([check("a", about="record"), *checks], [], notes)
        assert status == "inconclusive" and "read the warning" in words


def test_numbers_and_units():
    assert [number(v) for v in (1234.5, -0.00012345, 2.2e-6)] == ["1230", "−0.000123", "2.2 × 10⁻⁶"]
    assert beside(-1e-18, 0.1) == "0"
    assert with_interval(0.8234, 0.0512) == "0.82 ± 0.05"
    assert with_interval(2.31e-6, 4e-7) == "(2.3 ± 0.4) × 10⁻⁶"
    assert [spelt(u) for u in ("m2 s-3", "W m-1", "s-1", "m2 s")] == ["m²/s³", "W/m", "1/s", "m² s"]
