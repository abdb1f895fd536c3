import numpy as np
import pytest

from seatrial.pipeline.report.curves import Curve, draw_in_time


@pytest.mark.parametrize("factor, scale", [(1.4, "linear"), (12, "log")])
def test_the_axis_of_z0_has_labels_whatever_its_interval(factor, scale):
    z0 = np.full(3, 1.9e-3)
    reach = z0 * np.array([[1 - 1 / factor], [factor - 1]])
    figure = draw_in_time([Curve("z0", "z0", "cdp", 60.0 * np.arange(3), z0, reach)], None).figure
    (axes,) = figure.axes
    low, high = axes.get_ylim()
    assert axes.get_yscale() == scale
    assert sum(low <= tick <= high for tick in axes.get_yticks()) >= 2
