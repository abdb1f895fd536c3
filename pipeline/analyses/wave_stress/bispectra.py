"""Bispectra of a few chosen signals, by burst and pooled."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ....theory.base import Array, ratio
from ...kernels.moments import bispectrum
from ...kernels.spectra import Segments
from ...results import frequency_axis, labels, quantity, with_ci

_DIMS = ("signal", "f1", "f2")
SUMS = ("bispectrum_real", "bispectrum_imag", "pair_power", "sum_power")
RESULTS = (*SUMS[:2], "bicoherence", "biphase", "biphase_ci")


def bispectrum_sums(transform: Segments, height: Array, top: Array) -> dict[str, xr.Variable]:
    """For the free stream, and for w in the second tenth and the last tenth of its bins."""
    u, w = transform.coefficients
    sound = np.flatnonzero(np.isfinite(w[:, 0, 0]))
    tenths = np.array_split(sound if len(sound) else np.arange(len(height)), 10)
    low, high = tenths[1] if len(tenths[1]) else tenths[0], next(t for t in tenths[::-1] if len(t))
    signals = {"u": u[top], "w low": w[low], "w high": w[high]}
    stacked = np.stack([bins.mean(axis=0) for bins in signals.values()])
    heights = [height[bins].mean() for bins in (top, low, high)]
    return sums_of(transform._replace(coefficients=stacked), list(signals), "m3 s-1") | {
        "signal_height": quantity("signal", heights, "m", "height of the signal above the bed")
    }


def sums_of(transform: Segments, names: list[str], units: str) -> dict[str, xr.Variable]:
    result = bispectrum(transform)
    return {
        "signal": labels("signal", names, "signal of the bispectrum"),
        "f1": frequency_axis(result.frequency, "f1"),
        "f2": frequency_axis(result.frequency, "f2"),
        "bispectrum_real": quantity(_DIMS, result.value.real, units, "real part of the bispectrum"),
        "bispectrum_imag": quantity(
            _DIMS, result.value.imag, units, "imaginary part of the bispectrum"
        ),
        "pair_power": xr.Variable(_DIMS, result.pair_power),
        "sum_power": xr.Variable(_DIMS, result.sum_power),
    }


def bicoherence(sums: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    """With the biphase, from SUMS and `dof`."""
    real, imaginary, pair_power, sum_power = (sums[name].values for name in SUMS)
    value, dof = real + 1j * imaginary, float(sums["dof"])
    squared = ratio(np.abs(value) ** 2, pair_power * sum_power, np.nan)
    # The error of a cross-spectrum's phase. Beyond half a turn the phase is simply unknown.
    error = np.sqrt(ratio(np.maximum(1 - squared, 0), squared * dof, np.inf))
    biphase = quantity(_DIMS, np.angle(value, deg=True), "degree", "biphase")
    coherent = quantity(_DIMS, squared, "1", "squared bicoherence; above 6/dof is significant")
    ci = np.minimum(np.degrees(1.96 * error), 180)
    return {"bicoherence": coherent} | with_ci("biphase", biphase, ci)
