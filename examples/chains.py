"""Two processing chains, written without seatrial, for `seatrial score`.

seatrial score queensland --instrument sounder --chain examples/chains.py:sounder
seatrial score queensland --instrument cdp --chain examples/chains.py:profiler --bursts 2 --no-sweep
"""

import numpy as np
from scipy import ndimage, signal


def filled(series):
    known = np.flatnonzero(np.isfinite(series))
    return np.interp(np.arange(len(series)), known, series[known]) if len(known) else series


def despiked(series, width=9):
    """Replace what strays from a running median. Also return where."""
    whole = filled(series)
    stray = np.abs(whole - ndimage.median_filter(whole, width, mode="nearest"))
    bad = np.isnan(series) | (stray > 6 * np.mean(stray))
    return filled(np.where(bad, np.nan, series)), bad


def sounder(record, setup):
    distance, bad = despiked(record["surface_range"].values)
    elevation = signal.detrend(distance)
    return {"elevation": elevation, "flagged": bad, "hm0": 4 * elevation.std()}


def unwrapped(velocity, limit):
    """Follow a smoothed phase through time, and take the mean flow to be inside the limit."""
    phasor = np.array([filled(cell) for cell in np.exp(1j * np.pi * velocity / limit)])
    guide = np.unwrap(np.angle(ndimage.uniform_filter1d(phasor, 5)))
    guide -= 2 * np.pi * np.round(guide.mean(axis=-1, keepdims=True) / (2 * np.pi))
    return velocity + 2 * limit * np.round((guide - np.pi * velocity / limit) / (2 * np.pi))


def profiler(record, setup, unwrap=True):
    inclined = record["beam"].values == 1
    angle = inclined * np.arctan2(setup.baseline, record["range"].values) / 2
    limit = setup.sound_speed / (4 * setup.acoustic_frequency * setup.pulse_lag * np.cos(angle))
    velocity = record["beam_velocity"].where(record["correlation"] > 0.5).values
    if unwrap:
        velocity = unwrapped(velocity, limit[:, None])
    velocity = np.array([despiked(cell)[0] for cell in velocity])

    # The inclined receiver shares the lowest bins of the vertical beam.
    down, angle = velocity[~inclined], angle[inclined, None]
    u = (np.cos(angle) * down[-inclined.sum() :] - velocity[inclined]) / np.sin(angle)
    return {"u": u, "w": -down}
