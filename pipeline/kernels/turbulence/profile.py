"""Dissipation in a profiler's cells by two methods, whose agreement tests isotropy."""

from typing import Any, NamedTuple

import numpy as np

from ....records.probe import Probe
from ....theory.base import Array
from ..jackknife import Estimate
from .advection import advection, slow
from .banded import banded, waves_in
from .dissipation import NO_VELOCITY, Dissipation, Fitted, concluded, fitted
from .structure import Structure, structure_function

UNEVEN = "the cells are not evenly spaced"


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
    sound: Any = np.isfinite(beams[..., 0]).all(axis=0) & np.isfinite(flow[..., 0]).all(axis=0)
    spectra = banded(np.where(sound[:, None], beams, 0), rate)
    spectra = spectra._replace(density=spectra.density.mean(axis=1))
    middle = np.flatnonzero(sound)[sound.sum() // 2] if sound.any() else 0
    waves = waves_in(flow[:, middle], rate)
    squares = (np.nan_to_num(slow(each, rate, waves.peak)) ** 2 for each in (flow, beams))
    carried = advection(next(squares).sum(axis=0), next(squares).mean(axis=0))

    found = fitted(spectra, carried, probe, filled[0], waves, height, band)
    measured = np.where(filled | ~sound[:, None], np.nan, beams)
    if np.isfinite(spacing):
        structure = structure_function(measured, spacing, height, carried, probe, rate)
    else:  # every result is NaN, on an arbitrary axis of separations
        structure = structure_function(measured * np.nan, 0.01, height, carried, probe, rate)
        structure = structure._replace(problem=np.full(len(height), UNEVEN))
    unknown = Estimate(*np.full((2, len(sound)), np.nan))
    spectral = concluded(found, unknown, np.where(sound, "", NO_VELOCITY))
    ratio = (structure.rate.value / spectral.rate.value) ** (2 / 3)
    errors = (each.rate.ci / each.rate.value for each in (structure, spectral))
    isotropy = Estimate(ratio, 2 / 3 * ratio * np.hypot(*errors))
    return Profile(spectral._replace(isotropy=isotropy), found, structure)
