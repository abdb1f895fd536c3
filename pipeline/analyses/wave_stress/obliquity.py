"""How far off the profiler's axis the waves run. It has no v, so that must come from w.

Direction and spread lower u by the mean cosine, and leave alone the part of w that a flat bed would
have. A wrong gain changes both.
"""

from typing import NamedTuple

import numpy as np

from ....theory.base import Array
from ...kernels.spectra import CrossSpectra
from ...kernels.uncertainty import REPLICATES, frequency_scatter, half_width


class Obliquity(NamedTuple):
    cosine: float  # the mean over the waves: of those that w allows, the one that suits u best
    ci: float  # of what w allows

    @property
    def degrees(self) -> float:
        return float(np.degrees(np.arccos(self.cosine)))


def _undirected(models: Array) -> Array:
    """The part of w/η that does not follow u, as the slope's and the housings' parts do."""
    sloping, flat, unblocked = models[:, 1]
    return np.asarray(flat - (sloping - unblocked))


def turned(models: Array, cosine: float) -> Array:
    """Each model's (2, height, frequency) transfer functions, for waves with that mean cosine."""
    result = cosine * models
    result[:, 1] += (1 - cosine) * _undirected(models)
    return result


def obliquity(spectra: CrossSpectra, models: Array, in_band: Array) -> Obliquity:
    seen, models = spectra.transfer[..., in_band], models[..., in_band]
    weight = np.nan_to_num(spectra.reference[..., in_band]) * np.isfinite(seen + models[0])
    if in_band.sum() < REPLICATES or not weight.any(axis=(1, 2)).all():
        return Obliquity(1.0, 0.0)
    seen, models = np.nan_to_num(seen), np.nan_to_num(models)

    def gain(axis: int, basis: Array) -> tuple[float, float]:
        """The real multiple of the first basis function, with its interval."""
        inverse = np.linalg.pinv(
            np.einsum("ihf,jhf,hf->ij", basis.conj(), basis, weight[axis]).real
        )
        dual = np.tensordot(inverse, basis.conj() * weight[axis], 1)
        fit = np.sum(dual * seen[axis], axis=(1, 2)).real
        pull = np.sum(dual[0] * (seen[axis] - np.tensordot(fit, basis, 1)), axis=0).real
        # A Hann window makes about two neighbouring lines one.
        return float(fit[0]), float(np.sqrt(2) * half_width(frequency_scatter(pull)))

    of_u, _ = gain(0, models[:1, 0])
    of_w, ci = gain(1, np.stack([_undirected(models), models[0, 0]]))
    if not of_u > 0:
        return Obliquity(1.0, 0.0)
    # The instrument's gain is as near 1 as w allows, and the rest of u's shortfall is direction.
    return Obliquity(of_u / max(float(np.clip(1, of_w - ci, of_w + ci)), of_u), ci)
