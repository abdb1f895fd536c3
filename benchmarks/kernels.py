"""Array functions against their peers, and against the least that they could cost."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import emulators_of, flow_of
from seatrial.instruments.base import Emulated, Scene
from seatrial.pipeline import cross_spectra, find_spikes
from seatrial.records.layout import PACKING
from seatrial.theory import wavenumber

from .measure import Figure, medians


def spectra() -> Iterator[Figure]:
    series = np.random.default_rng(0).standard_normal((115, 14_400), np.float32)
    pieces = sliding_window_view(series, 2048, axis=-1)[:, ::512].copy()
    options = {"fs": 30, "nperseg": 2048, "noverlap": 1536, "detrend": "linear"}

    def peer() -> tuple[np.ndarray, np.ndarray]:
        density = scipy.signal.welch(series, **options)[1]
        return density, scipy.signal.csd(series[0], series, **options)[1]

    mine = partial(cross_spectra, series[0], series, 30, 2048)
    np.testing.assert_allclose([mine().signal, mine().cross], peer(), atol=1e-5)
    ours, theirs, floor = medians(mine, peer, lambda: scipy.fft.rfft(pieces))
    yield Figure("115 × 14,400 samples", 1e3 * ours, "ms")
    yield Figure("faster than scipy's welch and csd", theirs / ours, at_least=10)
    yield Figure("cost over the bare FFTs", ours / floor, at_most=2)


def dispersion() -> Iterator[Figure]:
    from wavespectra.core.utils import wavenuma

    frequency = np.linspace(0.01, 2, 100_000)
    mine, peer = (partial(function, frequency, 10.0) for function in (wavenumber, wavenuma))
    np.testing.assert_allclose(mine(), peer(), rtol=2e-3)
    k = mine().astype(np.longdouble)
    # ω² rises at least as fast as k, so its relative miss bounds the error in k.
    error = np.abs(9.81 * k * np.tanh(10 * k) / (2 * np.pi * frequency) ** 2 - 1).max()
    ours, theirs = medians(mine, peer, repeats=101)
    yield Figure("100,000 frequencies", 1e3 * ours, "ms")
    yield Figure("relative error", float(error), "", at_most=1e-14)
    yield Figure("faster than wavespectra's approximation", theirs / ours, at_least=1)


def despiking() -> Iterator[Figure]:
    from mhkit.dolfyn.adv.clean import GN2002

    rng, shape = np.random.default_rng(0), (100, 14_400)
    time, phase = np.arange(shape[1]) / 30, rng.uniform(0, 2 * np.pi, (2, shape[0], 1))
    series = 0.4 * np.sin(0.75 * time + phase[0]) + 0.2 * np.sin(1.3 * time + phase[1])
    planted = rng.random(shape) < 0.01
    # Spikes are 10 to 30 times the noise, and smaller than the waves.
    series += rng.normal(0, 0.01, shape)
    series += planted * rng.choice([-1, 1], shape) * rng.uniform(0.1, 0.3, shape)
    mine, peer = partial(find_spikes, series), partial(GN2002, series, npt=shape[1])
    ours, theirs = medians(mine, peer, repeats=5)
    yield Figure("100 × 14,400 samples", 1e3 * ours, "ms")
    yield Figure("faster than MHKiT's GN2002", theirs / ours, at_least=5)
    found, other = 100 * mine(), 100 * peer()
    yield Figure("spikes caught", found[planted].mean(), "%", at_least=95)
    yield Figure("good samples flagged", found[~planted].mean(), "%", at_most=0.5)
    yield Figure("spikes caught by GN2002", other[planted].mean(), "%")
    yield Figure("good samples flagged by GN2002", other[~planted].mean(), "%")


def _profiler_burst() -> Emulated:
    campaign = load("queensland")
    scene = Scene(flow_of(campaign), campaign.housing, campaign.seed, "cdp", 5)
    return emulators_of(campaign)[0].emulate(scene)


def emulation() -> Iterator[Figure]:
    raw, truth = _profiler_burst()
    rng, samples = np.random.default_rng(0), raw.sizes["time"]

    def floor(rows: int) -> None:
        scipy.fft.irfft(np.ones((rows, samples // 2 + 1), np.complex64))
        rng.standard_normal((rows, samples), np.float32)

    recorded, true = 3 * raw.sizes["cell"], 3 * truth.sizes["bin"]
    ours, least = medians(_profiler_burst, partial(floor, recorded + true))
    yield Figure("one profiler burst, all effects", 1e3 * ours, "ms")
    yield Figure("cost over an inverse FFT and a draw per value", ours / least, at_most=5)


def storage() -> Iterator[Figure]:
    raw = _profiler_burst().raw
    packed = {
        name: {"dtype": "int16", "scale_factor": np.float32(step), "_FillValue": -32768}
        for name, step in PACKING.items()
        if name in raw
    }
    encodings = {
        "plain": {},
        "partly 16-bit": packed,
        "zlib": {name: {"zlib": True} for name in raw},
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.nc") for name in encodings}
        writes = [partial(raw.to_netcdf, paths[n], encoding=e) for n, e in encodings.items()]
        for name, seconds in zip(encodings, medians(*writes, repeats=5), strict=True):
            size = paths[name].stat().st_size / 1e6
            yield Figure(f"writing a burst as {name}, {size:.0f} MB", 1e3 * seconds, "ms")


BENCHMARKS = {job.__name__: job for job in (spectra, dispersion, despiking, emulation, storage)}
