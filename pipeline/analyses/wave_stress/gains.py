"""Gain, phase and coherence from the surface to u and w, by burst and pooled."""

from typing import Any

import numpy as np
import xarray as xr

from ....theory.base import Array, ratio
from ...kernels.spectra import CrossSpectra
from ...results import quantity, with_ci

SUMS = ("weight", "weighted_surface", "weighted_signal", "weighted_cross")
RESULTS = tuple(
    f"{name}_{part}"
    for name in "uw"
    for part in ("gain", "gain_ci", "phase", "phase_ci", "coherence")
)


def weighted(spectra: CrossSpectra) -> dict[str, xr.Variable]:
    """SUMS: one burst's spectra times its degrees of freedom, and zero where a bin has none."""
    weight = np.float32(spectra.dof) * np.isfinite(spectra.cross)
    terms: tuple[Any, ...] = (np.float32(1), spectra.reference, spectra.signal, spectra.cross)
    return {
        name: xr.Variable(("axis", "height", "frequency"), weight * np.nan_to_num(term))
        for name, term in zip(SUMS, terms, strict=True)
    }


def pooled_spectra(part: xr.Dataset) -> CrossSpectra:
    """Spectra (2, height, frequency) of all an interval's bursts in which each bin is sound."""
    weight, *terms = (part[name].values for name in SUMS)
    surface, signal, cross = (term * ratio(1.0, weight, np.nan) for term in terms)
    # The mean weight is over the bursts that reach each height.
    reached = part["has_bin"].sum("burst").values[:, None]
    return CrossSpectra(part["frequency"].values, surface, signal, cross, weight * reached)


def transfers(spectra: CrossSpectra, expected: Array | None = None) -> dict[str, xr.Variable]:
    """RESULTS; and with `expected`, the spectra and each model's gain and phase too."""
    dims = ("height", "frequency")
    variables: dict[str, xr.Variable] = {}
    for axis, name in enumerate("uw"):
        transfer, error, coherence, density = (
            part[axis]
            for part in (spectra.transfer, spectra.error, spectra.coherence, spectra.signal)
        )
        gain = quantity(dims, np.abs(transfer), "s-1", f"gain from the surface to {name}")
        phase = quantity(
            dims, np.angle(transfer, deg=True), "degree", f"lead of {name} on the surface"
        )
        margin = 1.96 * np.minimum(error, np.pi / 1.96)
        variables |= with_ci(f"{name}_gain", gain, margin * gain.values)
        variables |= with_ci(f"{name}_phase", phase, np.degrees(margin))
        variables[f"{name}_coherence"] = quantity(
            dims, coherence, "1", f"squared coherence of {name} with the surface"
        )
        if expected is not None:
            modelled, theory = ("model", *dims), expected[:, axis]
            variables |= {
                f"{name}_spectrum": quantity(
                    dims, density, "m2 s-1", f"variance density of {name}"
                ),
                f"{name}_gain_theory": quantity(
                    modelled, np.abs(theory), "s-1", f"theory's gain to {name}"
                ),
                f"{name}_phase_theory": quantity(
                    modelled, np.angle(theory, deg=True), "degree", f"theory's lead of {name}"
                ),
            }
    return variables
