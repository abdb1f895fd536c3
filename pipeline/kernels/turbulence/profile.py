"""Dissipation in a profiler's cells: from each cell's spectrum, and from the structure function.

The two should agree if the small eddies are isotropic.
"""

from typing import Any, NamedTuple

import numpy as np

from ....records.specification import Probe
from ....theory.base import Array, ratio
from ..uncertainty import REPLICATES, Estimate, estimate, replicates, upper_reach
from .advection import KOLMOGOROV, Advection, advection, banded, slow, waves_in
from .dissipation import NO_VELOCITY, Dissipation, Fitted, concluded, fitted

STRUCTURE_ERROR = 0.45  # of ε at 95%, as the separations reach the ends of the inertial range
UNEVEN = "the cells are not evenly spaced"
TOO_FEW_CELLS = "too few good cells lie within its eddies"
HIDDEN = "noise or waves hide the structure function"
_CONSTANT = 1.315 * KOLMOGOROV  # of the longitudinal structure function
_REACH = 0.5  # the greatest separation, over the height
_OUTER_SCALE = 0.7  # the size of the largest eddies, over the height
_MOST_STEPS, _FEWEST_STEPS = 12, 4
_FIRST_STEP = 2  # neighbouring cells share their pulse, and so their noise


class Structure(NamedTuple):
    rate: Estimate  # (cell), in m²/s³
    separation: Array  # (step), in m
    observed: Array  # (cell, step), in m²/s²
    model: Array
    problem: Array


class Profile(NamedTuple):
    dissipation: Dissipation
    fitted: Fitted
    structure: Structure


def along_beams(
    beams: Array,
    filled: Array,
    flow: Array,
    rate: float,
    probe: Probe,
    spacing: float,
    height: Array,
    band: tuple[float, float] | None = None,
) -> Profile:
    """From velocities (beam, cell, time) that are `spacing` (m) apart, and where they are `filled`.

    `flow` holds the known components (component, cell, time) of what carries the eddies. The
    `probe` has one path, along the beam. Uneven cells have a `spacing` of NaN, and no structure
    function.
    """
    usable: Any = np.isfinite(beams[..., 0]).all(axis=0) & np.isfinite(flow[..., 0]).all(axis=0)
    spectra = banded(np.where(usable[:, None], beams, 0), rate)
    spectra = spectra._replace(density=spectra.density.mean(axis=1))
    middle = np.flatnonzero(usable)[usable.sum() // 2] if usable.any() else 0
    waves = waves_in(flow[:, middle], rate)
    speed, along = (np.nan_to_num(slow(each, rate, waves.peak)) ** 2 for each in (flow, beams))
    carried = advection(speed.sum(axis=0), along.mean(axis=0))
    found = fitted(spectra, carried, probe, filled[0], waves, height, band)
    measured = np.where(filled | ~usable[:, None], np.nan, beams)
    if np.isfinite(spacing):
        structure = structure_function(measured, spacing, height, carried, probe, rate)
    else:  # every result is NaN, on an arbitrary axis of separations
        structure = structure_function(measured * np.nan, 0.01, height, carried, probe, rate)
        structure = structure._replace(problem=np.full(len(height), UNEVEN))
    unknown = Estimate(*np.full((2, len(usable)), np.nan))
    spectral = concluded(found, unknown, np.where(usable, "", NO_VELOCITY))
    ratio = (structure.rate.value / spectral.rate.value) ** (2 / 3)
    errors = (each.rate.ci / each.rate.value for each in (structure, spectral))
    isotropy = Estimate(ratio, 2 / 3 * ratio * np.hypot(*errors))
    return Profile(spectral._replace(isotropy=isotropy), found, structure)


@np.errstate(all="ignore")  # a cell without pairs comes out as NaN
def structure_function(
    beams: Array, spacing: float, height: Array, flow: Advection, probe: Probe, rate: float
) -> Structure:
    """From evenly spaced cells (beam, cell, time), with NaN for samples that were not measured."""
    cells, steps = np.arange(beams.shape[1])[:, None], _FIRST_STEP + np.arange(_MOST_STEPS)
    separation, squares = steps * spacing, _mean_squares(beams)
    # An odd separation cannot be centred on a cell, so the two nearest pairs share it.
    first = np.stack([cells - steps // 2, cells - (steps + 1) // 2])
    fits = (first.min(axis=0) >= 0) & (first.max(axis=0) + steps < len(cells))
    observed = squares[:, first * fits, (first + steps) * fits].mean(axis=1)
    near = separation <= _REACH * np.where(np.isnan(height), np.inf, height)[:, None]
    used = fits & near & np.isfinite(observed).all(axis=0)
    observed = np.where(used, observed, 0.0)

    # The first term of von Kármán's structure function beyond the inertial range
    outer = _OUTER_SCALE * np.where(height > 0, height, np.inf)[:, None]
    turbulence = _expected(separation, flow, probe, rate)
    turbulence = turbulence - 0.39 * _CONSTANT * separation**2 / outer ** (4 / 3)
    basis = np.stack(np.broadcast_arrays(turbulence, 1.0, (steps / steps[-1]) ** 2), axis=-1)
    basis = np.nan_to_num(basis) * used[..., None]
    terms = np.einsum("cts,rcs->rct", np.linalg.pinv(basis), observed)
    # Waves can only add to it.
    plain = np.einsum("cts,rcs->rct", np.linalg.pinv(basis * [1, 1, 0]), observed)
    terms = np.where(terms[0, :, 2:] < 0, plain, terms)
    level = estimate(terms[..., 0])
    problem = np.select(
        [used.sum(axis=1) < _FEWEST_STEPS, ~(level.ci < level.value)], [TOO_FEW_CELLS, HIDDEN], ""
    )
    found = [level.value**1.5, 1.5 * np.sqrt(level.value) * level.ci]
    measured, model = np.where(
        used, [observed[0], np.einsum("cst,ct->cs", basis, terms[0])], np.nan
    )
    return Structure(
        upper_reach(Estimate(*np.where(problem == "", found, np.nan)), 3),
        separation,
        measured,
        model,
        problem,
    )


def _mean_squares(beams: Array) -> Array:
    """Of the difference between each two cells, as (replicate, cell, cell)."""
    good = np.isfinite(beams)
    beams = np.where(good, beams, 0)
    # Taking out what all cells share changes no difference, and saves single precision its digits.
    beams -= good * ratio(beams.sum(axis=1), good.sum(axis=1), 0)[:, None].astype(beams.dtype)
    sums = []
    for values, known in zip(
        *(np.array_split(each, REPLICATES, axis=-1) for each in (beams, good.astype(beams.dtype))),
        strict=True,
    ):
        own, first = (each @ known.mT for each in (values**2, values))
        sums.append([known @ known.mT, first - first.mT, own + own.mT - 2 * values @ values.mT])
    count, total, square = np.moveaxis(replicates(np.array(sums, float)), 1, 0)
    # The mean difference is the current's shear.
    return np.sum(square - ratio(total**2, count, 0.0), axis=1) / count.sum(axis=1)


def _expected(separation: Array, flow: Advection, probe: Probe, rate: float) -> Array:
    """At a dissipation of 1, as (cell, step), for means over a cell and over a sample's time."""
    lag = (np.arange(8) + 0.5) / 4 - 1  # two instants of a sample, or two places in a cell
    weight = (1 - np.abs(lag)) / np.sum(1 - np.abs(lag))
    carried = flow.speed[:, 1::3, None, None, None] * probe.duty / rate * lag[4:, None, None]
    along = np.r_[0, separation] + probe.length * lag[:, None]
    squared = along**2 + carried**2
    values = np.cbrt(squared) * (4 - along**2 / np.maximum(squared, 1e-30)) / 3
    means = np.einsum("cvtls,t,l->cs", values, 2 * weight[4:], weight) / values.shape[1]
    return _CONSTANT * (means[:, 1:] - means[:, :1])
