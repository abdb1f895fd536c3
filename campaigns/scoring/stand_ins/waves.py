"""The waves and the flow that a processed burst shows. Records and stand-ins are read alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import scipy
import xarray as xr

from ....pipeline.kernels.harmonics import fundamental
from ....pipeline.kernels.series import detrended, without_tide
from ....pipeline.kernels.spectra import default_segment, segments
from ....pipeline.measurements.flags import usable
from ....pipeline.measurements.gaps import joined
from ....records.deployment import Setup, Site, places_of
from ....records.errors import InputError
from ....records.layout import sampling_rate
from ....theory import wavenumber
from ....theory.base import GRAVITY, Array, ratio
from ....theory.dispersion import pressure_ratio
from ...truth.pairing import Result

Signal = Literal["surface", "pressure", "velocity"]
_BAND = 0.08  # half-width of the bands over which a spectrum is smoothed, in ln(frequency)
_CLEAR = 4.0  # times the density at the highest frequencies, for waves to stand clear of noise
_FAINT, _FAINTEST = 0.1, 0.025  # shares of a wave's motion that reach the sensor
_SCATTER = 1.3  # of a smoothed spectrum
_STEADY = 2.0  # times its standard deviation, for a mean flow that may have no waves
_PEAKED = 3.0  # times the density an octave below, for a peak that eddies do not make


@dataclass(frozen=True)
class Observed:
    """Numbers that the burst does not show are NaN."""

    signal: Signal  # in which the waves are seen
    point: int  # the most seaward that is sound
    height: float  # of that signal above the bed (m)
    frequency: Array
    density: Array  # of the signal, with pressure as a head of water
    period: float  # of regular waves (s)
    in_current: bool  # whether the signal is a velocity that may hold eddies and no waves
    current: complex  # u + iv (m/s)
    current_height: float
    direction_deg: float
    spread_deg: float
    skewness: float
    asymmetry: float
    reflection: float
    transmission: float
    beach_reflection: float
    dissipation: float
    z0: float

    @classmethod
    def of(
        cls, cleaned: xr.Dataset, results: Mapping[str, Result], setup: Setup, site: Site
    ) -> Self:
        record, rate = joined(cleaned), sampling_rate(cleaned)
        flow, point, flow_height = _horizontal_flow(record, setup)
        signal: Signal
        if surface := _surface(record, setup, site):
            signal, rows, point, height = surface
        elif len(flow):
            signal, rows, height = "velocity", flow, flow_height
        else:
            raise InputError("it has no sound surface or velocity")
        waves = np.array([detrended(without_tide(row, rate)) for row in rows.astype(float)])
        welch = segments(waves, rate, default_segment(waves.shape[-1]))
        density = welch.density().sum(axis=0) / (1 if signal == "velocity" else len(waves))
        liveliest = waves[waves.std(axis=-1).argmax() if signal == "velocity" else 0]

        def result(*names: str) -> float:
            """The first of these that there is: at the point, or as the median of a profile."""
            for name in names:
                if name in results:
                    values = np.atleast_1d(results[name].value)
                    if len(values) == record.sizes.get("gauge"):
                        values = values[[point]]
                    if np.isfinite(values).any():
                        return float(np.nanmedian(values))
            return np.nan

        current = complex(*flow.mean(axis=-1)) if len(flow) else complex(np.nan)
        direction, spread = result("wave_direction"), result("wave_spread")
        if np.isnan(direction + spread) and len(flow):
            direction, spread = _orbits(flow, liveliest if surface else None)
        return cls(
            signal,
            point,
            height,
            welch.frequency[1:-1],
            density[1:-1],
            period=1 / fundamental(liveliest, rate),
            in_current=signal == "velocity" and abs(current) > _STEADY * liveliest.std(),
            current=current,
            current_height=flow_height,
            direction_deg=direction,
            spread_deg=spread,
            skewness=result("skewness", "u_skewness"),
            asymmetry=result("asymmetry", "u_asymmetry"),
            reflection=result("reflection"),
            transmission=result("transmission"),
            beach_reflection=result("beach_reflection"),
            dissipation=result("dissipation", "structure_dissipation"),
            z0=result("z0"),
        )

    def reach(self, depth: float) -> Array:
        """At each frequency, the share of a wave's pressure or motion that reaches the sensor."""
        if self.signal == "surface":
            return np.ones(len(self.frequency))
        return np.asarray(pressure_ratio(wavenumber(self.frequency, depth), self.height, depth))

    def surface_density(self, depth: float) -> Array:
        """The spectrum of the surface by linear theory, as far as the sensor sees the waves."""
        seen = self.seen(depth)
        frequency, response = self.frequency[seen], self.reach(depth)[seen]
        if self.signal == "velocity":
            response *= 2 * np.pi * frequency / np.tanh(wavenumber(frequency, depth) * depth)
        return np.asarray(self.density[seen] / response**2)

    def seen(self, depth: float) -> slice:
        """The frequencies up to the last at which waves reach the sensor, clear of its noise."""
        noise = np.median(self.density[3 * len(self.density) // 4 :])
        density = smoothed(self.density)
        clear = density > _CLEAR * noise
        reach = self.reach(depth)
        count = np.flatnonzero(clear & (reach > _FAINT)).max(initial=-1) + 1
        lines = np.arange(4, count)
        if self.in_current and not np.any(density[lines] > _PEAKED * density[lines // 2]):
            return slice(0)
        # Fainter ones count while their spectrum falls as that of waves does. Where it turns up,
        # the signal is bound harmonics, eddies or noise.
        surface = smoothed(self.density / np.maximum(reach, _FAINTEST) ** 2)
        lowest = np.minimum.accumulate((surface * self.frequency**2)[max(count - 1, 0) :])[1:]
        falls = (surface * self.frequency**2)[max(count, 1) :] <= _SCATTER * lowest
        further = falls & (clear & (reach > _FAINTEST))[max(count, 1) :]
        return slice(count + int(np.argmin(np.r_[further, False])))


def smoothed(density: Array) -> Array:
    """The mean over a band that widens with the frequency, and has three lines or more."""
    lines = np.arange(len(density))
    width = np.maximum(np.rint(_BAND * (lines + 1)).astype(int), 1)
    return np.array([density[max(n - w, 0) : n + w + 1].mean() for n, w in enumerate(width)])


def fact(record: xr.Dataset, name: str, point: int = 0, absent: float = np.nan) -> float:
    """A number of a processed record: an attribute, or in a row a variable along its gauges."""
    if name in record.variables:
        return float(np.atleast_1d(record[name].values)[point])
    return float(record.attrs.get(name, absent))


def _from_the_sea(record: xr.Dataset, name: str, setup: Setup) -> tuple[Array, Array, Array]:
    """Return a variable's rows, the numbers of the sound ones from the most seaward, and x."""
    if name not in record:
        return np.empty((0, 0)), np.empty(0, int), np.empty(0)
    rows = np.atleast_2d(usable(record, name))
    x = np.broadcast_to(places_of(setup), len(rows))
    order = np.argsort(x, kind="stable")
    return rows, order[np.isfinite(rows[order]).all(axis=-1)], x


def _surface(
    record: xr.Dataset, setup: Setup, site: Site
) -> tuple[Signal, Array, int, float] | None:
    """Return the signal, its rows (m), the first one's point, and its height.

    Pressure is taken before its correction for depth, which may be the user's own. Over a level
    bed, the mean of several gauges evens out the nodes of a reflection.
    """
    rows, sound, x = _from_the_sea(record, "elevation", setup)
    sound = sound[site.sides(x)[0][sound]]
    if not len(sound):
        return None
    first = int(sound[0])
    if "gauge_pressure" in record:
        head = np.atleast_2d(record["gauge_pressure"].values)[[first]] / (site.density * GRAVITY)
        return "pressure", head, first, fact(record, "port_height", first)
    depths = np.nan_to_num(site.depth_at(x[sound]))
    level = np.isclose(depths, depths[0], rtol=0.05)
    return "surface", rows[sound[level]], first, np.nan


def _horizontal_flow(record: xr.Dataset, setup: Setup) -> tuple[Array, int, float]:
    """Return u and v at the most seaward point or the highest cell; that point; and the height."""
    u, sound, _ = _from_the_sea(record, "u", setup)
    if not len(sound):
        return np.empty((0, 0)), 0, np.nan
    if "velocity_height" in record:
        heights, row = record["velocity_height"].values, sound[0]
    else:
        heights = np.array(setup.specification().heights)
        if "height" in record.variables:
            heights = np.atleast_1d(record["height"].values)
        elif "range" in record.variables:
            bed = fact(record, "bed_range")
            heights = (bed if np.isfinite(bed) else heights[0]) - record["range"].values
        row = sound[heights[sound].argmax()]
    v = np.nan_to_num(np.atleast_2d(usable(record, "v"))[row]) if "v" in record else 0 * u[row]
    return np.array([u[row], v]), int(row) if "gauge" in record.dims else 0, float(heights[row])


def _orbits(flow: Array, surface: Array | None) -> tuple[float, float]:
    """The direction and spread (°) of the orbital motion. Without a surface, it is shoreward."""
    u, v = scipy.signal.detrend(flow)
    ellipse = ratio(np.mean((u + 1j * v) ** 2), np.mean(u**2 + v**2), 1.0)
    axis = float(np.angle(ellipse) / 2)
    if surface is not None and surface @ (u * np.cos(axis) + v * np.sin(axis)) < 0:
        axis += np.pi
    return float(np.degrees(axis)), float(
        np.degrees(np.sqrt(np.maximum(1 - np.abs(ellipse), 0) / 2))
    )
