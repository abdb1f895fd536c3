"""Rulers against matplotlib's own axes, pixel by pixel."""

from datetime import datetime, timedelta

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from seatrial.pipeline.rulers import use_rulers

X = np.linspace(1, 9, 20)


def shared(figure):
    for n, axes in enumerate(figure.subplots(2, 2, sharex=True, sharey="row").flat):
        axes.plot(X, -n * X**3)
        axes.set(title="a title", xlabel="x" * 60 * (n > 1), ylabel="y (m)" * (n == 0))


def powers_of_ten(figure):
    left, middle, right = figure.subplots(1, 3)
    middle.plot(1e-7 * X)
    left.plot(1e9 * X, 1e-7 * X)
    left.set(title="a title that reaches the corner", xlabel="x")
    right.loglog(X, X**4)
    right.invert_yaxis()


def dates_and_names(figure):
    top, bottom = figure.subplots(2)
    top.plot([datetime(2020, 1, 1) + timedelta(hours=x) for x in X], X)
    top.tick_params("x", labelrotation=30, labelcolor="red")
    top.grid()
    bottom.barh(["one", "and a longer one"], [1, 2])
    bottom.set_xticks([])


def unusual(figure):
    first, second, third = figure.subplots(1, 3)
    figure.colorbar(first.pcolormesh(np.outer(X, X)), label="colour")
    second.plot(X)
    second.twinx().plot(X**2)
    second.set_ylabel("moved")
    second.yaxis.set_label_coords(-0.3, 0.9)
    third.plot(X)
    third.get_xticklabels()[2].set_color("red")


@pytest.mark.skipif(matplotlib.__version_info__ < (3, 10), reason="it keeps its own axes")
@pytest.mark.parametrize("draw", [shared, powers_of_ten, dates_and_names, unusual])
def test_a_figure_looks_the_same_with_rulers(draw):
    def pixels(prepare):
        figure = Figure((7, 4), layout="constrained")
        draw(figure)
        prepare(figure)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba(), int), figure

    (plain, _), (stamped, figure) = pixels(lambda _: None), pixels(use_rulers)
    assert not figure.axes[0].xaxis.get_visible()
    assert np.abs(plain - stamped).max() <= 2
