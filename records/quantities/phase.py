"""Quantities from phase averages of regular waves."""

from functools import partial

import numpy as np
import scipy

from ...theory.base import Array
from .base import PLACE, Quantity, TrueBurst

_STEPS = 256  # in one period


def _height(burst: TrueBurst) -> Array:
    surface, period = burst.surface, burst.planted.get("wave_period", np.inf)
    time = np.arange(surface.shape[-1]) / burst.setup.rate
    if not (count := int(time[-1] / period)):
        return np.full(surface.shape[:-1], np.nan)
    spline = scipy.interpolate.make_interp_spline(time, surface, k=5, axis=-1, check_finite=False)
    waves = spline(period * np.arange(count * _STEPS) / _STEPS)
    return np.ptp(waves.reshape(*surface.shape[:-1], count, _STEPS).mean(axis=-2), axis=-1)


def _turbulent_rms(name: str, burst: TrueBurst) -> Array:
    eddies = burst[f"{name}_turbulent"]
    if "station_number" in burst.known:  # one sensor, at one height after another
        rms = np.array([eddies[burst["station_number"] == n].std() for n in burst["station"]])
    else:
        rms = eddies.std(axis=-1)
    return rms if "wave_period" in burst.planted else np.nan * rms


PHASE_AVERAGED_SURFACE = {
    "phase_averaged_height": Quantity(
        "m",
        PLACE,
        long_name="height of the phase average of regular waves",
        definition="From trough to crest of the mean of regular waves over their whole periods",
        truth=_height,
    )
}
PHASE_AVERAGED_FLOW = {
    f"{name}_turbulent_rms": Quantity(
        "m s-1",
        PLACE,
        long_name=f"rms of {name} about its phase average under regular waves",
        definition=f"The standard deviation of the turbulent part of {name}, under regular waves",
        differences="A record's own lacks the eddies that it averages over. An LDV's has its noise",
        truth=partial(_turbulent_rms, name),
    )
    for name in "uvw"
}
