"""A replay of the Queensland campaign as one would write it with xarray and scipy, for timing.

python -m benchmarks.plain_replay DIR OUT cleans and saves each burst, finds its spectra, moments,
bispectrum and ⟨uw⟩, and draws them. It fits the slope by regression, and leaves out seatrial's
boundary-layer fit, theory, intervals, checks and checksums.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import interpolate, ndimage, signal, stats

RATE, BASELINE, LIMIT, CLOCK = 30, 0.35, 1500 / (4 * 1.7e6 * 1.5e-3), 1.3
WELCH = {"fs": RATE, "nperseg": 2048, "noverlap": 1536, "detrend": "linear"}
BAND, MOMENTS = (
    signal.butter(5, band, "bandpass", fs=RATE, output="sos") for band in ((0.08, 0.3), (0.05, 0.6))
)


def filled(row: np.ndarray, bad: np.ndarray) -> np.ndarray:
    index = np.arange(len(row))
    return np.interp(index, index[~bad], row[~bad])


def despiked(row: np.ndarray, width: int) -> np.ndarray:
    rest = row - ndimage.median_filter(row, width)
    return filled(row, np.abs(rest) > 6 * stats.median_abs_deviation(np.diff(row), scale="normal"))


def cleaned(cells: xr.Dataset, limit: np.ndarray) -> np.ndarray:
    rows = []
    velocities, correlations = cells.beam_velocity.values, cells.correlation.values
    for row, correlation, half in zip(velocities, correlations, limit, strict=True):
        phasor = filled(np.exp(1j * np.pi * row / half), ~(correlation >= 0.5))
        guide = np.unwrap(np.angle(ndimage.uniform_filter1d(phasor, 5)))
        guide -= 2 * np.pi * np.rint(guide.mean() / (2 * np.pi))
        rows.append(despiked(half / np.pi * (guide + np.angle(phasor * np.exp(-1j * guide))), 7))
    return np.array(rows)


def velocities(raw: xr.Dataset) -> xr.Dataset:
    vertical, inclined = (raw.isel(cell=raw.beam.values == n) for n in (0, 1))
    bed = float(vertical.range[int(vertical.amplitude.mean("time").argmax("cell"))])
    vertical, inclined = (
        beam.isel(cell=np.flatnonzero(beam.range.values < bed)[::-1])
        for beam in (vertical, inclined)
    )
    angle = np.arctan2(BASELINE, inclined.range.values)[:, None] / 2
    w = -cleaned(vertical, np.full(vertical.sizes["cell"], LIMIT))
    along = cleaned(inclined, LIMIT / np.cos(angle[:, 0]))
    u = np.full_like(w, np.nan)
    u[3 : len(along)] = (-(along + np.cos(angle) * w[: len(along)]) / np.sin(angle))[3:]
    dims, height = ("height", "time"), np.round(bed - vertical.range.values, 6)
    variables = {"u": (dims, u.astype("f4")), "w": (dims, w.astype("f4"))}
    return xr.Dataset(variables, {"height": height, "time": raw.time})


def analysed(flow: xr.Dataset, sounding: xr.Dataset | None) -> xr.Dataset:
    found, waves, time = {}, {}, flow.time.values
    if sounding is not None:
        surface = sounding.surface_range.values
        surface = despiked(filled(surface, np.isnan(surface)), 15)
        surface = interpolate.CubicSpline(sounding.time - CLOCK, surface - surface.mean())
        stream = flow.u.mean("height").values
        lag = signal.correlate(surface(time), stream).argmax() - len(time) + 1
        elevation = surface(np.minimum(time + lag / RATE, surface.x[-1]))
        surface_density = signal.welch(elevation, **WELCH)[1]
    for name in "uw":
        part = flow[name].dropna("height")
        series, height = part.values, {"height": part.height}
        frequency, density = signal.welch(series, **WELCH)
        grid, kept = height | {"frequency": frequency[frequency < 0.9]}, frequency < 0.9
        found[f"{name}_spectrum"] = xr.DataArray(density[:, kept], grid)
        if sounding is not None:
            cross = signal.csd(elevation, series, **WELCH)[1]
            found[f"{name}_gain"] = xr.DataArray(np.abs(cross / surface_density)[:, kept], grid)
            found[f"{name}_phase"] = xr.DataArray(np.angle(cross)[:, kept], grid)
            coherence = np.abs(cross) ** 2 / (surface_density * density)
            found[f"{name}_coherence"] = xr.DataArray(coherence[:, kept], grid)
        waves[name] = part.copy(data=signal.sosfiltfilt(BAND, series))
        wide = signal.hilbert(signal.sosfiltfilt(MOMENTS, series))
        found[f"{name}_rms"] = waves[name].std("time")
        found[f"{name}_skewness"] = xr.DataArray(stats.skew(wide.real, axis=1), height)
        found[f"{name}_asymmetry"] = xr.DataArray(stats.skew(wide.imag, axis=1), height)
        x, n = signal.stft(series[-10:].mean(axis=0), **WELCH)[2], np.arange(31)
        triple = x[n, None] * x[n] * x[np.add.outer(n, n)].conj()
        found[f"{name}_bispectrum"] = xr.DataArray(np.abs(triple.mean(axis=-1)), dims=("f1", "f2"))
    found["uw"] = (waves["u"] * waves["w"]).mean("time")
    found["slope"] = (found["uw"] / found["u_rms"] ** 2).mean()
    return xr.merge([value.rename(name) for name, value in found.items()], join="outer")


def main(source: Path, out: Path) -> None:
    out.mkdir(exist_ok=True)
    bursts = []
    for n, path in enumerate(sorted(source.glob("raw/cdp/*.nc"))):
        flow = velocities(xr.load_dataset(path, decode_times=False))
        flow.to_netcdf(out / path.name)
        partner = source / "raw" / "sounder" / f"{n // 2:05d}.nc"
        bursts.append(
            analysed(flow, None if n % 2 else xr.load_dataset(partner, decode_times=False))
        )
    results = xr.concat(bursts, "burst", join="outer")
    results.to_netcdf(out / "results.nc")
    for name, values in results.drop_vars("slope").items():
        figure = Figure((9.5, 3), layout="constrained")
        intervals = (slice(0, 3), slice(3, 9), slice(9, None))
        for axes, interval in zip(figure.subplots(1, 3), intervals, strict=True):
            values.isel(burst=interval).mean("burst").plot(ax=axes)
        figure.savefig(out / f"{name}.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
