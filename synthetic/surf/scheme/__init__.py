"""One time step of the layered equations (after Stelling and Zijlema 2003), compiled by numba.

x points shoreward. Face i is the seaward edge of cell i, and layer 0 lies on the bed. The depth H
and the pressure belong to whole steps; u, w and the fluxes to the half steps between. Each piece
works on the first `n` cells, beyond which the beach is dry.

Loops run along x from 0, with choices made by value, so that they are vectorised. Each pass over
the arrays costs about as much as its arithmetic, so passes are few. min and max keep a NaN only
as their first argument.
"""
