"""Its range, its failures, its drivers, and a measured flume."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.surf.cases import lip
from benchmarks.surf.seas import Nonlinear
from seatrial.records.errors import InputError
from seatrial.synthetic import surf


@pytest.mark.parametrize(
    ("x", "depth", "frequency", "height", "reason"),
    [
        ([0, 900], [30, 0], 0.4, 0.3, "too short"),
        ([0, 100], [2, 0], 0.1, 1.5, "already breaking"),
        ([0, 100], [5, 0], 0.4, 1.5, "too steep"),
        ([0, 100], [-1, -2], 0.1, 0.5, "is dry"),
        ([0, 100], [4, 4], 0.1, 0.5, "no beach"),
        ([0, 2e5], [10, 0], 0.1, 0.5, "wavelengths long"),
        ([0, 2], [4, 0], 0.1, 0.5, "of a wavelength"),
    ],
)
def test_a_sea_out_of_range_is_refused_with_the_reason(x, depth, frequency, height, reason):
    with pytest.raises(surf.OutOfRange, match=reason):
        surf.plan(x, depth, frequency, height, 100)


def test_planning_needs_no_numba():
    code = "import sys, seatrial.synthetic.surf as s; s.plan([0, 99], [4, 0], .1, 1, 9)"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numba' not in sys.modules"], check=True)


def test_a_blow_up_is_an_error():
    plan = surf.plan([0, 100], [4, 0], 0.2, 0.5, 10)
    sea = surf.Incident(np.zeros(plan.steps), np.full((2, plan.steps), 1e4))
    with pytest.raises(InputError, match="unstable"):
        surf.solve(plan, sea, [10])


@pytest.mark.parametrize("frequency", [0.2, 0.5], ids=["two layers", "three layers"])
@pytest.mark.parametrize("step", [10, -1])
def test_no_limiter_hides_a_nan(frequency, step):
    plan = surf.plan([0, 40], [4, 0], frequency, 0.2, 2)
    sea = surf.Incident(np.zeros(plan.steps), np.zeros((plan.layers, plan.steps)))
    sea.elevation[step] = np.nan
    with pytest.raises(InputError, match="unstable"):
        surf.solve(plan, sea, [10])


def test_a_measured_velocity_tells_incoming_long_waves_from_outgoing():
    plan = surf.plan([0, 100], [4, 4], 0.2, 0.02, 200, "open")
    times = np.arange(-400, 1200) / 2
    incoming, outgoing = (0.01 * np.sin(2 * np.pi * times / period) for period in (50, 32))
    u = (incoming - outgoing) * np.sqrt(9.81 / 4)
    sea = surf.measured_sea(plan, incoming + outgoing, 2, times[0], velocity=u)
    found = surf.solve(plan, sea, [0]).elevation(times[400:800], 0)[0]
    assert found == pytest.approx(incoming[400:800], abs=5e-4)


def test_the_barred_beach_of_lip_1b(field_data):
    """The constants were fitted to this, so it guards them and proves nothing more."""
    errors = lip(field_data, Nonlinear(), seed=4)
    assert not {name: e.rms for name, e in errors.items() if e.target and not e.rms <= e.target}


def test_it_compiles_where_nothing_can_be_cached():
    from seatrial.synthetic.surf.compiling import entry

    homeless = entry(eval("lambda x: x + 1"))  # with no file, numba finds no place for a cache
    assert homeless(1) == 2
