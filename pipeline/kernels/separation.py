"""Incoming and outgoing long waves over a sloping bed (after Battjes et al. 2004)."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from ...theory.transect import travel_time
from .two_waves import fit_two_waves

GREEN = 0.25
APERTURE = 1.0  # a sub-array's half-width, in radians of phase between the two waves
FEWEST_GAUGES = 3


class LongWaves(NamedTuple):
    incoming: Array  # m, by gauge and time
    outgoing: Array
    resolved: Array  # at each gauge, the share of the variance that could be split


def separate_long_waves(
    low: Array, rate: float, x: Array, depth: Array, carrier: float, highest: float
) -> LongWaves:
    """Split the long waves `low` (gauge, time), which lie below `highest` (Hz), by direction.

    Incoming waves travel at the group speed of `carrier` (Hz). Outgoing ones are free and follow
    Green's law. Each frequency has its own sub-array round each gauge, a fixed share of its
    wavelength wide. Frequencies that the array cannot resolve are left out of both.
    """
    frequency = scipy.fft.rfftfreq(low.shape[-1], 1 / rate)
    band = (frequency > 0) & (frequency < highest)
    omega, observed = 2 * np.pi * frequency[band], scipy.fft.rfft(low)[:, band]
    inward, outward = travel_time(x, depth, carrier), travel_time(x, depth)
    shoreward, seaward = (
        np.exp(-1j * np.outer(inward, omega)),
        np.exp(1j * np.outer(outward, omega)),
    )
    apart = np.abs(np.subtract.outer(inward + outward, inward + outward))
    reach = np.sort(apart, axis=1)[:, min(FEWEST_GAUGES, x.size) - 1]

    waves = np.zeros((2, x.size, frequency.size), complex)
    resolved = np.zeros(x.size)
    growth = depth**-GREEN
    # Forced waves grow faster than free ones. The first pass finds how fast, for the second.
    for _ in range(2):
        for gauge in range(x.size):
            width = np.maximum(APERTURE / omega, reach[gauge])
            fit = fit_two_waves(
                observed,
                (growth / growth[gauge])[:, None] * shoreward / shoreward[gauge],
                (depth[:, None] / depth[gauge]) ** -GREEN * seaward / seaward[gauge],
                np.exp(-((apart[gauge][:, None] / width) ** 2) / 2),
            )
            waves[:, gauge, band] = np.nan_to_num([fit.incoming, fit.outgoing])
            power = np.abs(observed[gauge]) ** 2
            resolved[gauge] = power[~fit.singular].sum() / power.sum() if power.any() else 0
        size = np.linalg.norm(waves[0], axis=-1)
        if size.all():
            growth = size
    incoming, outgoing = scipy.fft.irfft(waves, low.shape[-1])
    return LongWaves(incoming, outgoing, resolved)
