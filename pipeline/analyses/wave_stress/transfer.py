"""One burst of the profiler against the measured surface (Zou, Hay & Bowen 2003)."""

from functools import partial

import numpy as np
import scipy
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.layout import sampling_rate
from ....records.setups.cdp import CdpSetup
from ....theory import wavenumber
from ....theory.base import Array, ratio
from ...interfaces import Burst, Context
from ...kernels.fourier import BandGrid, butterworth_gain
from ...kernels.lag import Lag, find_lag
from ...kernels.moments import moments_with_scatter
from ...kernels.spectra import paired, segments
from ...measurements.points import Point, nearest
from ...results import frequency_axis, quantity, with_ci
from .bispectra import bicoherence, sums_of
from .gains import transfers, weighted
from .model import MOMENTS, Column, Layer, band_moments, model_axis, reference_bins, velocities

LEVELS = np.geomspace(0.002, 1, 40)  # fractions of the depth, for predictions up to the surface
_EXAMPLE_SAMPLES, _EXAMPLE_PERIODS = 800, 20
_MIN_CORRELATION = 0.5  # below this a lag means nothing


def summarise(burst: Burst, context: Context[CdpSetup]) -> xr.Dataset | None:
    assert burst.summary is not None
    setup, record, own = context.setup, burst.record, burst.summary
    options, rate, time = setup.processing, sampling_rate(record), record["time"].values
    column = Column.of(record, float(own.depth), context)
    fitted = own.theory_z0, own.theory_friction_velocity, own.bed_offset, own.relaxation
    z0, friction, offset_of_bed, relaxation = map(float, fitted)
    layer = Layer(z0, friction, offset_of_bed, relaxation, tuple(own.ripple_terms.values))
    slope = float(np.tan(np.radians(float(own.theory_slope_deg))))
    surfaces = (nearest(other, setup.x) for other in burst.partner_records)
    sounding = max(surfaces, key=lambda other: _shared(time, other, 0).sum())
    apart = setup.x - sounding["x"]
    # Beyond a quarter wavelength, spread and shoaling make the surface's waves other waves.
    distance = np.hypot(apart, setup.y - sounding["y"])
    if not distance * wavenumber(options.band[0], column.depth) <= np.pi / 2:
        return None

    def models(frequency: Array) -> Array:
        travel = np.exp(-1j * wavenumber(frequency, column.depth) * apart)
        return column.models(frequency, slope, layer) * travel

    shared = _shared(time, sounding, 0)
    if shared.sum() < context.segment_samples:
        return None
    curve = scipy.interpolate.CubicSpline(sounding.time, sounding.series("elevation"))
    flow = velocities(record)
    top = reference_bins(flow[0])

    grid = BandGrid.of(shared.sum(), rate, options.band)
    to_stream = column.free(grid.frequency, slope, layer, column.height[top].mean()[None])[0, 0]
    to_stream *= np.exp(-1j * wavenumber(grid.frequency, column.depth) * apart)
    pair = grid.amplitudes(np.stack([flow[0, top].mean(axis=0)[shared], curve(time[shared])]))
    pair[1] *= to_stream
    stream, foreseen = grid.analytic(pair, grid.samples).real
    lag = find_lag(stream, foreseen, rate, options.max_clock_lag)
    if not lag.correlation > _MIN_CORRELATION:
        lag = Lag(np.nan, np.nan, lag.correlation)

    shift = np.nan_to_num(lag.seconds)
    shared = _shared(time, sounding, shift)
    elevation, flow = curve(time[shared] + shift), flow.compress(shared, axis=-1)
    welch = (rate, context.segment_samples, options.overlap, options.moment_band[1] * 1.5)
    surface = segments(elevation, *welch)
    spectra = paired(surface, segments(flow, *welch))
    expected = models(spectra.frequency)

    offset = quantity((), lag.seconds, "s", "how far the other clock was still ahead")
    variables = {
        **with_ci("clock_offset", offset, lag.ci),
        "stream_correlation": quantity(
            (), lag.correlation, "1", "correlation of u with its prediction"
        ),
        "depth": own["depth"].variable,
        "dof": quantity((), spectra.dof, "1", "degrees of freedom of the spectra"),
        "spectrum": quantity(
            "frequency", spectra.reference, "m2 s", "variance density of the surface"
        ),
        **weighted(spectra),
        **transfers(spectra),
        "has_bin": xr.Variable("height", np.ones(len(column.height))),
        "expected": xr.Variable(("model", "axis", "height", "frequency"), expected.astype("c8")),
        **sums_of(
            surface._replace(coefficients=surface.coefficients[None]), ["elevation"], "m3 s2"
        ),
    }

    grid = BandGrid.of(len(elevation), rate, options.moment_band)
    waves, measured = grid.amplitudes(elevation), grid.amplitudes(flow)
    predicted = waves * models(grid.frequency)
    gain = butterworth_gain(grid.frequency, options.band, rate)
    # The blocks hold the same waves for both, so what is left is the error of the comparison.
    streams = np.stack([measured[0, top], predicted[0, 0, top]]).mean(axis=1)
    scatter = moments_with_scatter(grid.analytic(streams))[1][:, 1:]
    variables["third_scatter"] = xr.Variable((), np.linalg.norm(np.diff(scatter)))
    aloft = column.sloping_and_flat(grid.frequency, slope, layer, LEVELS * column.depth)
    variables |= _predictions(grid, gain, measured, predicted, waves * np.stack([*aloft, aloft[0]]))

    shown = int(np.argmin(np.abs(column.height - column.height[top].max() / 3)))
    seconds = np.linspace(0, _EXAMPLE_PERIODS * 2 / sum(options.band), _EXAMPLE_SAMPLES)
    phases = np.exp(2j * np.pi * np.outer(grid.frequency, seconds))
    phases[:, seconds > len(elevation) / rate] = np.nan
    series = (np.stack([waves, *measured[:, shown], *predicted[0, :, shown]]) @ phases).real
    variables["example"] = xr.Variable(("trace", "elapsed"), series.astype(np.float32))
    variables["example_height"] = quantity(
        (), column.height[shown], "m", "height of the example series"
    )
    coords = {
        "height": ("height", column.height, ATTRIBUTES["height"]),
        "frequency": frequency_axis(spectra.frequency),
        "model": model_axis(),
        "level": quantity("level", LEVELS, "1", "height as a fraction of the depth"),
        "elapsed": quantity("elapsed", seconds, "s", "time into the example series"),
    }
    return xr.Dataset(variables | bicoherence(variables), coords)


def _shared(time: Array, sounding: Point, shift: float) -> Array:
    """Which of the profiler's instants the surface's record covers with usable data."""
    return sounding.covers(time + shift) & np.isfinite(sounding.series("elevation")).all()


def _predictions(
    grid: BandGrid, gain: Array, measured: Array, predicted: Array, aloft: Array
) -> dict[str, xr.Variable]:
    """Moments of the velocities predicted from the surface, and of those measured meanwhile."""
    moments = partial(band_moments, grid, gain)
    sets = {
        "": (("height",), moments(measured), "measured while the surface was"),
        "_predicted": (("model", "height"), moments(predicted), "predicted from the surface"),
        "_column": (("model", "level"), moments(aloft), "predicted up to the surface, unblocked"),
    }
    power = np.sum(np.abs(gain * measured) ** 2, axis=-1)
    skill = 1 - ratio(np.sum(np.abs(gain * (predicted - measured)) ** 2, axis=-1), power, np.nan)
    variables = {}
    for axis, name in enumerate("uw"):
        variables[f"{name}_skill"] = quantity(
            ("model", "height"),
            skill[:, axis],
            "1",
            f"share of the variance of {name} that is predicted",
        )
        for row, (moment, units) in enumerate(MOMENTS.items()):
            for suffix, (dims, values, how) in sets.items():
                variables[f"{name}_{moment}{suffix}"] = quantity(
                    dims, values[row, ..., axis, :], units, f"{moment} of {name} {how}"
                )
    return variables
