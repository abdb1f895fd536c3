"""What the scheme is given and what it holds. This module does not need numba."""

from typing import NamedTuple

import numpy as np

from ...theory.base import Array

THIN = 10.0  # a cell no deeper than this many dry depths is thin, and hydrostatic

# A probe's channels. From LAYERED on come each layer's pressure (at its foot), then u, then w.
DEPTH, BREAKING, DISSIPATION, LAYERED = range(4)


def channels(layers: int) -> int:
    return LAYERED + 3 * layers


class Physics(NamedTuple):
    """The model's constants, the same for every beach. c is √(gH)."""

    friction: float = 0.003  # bed stress over ρU²
    onset: float = 0.45  # over a flat bed, a front breaks when it rises at this share of c
    steep_onset: float = 0.65  # the same on a steep slope, where waves grow higher first
    spreading: float = 0.3  # the same next to a cell that is breaking
    mixing_length: float = 0.5  # of horizontal mixing in a breaking front, over the depth
    stirring: float = 0.005  # vertical viscosity that a breaking front leaves, over Hc
    stirring_time: float = 20.0  # in which that fades, over H/c
    background: float = 0.002  # vertical viscosity elsewhere, over Hc


class Grid(NamedTuple):
    bed: Array  # level of each cell
    steepness: Array  # of the bed that waves have just crossed, from 0 (flat) to 1 (steep)
    width: Array
    per_width: Array
    spacing: Array  # between the centres on each side of a face
    per_spacing: Array
    undamped: Array  # the share of a wave that the sponge leaves in a step
    sponge: int  # its first cell
    dt: float
    dry: float  # depth


class Boundary(NamedTuple):
    elevation: Array  # incident, (step,)
    flux: Array  # incident, (layer, step)
    long_speed: float  # a layer's outgoing flux for each metre of a long wave
    peak_speed: Array  # the same at the peak frequency, (layer,)
    peak: float  # rad/s
    cutoff: float  # rad/s
    memory: Array  # of the filters on the outgoing wave


class Probes(NamedTuple):
    cell: Array  # the first of four around each position
    cell_weights: Array  # (position, cubic or linear, 4)
    face: Array
    face_weights: Array
    bed: Array
    first: int  # step
    stride: int
    series: Array  # (sample, position, channel)
    sums: Array  # (quantity, cell)


class State(NamedTuple):
    """Flags are 0.0 or 1.0. Arrays with layers are (layer, cell or face)."""

    # In cells.
    depth: Array
    rise: Array  # ∂H/∂t over the last step
    per_depth: Array
    celerity: Array
    breaking: Array
    broke: Array  # in the last step, with an empty cell before and after
    dispersive: Array  # neither breaking nor thin
    stirred: Array  # vertical viscosity left by breaking
    dissipation: Array
    w: Array
    w_advection: Array  # of the last step
    crossing: Array  # flux up through each interface
    impulse: Array  # Δt times the non-hydrostatic pressure over density, on each interface
    diagonal: Array  # (layer, layer, cell) of the pressure equation
    # At faces.
    face_depth: Array
    wet: Array
    joined: Array  # both cells are dispersive
    mean_u: Array
    u: Array
    u_advection: Array
    u_loss: Array  # what advection takes in this step
    flux: Array
    tilt: Array  # how much each layer's middle rises across the face
    mobility: Array  # wet/(layer thickness × spacing)
    coupling: Array  # (layer, layer, face) of the pressure equation
    work: Array  # rows for any piece to use


def at_rest(still_depth: Array, layers: int) -> State:
    n = still_depth.size
    shapes = {
        **dict.fromkeys(("rise", "celerity", "breaking", "dispersive"), (n,)),
        **dict.fromkeys(("per_depth", "stirred", "dissipation"), (n,)),
        "broke": (n + 2,),
        **dict.fromkeys(("w", "w_advection"), (layers, n)),
        **dict.fromkeys(("crossing", "impulse"), (layers + 1, n)),
        "diagonal": (layers, layers, n),
        **dict.fromkeys(("face_depth", "wet", "joined", "mean_u", "mobility"), (n + 1,)),
        **dict.fromkeys(("u", "u_advection", "u_loss", "flux", "tilt"), (layers, n + 1)),
        "coupling": (layers, layers, n + 1),
        "work": (1 + layers, n + 2),
    }
    return State(
        depth=np.maximum(still_depth, 0.0),
        **{name: np.zeros(shape) for name, shape in shapes.items()},
    )
