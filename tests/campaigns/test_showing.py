"""What the verbs return, as it looks in a terminal and in a notebook."""

import html
import re

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from seatrial.campaigns import check, design, run, score
from seatrial.campaigns.figures import Figures
from seatrial.pipeline.plotting import TitledFigure
from seatrial.pipeline.rendering import figure_of

NAME = "<i>$x^$&"


@pytest.fixture(scope="module")
def returned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("showing")
    sounder = {"name": NAME, "kind": "sounder", "rate": 2, "burst_duration": 256}
    campaign = {"name": NAME, "duration": 256, "site": {"depth": 4}, "sea": {"hm0": 0.8, "tp": 7}}
    campaign["instrument"] = [sounder]
    wanted = [{"name": f"{NAME}.hm0"}]
    study = {"name": NAME, "campaign": campaign, "seeds": 3, "budget": "none", "quantity": wanted}
    return {
        "run": run(campaign, folder / "run", overrides={"bed.depth_error": 1}),
        "check": check(campaign, folder / "check"),
        "design": design(study, folder / "design", workers=1),
        "score": score(campaign, sweep={"sea.hm0": [1.2]}, output=folder / "score"),
    }


@pytest.mark.parametrize("verb", ["run", "check", "design", "score"])
def test_the_figures_are_those_of_the_report(returned, verb):
    page, titles = (returned[verb].folder / "report.html").read_text("utf-8"), []
    for part in page.split("<h2")[1:]:
        heading = re.search(">(.*?)</h2>", part)[1]
        titles += [html.unescape(f"{heading}: {t}") for t in re.findall('<img alt="(.*?)"', part)]
    assert titles and list(returned[verb].figures) == titles


def test_a_figure_shows_and_saves_itself_and_changes_no_setting(returned, tmp_path):
    before = dict(mpl.rcParams)
    figures = returned["design"].figures
    (figure,) = figures.values()
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(tmp_path / "errors.pdf", bbox_inches="tight")
    assert (tmp_path / "errors.pdf").read_bytes().startswith(b"%PDF")
    assert figure.axes[0].xaxis.label.get_size() == 9 and dict(mpl.rcParams) == before
    with pytest.raises(KeyError, match="Error of each option"):
        figures["errors"]


def test_only_the_figure_asked_for_is_drawn_and_equal_titles_are_numbered():
    drawn = []

    def draw():
        drawn.append(Figure())
        return TitledFigure("T", "", drawn[-1])

    figures = Figures([("a", draw), ("b", lambda: None), ("b", draw), ("b", draw)])
    assert [figures["b: T"]] == drawn
    assert list(figures) == ["a: T", "b: T", "b: T (2)"] and len(drawn) == 3


def test_they_print_briefly_and_users_text_stays_text(returned):
    outcome = returned["run"]
    for each in (*returned.values(), outcome.checks[0], outcome.figures, *returned["score"].cards):
        assert NAME in repr(each) and len(repr(each).splitlines()) <= 12
        assert html.escape(NAME) in each._repr_html_() and "<i>" not in each._repr_html_()
    failed = [each.name for each in outcome.checks if each.status == "fail"]
    assert failed and all(f"Failed: {name}" in repr(outcome) for name in failed)


def test_tables(returned):
    checks = returned["run"].check_table
    depth = checks[checks.status == "fail"].iloc[0]
    assert depth.observed - depth.expected == pytest.approx(1, abs=0.05)
    assert returned["check"].table.set_index("name").value["bursts"] == 1
    errors = returned["score"].table.set_index("result")
    assert errors.relative["hm0"] == returned["score"].cards[0].errors["hm0"].relative


def test_an_axis_of_small_numbers_has_a_real_power_of_ten():
    def draw():
        figure = Figure()
        figure.subplots().plot([1e-7, 3e-7])
        return TitledFigure("small", "", figure)

    figure = figure_of(draw).figure
    figure.draw_without_rendering()
    assert figure.axes[0].yaxis.get_offset_text().get_text() == "× 10⁻⁷"
