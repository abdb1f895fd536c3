"""The ADCP's processing, on Datasets that are made here from linear theory, without the emulator."""

import numpy as np
import xarray as xr
from scipy.optimize import brentq

G, DENSITY = 9.81, 1025.0
RDI, NORTEK = (0, 180, 90, 270), (0, 270, 180, 90)


def record(
    depth=12.0,
    hm0=1.5,
    tp=8.0,
    toward=30.0,
    spread=15.0,
    current=(0.2, -0.3),
    azimuths=NORTEK,
    vertical=True,
    angle=25.0,
    cell=0.5,
    noise=0.05,
    samples=2048,
    tilt=0.0,
    seed=0,
):
    """Return a user's Dataset at 2 Hz, its instrument, and the true surface, direction and spread.

    The head is 0.5 m above the bed. The current grows as the seventh root of the height. A cell that
    the sidelobe reaches reads zero, and one in air reads noise.
    """
    rng, f = np.random.default_rng(seed), np.fft.rfftfreq(samples, 0.5)
    lines = np.flatnonzero((f > 0.5 / tp) & (f < 0.6))
    f = f[lines]
    peak = np.exp(-((f * tp - 1) ** 2) / (2 * 0.08**2))
    variance = f**-5 * np.exp(-1.25 * (f * tp) ** -4) * 3.3**peak
    variance *= (hm0 / 4) ** 2 / variance.sum()
    a = np.sqrt(2 * variance) * np.exp(2j * np.pi * rng.random(len(f)))
    theta = np.radians(toward + spread * rng.normal(size=len(f)))
    along = 7 / 8 * (current[0] * np.cos(theta) + current[1] * np.sin(theta))

    def dispersion(k, omega, speed):
        return np.sqrt(G * k * np.tanh(k * depth)) + k * speed - omega

    k = np.array(
        [brentq(dispersion, 1e-4, 4, each) for each in zip(2 * np.pi * f, along, strict=True)]
    )
    sigma = 2 * np.pi * f - k * along

    def series(amplitudes):
        every = np.zeros((*amplitudes.shape[:-1], samples // 2 + 1), complex)
        every[..., lines] = amplitudes
        return np.fft.irfft(every) * samples / 2

    eta, ranges = series(a), cell * np.arange(2, int(depth / cell) + 4)
    beams, lean = [], np.radians(tilt)
    for slant, azimuth in np.radians([(angle, n) for n in azimuths] + [(0, 0)] * vertical):
        x, y, z = np.sin(slant) * np.cos(azimuth), np.sin(slant) * np.sin(azimuth), np.cos(slant)
        x, z = x * np.cos(lean) - z * np.sin(lean), x * np.sin(lean) + z * np.cos(lean)
        distance = ranges[:, None] / np.cos(slant)
        height, toward_waves = 0.5 + distance * z, x * np.cos(theta) + y * np.sin(theta)
        kz = k * np.minimum(height, depth)
        orbit = sigma * (np.cosh(kz) * toward_waves + 1j * np.sinh(kz) * z) / np.sinh(k * depth)
        values = series(a * orbit * np.exp(-1j * k * distance * toward_waves))
        values += (current[0] * x + current[1] * y) * (height / depth) ** (1 / 7)
        values[distance + cell > depth + eta - 0.5] = 0
        values = np.where(height > depth + eta, rng.uniform(-2, 2, values.shape), values)
        beams.append(values + noise * rng.normal(size=values.shape))
    head = depth - 0.5 + series(a * np.cosh(0.5 * k) / np.cosh(k * depth))
    data = xr.Dataset(
        {
            "beam_velocity": (("beam", "range", "time"), np.array(beams), {"units": "m/s"}),
            "pressure": ("time", DENSITY * G * head + rng.normal(0, 20, samples), {"units": "Pa"}),
        },
        {
            "range": ("range", ranges, {"units": "m"}),
            "time": ("time", np.arange(samples) / 2, {"units": "s"}),
        },
    )
    instrument = {"kind": "adcp", "height": 0.5, "quantity": "gauge", "beams": len(beams)}
    instrument |= {"beam_angle_deg": angle, "beam_azimuths_deg": azimuths}
    moment = np.average(np.exp(1j * theta), weights=variance)
    return (
        data,
        instrument,
        (eta, np.angle(moment, deg=True), np.degrees(np.sqrt(2 - 2 * abs(moment)))),
    )
