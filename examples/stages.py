"""Functions that stand in for stages of the pipeline, and one that adds an effect.

See stages.toml, which names them.
"""

import numpy as np
from scipy import ndimage


def despike(series, rate):
    """Samples more than 15 cm from the median of the second around them."""
    known = np.isfinite(series)
    spikes = np.zeros(len(series), bool)
    middle = ndimage.median_filter(series[known], round(rate) | 1, mode="nearest")
    spikes[known] = np.abs(series[known] - middle) > 0.15
    return spikes


def wave_heights(record, setup):
    """H1/3 and the highest wave, by zero down-crossings."""
    if record["elevation_problem"] != "":
        return None
    elevation = (record["elevation"] - record["elevation"].mean()).values
    crossings = np.flatnonzero((elevation[:-1] > 0) & (elevation[1:] <= 0))
    heights = np.sort([np.ptp(wave) for wave in np.split(elevation, crossings)[1:-1]])
    return {"h_third": heights[-(len(heights) // 3) :].mean(), "h_max": heights[-1]}


def fish(values, time, rng, per_hour):
    """A fish in the beam returns the pulse from halfway up, for a quarter of a second."""
    arrivals = rng.uniform(time[0], time[-1], rng.poisson(per_hour * np.ptp(time) / 3600))
    hit = (np.abs(time - arrivals[:, None]) < 0.125).any(axis=0)[None]
    return np.where(hit, values / 2, values), hit
