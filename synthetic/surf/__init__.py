"""A nonlinear sea on any profile: a non-hydrostatic model with two or three layers.

    run = plan(x, depth, peak_frequency, height, duration)  # cheap; raises OutOfRange
    sea = synthetic_sea(run, elevation, rate, start=-run.spin_up)  # or measured_sea
    solution = solve(run, sea, x=[20.0, 65.0])
    solution.velocity(times, x=65.0, z=0.1)

Waves are long-crested and run straight along x; profile/refraction.py turns them, and
profile/currents.py adds the mean flow. Only `solve` and `compile_solver` import numba.
"""

from .incident import Incident, measured_sea, synthetic_sea
from .planning import OutOfRange, Plan, plan
from .solution import Solution
from .solver import compile_solver, solve
from .state import Physics

__all__ = [
    "Incident",
    "OutOfRange",
    "Physics",
    "Plan",
    "Solution",
    "compile_solver",
    "measured_sea",
    "plan",
    "solve",
    "synthetic_sea",
]
