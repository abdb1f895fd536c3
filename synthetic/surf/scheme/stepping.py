"""The pieces, in the order of a step."""

from .advection import advect_u, advect_w, cross_layers
from .breaking import find_fronts, mix_fronts
from .compiling import entry, prepare
from .continuity import move_water, reach
from .elimination import eliminate_three, eliminate_two
from .ends import absorb, drive
from .forces import fall, limit_speed, mix_layers, shape_faces
from .pressure import assemble, correct
from .probes import add_up, sample
from .state import Boundary, Grid, Physics, Probes, State

__all__ = ["advance", "prepare"]


@entry
def advance(
    grid: Grid,
    physics: Physics,
    boundary: Boundary,
    state: State,
    probes: Probes,
    start: int,
    stop: int,
) -> None:
    """Take the steps from `start` up to `stop`, changing `state` and filling `probes`."""
    n = len(state.depth)
    for step in range(start, stop):
        n = reach(grid, state, n)
        first_hydrostatic = find_fronts(grid, physics, state, n)
        shape_faces(grid, state, n)

        cross_layers(grid, state, n)
        advect_u(grid, state, n)
        advect_w(grid, state, n)
        fall(grid, physics, state, n)
        mix_layers(grid, physics, state, n)
        limit_speed(grid, state, n)
        mix_fronts(grid, physics, state, first_hydrostatic, n)
        drive(grid, boundary, state, step)

        assemble(grid, state, n)
        if len(state.u) == 2:
            eliminate_two(state.diagonal, state.coupling, state.impulse, n)
        else:
            eliminate_three(state.diagonal, state.coupling, state.impulse, n)
        correct(grid, state, first_hydrostatic, n)

        if step >= probes.first and (step - probes.first) % probes.stride == 0:
            sample(grid, state, probes, (step - probes.first) // probes.stride)
            add_up(grid, state, probes.sums)
        move_water(grid, state, n)
        absorb(grid, state, n)
