"""Correlation maps of groups and long waves, and the speeds and lags of their ridges.

A positive lag means that the gauge is behind the reference, or the long wave behind the envelope.
"""

import numpy as np

from ...theory.base import Array
from ...theory.long_waves import forced_long_wave
from ..kernels.correlation import speed_ratio
from .row import Fields, Row, described

COHERENT = 0.3  # a ridge of lower correlation is not followed
LOSSLESS = 0.85  # the evolution model is used while the short waves keep this share of their flux
GAUGE, MAP = ("gauge",), ("gauge", "lag")


def correlation_maps(row: Row) -> Fields:
    """Figures 3, 5 and 7 of Janssen, Battjes & van Dongeren (2003)."""
    energy, low, inshore = row.energy, row.bands.low, max(row.unbroken - 1, 0)
    pairs = {
        "envelope": (energy[0], energy, "squared envelope with that at the first gauge"),
        "long_wave": (low[0], low, "long waves with those at the first gauge"),
        "inshore_long_wave": (
            low[inshore],
            low,
            "long waves with those just outside the surf zone",
        ),
        "local": (energy, low, "long waves with the local squared envelope"),
        "forcing": (energy[0], low, "long waves with the squared envelope at the first gauge"),
    }
    fields: Fields = {}
    for name, (first, second, text) in pairs.items():
        lag, value = row.correlate(first, second)
        fields |= described(
            f"{name}_correlation", MAP, value.astype(np.float32), "1", f"correlation of {text}"
        )
    return fields | described("lag", ("lag",), lag, "s", "time lag")


def ridge_speed(row: Row, series: Array, travel: Array, keep: Array) -> float:
    """The speed of `series` from the first gauge to the surf zone, over that of `travel`."""
    ridge = row.correlate(series[0], series[: row.unbroken], keep).highest()
    return speed_ratio(np.where(row.coherent(series), ridge.lag, np.nan), travel[: row.unbroken])


def group_ridge(row: Row) -> Fields:
    lag, likeness = row.correlate(row.energy[0], row.energy).highest()
    ratio = row.estimate(lambda keep: ridge_speed(row, row.energy, row.group_travel, keep))
    return (
        described("group_lag", GAUGE, lag, "s", "lag of the groups behind the first gauge")
        | described("group_likeness", GAUGE, likeness, "1", "envelope correlation at that lag")
        | described("group_travel", GAUGE, row.group_travel, "s", "travel time at the group speed")
        | described("free_travel", GAUGE, row.free_travel, "s", "travel time at sqrt(gh)")
        | described("group_speed_ratio", (), ratio, "1", "speed of groups over the group speed")
    )


def trough_lags(row: Row) -> Fields:
    """The lag of the long wave's trough behind its group, measured and modelled (figure 9)."""
    size, modelled = row.x.size, _evolution_lag(row)
    lossless = int(np.argmin(np.append(row.flux[: row.unbroken], 0) >= LOSSLESS * row.flux[0]))

    def measure(keep: Array) -> Array:
        local = row.correlate(row.energy, row.bands.low, keep)
        lag = local.trough_nearest().lag
        growth = [_rise(row.x[:count], lag[:count]) for count in (row.unbroken, lossless)]
        return np.concatenate([lag, local.value[:, local.lag.size // 2], growth])

    found = row.estimate(measure)
    expected = _rise(row.x[:lossless], modelled[:lossless])
    return (
        described("trough_lag", GAUGE, found.part(np.s_[:size]), "s", "lag of the long-wave trough")
        | described("trough_lag_aer", GAUGE, modelled, "s", "that lag by amplitude evolution")
        | described(
            "zero_lag_correlation",
            GAUGE,
            found.part(np.s_[size:-2]),
            "1",
            "correlation of long waves with the local squared envelope at zero lag",
        )
        | described("lag_growth", (), found.part(-2), "s", "growth of the lag up to the surf zone")
        | described(
            "lossless_lag_growth", (), found.part(-1), "s", "growth of the lag before losses"
        )
        | described("lossless_lag_growth_aer", (), expected, "s", "the same by amplitude evolution")
    )


def _rise(x: Array, values: Array) -> float:
    """How far a fitted line rises from the first x to the last."""
    known = np.isfinite(values)
    if known.sum() < 3:
        return np.nan
    return float(np.polyfit(x[known], values[known], 1)[0] * np.ptp(x))


def _evolution_lag(row: Row) -> Array:
    """As in the paper: two waves at the bands' centroids, with the measured envelope."""
    lag, count = np.full(row.x.size, np.nan), row.unbroken
    carrier, group = row.bands.carrier[0], row.bands.group_frequency[0]
    if count > 1 and np.isfinite(carrier + group):
        # A level approach starts the model from equilibrium, clear of the scatter between gauges.
        index = np.append(0, np.arange(count))
        x = np.append(2 * row.x[0] - row.x[1], row.x[:count])
        wave = forced_long_wave(
            row.energy.mean(axis=-1)[index], carrier, group, x, row.depth[index]
        )
        lag[:count] = wave.phase_lag[1:] / (2 * np.pi * group)
    return lag
