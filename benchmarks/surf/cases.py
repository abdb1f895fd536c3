"""Each case runs a sea on a measured profile, and gives its errors at every gauge."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from seatrial.synthetic.seas import parametric
from seatrial.theory.base import Array

from .seas import (
    Seen,
    Trial,
    asymmetry,
    band,
    correlation,
    random_sea,
    skewness,
)

Sea = Callable[[Trial], Seen]


class Errors(NamedTuple):
    """Modelled less measured, and the most that their rms should be."""

    values: Array
    units: str = ""
    target: float | None = None

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.values**2)))


def percent(modelled: Array, measured: Array, target: float | None = None) -> Errors:
    return Errors(100 * (modelled / measured - 1), "%", target)


def mase_kirby(data: Path, sea: Sea, seed: int) -> dict[str, Errors]:
    """Random waves on a 1:20 slope, driven by the first gauge and judged at the other eleven."""
    depths = np.array([470, 350, 300, 250, 200, 175, 150, 125, 100, 75, 50, 25])
    records = [np.loadtxt(data / f"mase-kirby-1992/r2d{depth:03d}.dat") / 100 for depth in depths]
    gauges, measured = 20 * (0.47 - depths[1:] / 1000), np.array(records[1:])
    trial = Trial(np.array([0, 9.4]), np.array([0.47, 0]), 1.0, records[0], 20, gauges, "measured")
    seen = sea(trial).elevation
    long = [band(each, 20, 0.05, 0.5).std(axis=1) for each in (seen, measured)]
    lost = 1 - correlation(seen, measured).mean(keepdims=True)
    return {
        "height": percent(seen.std(axis=1), measured.std(axis=1), 3),
        "infragravity height": percent(*long, 10),
        "skewness": Errors(skewness(seen) - skewness(measured), "", 0.10),
        "asymmetry": Errors(asymmetry(seen) - asymmetry(measured), "", 0.06),
        "1 − mean correlation": Errors(lost, "", 0.2),
        "mean level": Errors(1000 * (seen - measured).mean(axis=1), "mm"),
    }


def lip(data: Path, sea: Sea, seed: int, duration: int = 1800) -> dict[str, Errors]:
    """Test 1B on a barred beach: a JONSWAP sea from x = 20 m, with the height measured there.

    Moments are of the short waves. The source does not say so, but with its bound long waves
    the skewness at the first station could not be positive.
    """
    bed, stations, undertow = (
        np.genfromtxt(data / f"lip-1b/{name}.csv", delimiter=",", names=True)
        for name in ("profile", "stations", "undertow")
    )
    bed, rate = bed[bed["x"] >= 20], 8
    shares = parametric.jonswap(np.arange(1, duration) / duration, 0.2, 3.3)
    series = random_sea(shares, np.sqrt(2) * stations["h_rms"][0], duration * rate, seed)
    gauges = np.append(stations["x"], undertow["x"])
    seen = sea(Trial(bed["x"], -bed["elevation"], 0.2, series, rate, gauges, "random"))
    eta, u, mean = seen.elevation[: stations.size], *np.split(seen.u, [stations.size])
    long = np.sqrt(8) * band(eta, rate, 0.005, 0.1).std(axis=1)
    waves = band(u, rate, 0.1)
    return {
        "height": percent(np.sqrt(8) * eta.std(axis=1), stations["h_rms"], 6),
        "infragravity height": percent(long, stations["h_rms_long"]),
        "rms velocity": percent(u.std(axis=1), stations["u_rms"], 6),
        "velocity skewness": Errors(skewness(waves) - stations["u_skewness"], "", 0.08),
        "velocity asymmetry": Errors(asymmetry(waves) - stations["u_asymmetry"], "", 0.15),
        "undertow near the bed": Errors(mean.mean(axis=1) - undertow["um2"], "m/s", 0.06),
        "the same, against the depth mean": Errors(mean.mean(axis=1) - undertow["um"], "m/s"),
    }


def boers(data: Path, sea: Sea, seed: int) -> dict[str, Errors]:
    """Case 1C, with the spectrum and the board of the bundled campaign."""
    folder, rate, duration, peak = data / "boers-1c", 10, 1800, 1 / 3.33
    x, depth = np.loadtxt(folder / "x.grd"), -np.loadtxt(folder / "bed.dep")
    (gauges, short), (_, long), (_, level) = (
        np.loadtxt(folder / f"{name}.asc", comments="%").T
        for name in ("Hm0_high", "Hm0_low", "meaneta")
    )
    shares = parametric.tma(np.arange(1, 5 * peak * duration) / duration, peak, 2, depth[0])
    series = random_sea(shares, 0.1, duration * rate, seed)
    seen = sea(Trial(x, depth, peak, series, rate, gauges, "random", cutoff=0.03)).elevation
    return {
        "short-wave height": percent(4 * band(seen, rate, 0.15, 2).std(axis=1), short, 6),
        "long-wave height": percent(4 * band(seen, rate, 0.03, 0.15).std(axis=1), long, 20),
        "mean level": Errors(1000 * (seen.mean(axis=1) - level), "mm"),
    }


def hansen_svendsen(data: Path, sea: Sea, seed: int) -> dict[str, Errors]:
    """Regular waves that plunge at x = 9.15 m, with the mean height of the first three gauges."""
    gauges, height, level = np.loadtxt(data / "hansen-svendsen-1979/ht_setup_031041.txt").T
    period, samples, waves = 3.33, 100, 20
    series = height[:3].mean() / 2 * np.cos(2 * np.pi * np.arange(samples * waves) / samples)
    x, depth = np.array([0, 0.36 / 0.0292]), np.array([0.36, 0])
    seen = sea(Trial(x, depth, 1 / period, series, samples / period, gauges, "regular")).elevation
    found = np.ptp(seen.reshape(gauges.size, waves, samples), axis=2).mean(axis=1)
    return {
        "height": percent(found, height),
        "greatest height": percent(found.max(keepdims=True), height.max()),
        "place of greatest height": Errors(gauges[[found.argmax()]] - gauges[height.argmax()], "m"),
        "mean level": Errors(1000 * (seen.mean(axis=1) - level), "mm"),
    }


def agate(data: Path, sea: Sea, seed: int) -> dict[str, Errors]:
    """An hour on an ocean beach, driven by the deepest sensor and judged at the other seven.

    The bed is straight between the sensors' mean depths, for want of a survey.
    """
    file = scipy.io.loadmat(data / "agate-puv/PUV_at_surface_201310161100.mat", squeeze_me=True)
    x, level, bed = 1400 - file["xloc_PUV"][::-1], file["Pss"].T[::-1], file["zloc_PUV_fixed"][::-1]
    depth = np.append(level[:-1].mean(axis=1), level[0].mean() + bed[0] - bed[-1])
    first, measured, u = level[0] - depth[0], level[1:-1], file["Ubot"][:, -1]
    shoreward = u * np.sign(np.corrcoef(first, u)[0, 1])
    frequency, density = scipy.signal.welch(first, 2, nperseg=512)
    trial = Trial(x, depth, frequency[density.argmax()], first, 2, x[1:-1], "measured", shoreward)
    both = sea(trial).elevation, measured
    short, long = ([band(each, 2, *ends) for each in both] for ends in ((0.04, 0.25), (4e-3, 0.04)))
    return {
        "sea-swell height": percent(*(each.std(axis=1) for each in short)),
        "infragravity height": percent(*(each.std(axis=1) for each in long)),
        "skewness": Errors(skewness(short[0]) - skewness(short[1])),
        "asymmetry": Errors(asymmetry(short[0]) - asymmetry(short[1])),
    }


CASES = {case.__name__: case for case in (mase_kirby, lip, boers, hansen_svendsen, agate)}
