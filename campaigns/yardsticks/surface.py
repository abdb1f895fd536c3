"""The true surface and its statistics, for every instrument that sees it."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...pipeline.kernels.spectra import peak_frequency
from ...pipeline.quality import usable
from ...pipeline.stages import Context
from ...pipeline.surface.depth import datum_of
from ...theory.base import Array
from . import Quantity, Series
from .common import flags

SERIES = {"elevation": Series("m", about_mean=True)}


def quantities(along: str | None = None) -> dict[str, Quantity]:
    return {
        "hm0": Quantity("m", along, long_run=True),
        "tp": Quantity("s", along),
        "skewness": Quantity("1", along, long_run=True, scale=1.0),
        "asymmetry": Quantity("1", along, long_run=True, scale=1.0),
        "mean_level": Quantity("m", along, long_run=True, scale="hm0"),
    }


def statistics(elevation: Array, context: Context[Any]) -> dict[str, Array]:
    """Of a faultless record (..., time), in the band that the campaign asks for."""
    rate, size = context.setup.rate, elevation.shape[-1]
    low, high = context.setup.processing.band or (0, np.inf)
    every = scipy.fft.rfftfreq(size, 1 / rate)
    lines = scipy.fft.rfft(scipy.signal.detrend(elevation)) * ((every >= low) & (every <= high))
    waves = scipy.fft.irfft(lines, size)
    segment = min(context.segment_samples, size)
    overlap = int(context.setup.processing.overlap * segment)
    frequency, density = scipy.signal.welch(
        elevation, rate, "hann", segment, overlap, None, "linear"
    )
    density *= (frequency > 0) & (frequency >= low) & (frequency <= high)
    return {
        "elevation": elevation,
        "hm0": 4 * waves.std(axis=-1),
        "tp": 1 / np.apply_along_axis(lambda s: peak_frequency(frequency, s), -1, density),
        "skewness": scipy.stats.skew(waves, axis=-1),
        "asymmetry": scipy.stats.skew(scipy.signal.hilbert(waves).imag, axis=-1),
        "mean_level": elevation.mean(axis=-1),
    }


def truth_above_datum(
    raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]
) -> dict[str, Array]:
    """For an instrument that measures the whole depth."""
    datum = datum_of(context.setup, context.deployment) or 0.0
    return statistics(truth["depth"].values - datum, context)


def answer(cleaned: xr.Dataset, summary: xr.Dataset | None, *faults: str) -> dict[str, Array]:
    numbers = {name: summary[name].values for name in quantities() if summary and name in summary}
    found = flags(cleaned["elevation_reason"].values, *faults)
    return {"elevation": usable(cleaned, "elevation"), **found, **numbers}
