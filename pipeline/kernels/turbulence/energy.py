"""Turbulent kinetic energy, without waves and noise."""

import numpy as np
import scipy

from ....theory.base import Array
from ..jackknife import Estimate
from ..uncertainty import frequency_scatter, half_width
from .dissipation import AtPoint
from .inertial import estimate
from .stress import fourier_lines

_FLATTEST = 6.0  # (⟨u′²⟩ + ⟨v′²⟩)/⟨w′²⟩; it is 5 in a wall layer (Nezu & Nakagawa 1993)


def kinetic_energy(flow: Array, rate: float, point: AtPoint) -> Estimate:
    """Half the variance, less the noise's and plus what the probe averages away.

    No reference predicts waves from all directions. So across their band the spectrum counts for
    no more than a power law between the two ends (Bricker & Monismith 2007). Without an inertial
    range, noise and waves cannot be told from turbulence, and the result is NaN.
    """
    if point.dissipation.problem[0]:
        return Estimate(np.array(np.nan), np.array(np.nan))
    frequency, waves = scipy.fft.rfftfreq(flow.shape[-1], 1 / rate), point.waves
    power = np.abs(fourier_lines(flow, rate, waves.peak)) ** 2
    fits = point.horizontal, point.vertical
    noise = np.array([each.fit.noise[:, 0] * each.filling[0] * frequency[1] for each in fits])
    parts = np.stack([power[:2].sum(axis=0), power[2]]) - noise[:, :1]
    doubt = 0.0
    if waves.peak > 0:
        low = max(waves.lowest / 1.5, 8 * frequency[1])
        for part, each in zip(parts, fits, strict=True):
            high = max(float(each.fit.low[0]), 2 * low)
            inside, below = (frequency > low) & (frequency < high), frequency <= low
            below &= frequency > low / 2
            level = float(point.vertical.fit.level[0, 0]) * np.interp(
                high, each.spectra.frequency, each.expected[0]
            )
            ends = np.log(np.maximum([part[below].mean(), level * frequency[1]], 1e-30))
            at = np.log([0.7 * low, high])
            bridge = np.exp(np.interp(np.log(frequency[inside]), at, ends))
            if part[inside].sum() > bridge.sum():
                part[inside] = bridge
                doubt += bridge.sum() / np.sqrt(below.sum())
    lost = point.vertical.fit.level * sum(each.lost for each in fits)
    corrections = estimate(lost[:, 0] - noise.sum(axis=0) * len(frequency))
    ci = np.sqrt(
        half_width(frequency_scatter(parts.sum(axis=0))) ** 2 + corrections.ci**2 + doubt**2
    )
    # Long waves and swaying moorings pass for eddies, but only in u and v.
    ci += max(parts[0].sum() - _FLATTEST * (parts[1].sum() + lost[0, 0] / 3), 0)
    return Estimate((parts.sum() + lost[0, 0]) / 2, np.asarray(ci / 2))
