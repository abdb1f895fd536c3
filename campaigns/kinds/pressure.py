"""The pressure sensor."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from ...instruments.pressure import Pressure
from ...records.setups.pressure import PressureSetup
from ...records.sketch import Sketch
from ...theory import wavenumber
from ...theory.base import GRAVITY, Array
from ...theory.dispersion import pressure_ratio
from ..truth.definition import Truth, planted_faults, signal_sweeps, true_series
from . import Kind, predictions
from .linear_sea import LinearSea
from .predictions import DOWN, Expected, Predictor, Remedy

_MOST_DRY = 0.1  # of any minute of the wet part, for a trough may expose the port
_LEAST_WET = 0.25  # of a burst, for its statistics to be expected


def predict(sensor: Pressure, waves: LinearSea) -> Iterator[Expected]:
    yield from predictions.pressure_band(sensor, waves, sensor.x, sensor.height)
    yield _predict_noise(sensor, waves)
    yield predictions.cover(waves, sensor.x, max(sensor.height, 0))
    yield from predictions.spectra(sensor, waves)
    yield from predictions.sampling_variability(sensor, waves)


def _predict_noise(sensor: Pressure, waves: LinearSea) -> Expected:
    """The noise up to the cut-off, as the correction for depth amplifies it."""
    depth, nyquist = waves.depth(sensor.x), sensor.rate / 2
    cutoff = predictions.port_cutoff(sensor, waves, sensor.x, sensor.height)
    k = wavenumber(cutoff * (np.arange(50) + 0.5) / 50, depth)
    gain = np.sqrt(np.mean(pressure_ratio(k, sensor.height, depth) ** -2.0) * cutoff / nyquist)
    head = predictions.white_noise(sensor.effects) / (waves.site.density * GRAVITY)
    variance, narrower = waves.surface(sensor.x).sum(), Remedy("pressure_range", DOWN, "dbar")
    return predictions.noise(head * gain, variance, "the surface, to the cut-off", "m", narrower)


def sketch(sensor: Pressure, waves: LinearSea) -> Sketch:
    return Sketch([(sensor.x, sensor.height)])


def true_wet_surface(raw: Any, truth: Any, context: Any) -> dict[str, Array]:
    """The true values are those of the longest `wet` stretch. No surface is expected elsewhere."""
    known = true_series(raw, truth, context)
    dry, moving = planted_faults(truth, "dry"), planted_faults(truth, "moving")
    if not (dry | moving).any():
        return known
    minute = max(min(round(60 * context.setup.rate), len(dry) // 4), 1)
    exposed = np.convolve(dry, np.ones(minute) / minute, "same") > _MOST_DRY
    stretches, _ = scipy.ndimage.label(~(exposed | moving))
    sizes = np.bincount(stretches, stretches > 0)
    wet = (stretches == sizes.argmax()) & (sizes.max() >= _LEAST_WET * len(dry))
    # A chain does well to leave out the good samples among the bad, so their flags are not judged.
    exempt = ~(wet | dry | moving)
    elevation = np.where(wet, known["elevation"], np.nan)
    return known | {"elevation": elevation, "wet": wet, "exempt": exempt}


KIND = Kind(
    PressureSetup,
    Pressure,
    "pressure",
    Truth(true_wet_surface, sweeps=signal_sweeps),
    Predictor(predict, sketch),
)
