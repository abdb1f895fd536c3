"""`efth`: the spectra under the names and conventions of wavespectra, a few bursts at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.results import frequency_axis, quantity
from ...theory.base import Array, ratio
from .gathering import STATION, Gathered

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class Spectra:
    """An instrument's spectra, which stay in results.nc until `slabs` reads them."""

    surface: xr.DataArray  # along frequency
    hm0: xr.DataArray | None  # to scale it to
    band: tuple[float, float]  # that Hm0 covers (Hz)
    directional: xr.DataArray | None  # along freq and dir, where the direction was measured
    bearing: float  # of u (°); NaN if it is not known
    noise: xr.Dataset | None = None  # what Hm0 leaves out: `noise_density` and `noise_from`

    @property
    def frequency(self) -> Array:
        """Those in the band, and one above it, so that wavespectra adds no tail to a cut band."""
        every = self.surface["frequency"].values
        last = np.searchsorted(every, self.band[1], "right")
        return every[(every > 0) & (every >= self.band[0]) & (np.arange(len(every)) <= last)]

    @property
    def directions(self) -> Array:
        """The archive's direction (°) for each of those in the results."""
        assert self.directional is not None
        toward = self.directional.attrs["bearing_of_u"] + 180 - self.directional["dir"].values
        if np.isnan(self.bearing):
            return toward % 360
        return (self.bearing + 180 - toward) % 360

    @property
    def sizes(self) -> dict[str, int]:
        """In the order that CF recommends, which has time last."""
        sizes = {STATION: self.surface.sizes[STATION]} if STATION in self.surface.dims else {}
        sizes["freq"] = len(self.frequency)
        if self.directional is not None:
            sizes["dir"] = self.directional.sizes["dir"]
        return sizes | {"time": self.surface.sizes["burst"]}

    def coordinates(self) -> dict[str, xr.Variable]:
        coords = {"freq": frequency_axis(self.frequency, "freq")}
        if self.directional is not None:
            words = "where the waves travel to, anticlockwise from the x axis"
            coords["dir"] = quantity("dir", np.sort(self.directions), "degree", words)
            if np.isnan(self.bearing):
                coords["dir"].attrs["comment"] = "Not nautical: the bearing of x is not known."
            else:
                coords["dir"].attrs |= {
                    "long_name": "where the waves come from, clockwise from true north",
                    "standard_name": "sea_surface_wave_from_direction",
                }
        return coords

    def attributes(self) -> dict[str, Any]:
        comment = "Welch's method, with a Hann window."
        if self.noise is not None:
            comment += " The sensor's white noise is subtracted."
        if self.hm0 is not None:
            comment += " Each spectrum is scaled to the variance of its whole burst, (hm0/4)^2."
        if self.frequency[-1] > self.band[1]:
            comment += f" Above {self.band[1]:g} Hz, where the analysed band ends, it is set to 0."
        if self.directional is None:
            return {
                "long_name": "variance density of the surface",
                "standard_name": "sea_surface_wave_variance_spectral_density",
                "units": "m2 s",
                "comment": comment,
                "coverage_content_type": "physicalMeasurement",
            }
        low, high = self.directional["freq"].values[[0, -1]]
        comment += (
            " The directions are by maximum entropy, in each burst's band of orbital motion, "
            f"within {low:.3g} to {high:.3g} Hz. Where no direction was measured, the variance is "
            "spread evenly over all directions."
        )
        return {
            "long_name": "directional variance density of the surface",
            "standard_name": "sea_surface_wave_directional_variance_spectral_density",
            "units": "m2 s degree-1",
            "comment": comment,
            "coverage_content_type": "physicalMeasurement",
        }

    def slabs(self) -> Iterator[tuple[slice, Array]]:
        """Yield some bursts and their `efth`, with the dimensions of `sizes`."""
        *others, count = self.sizes.values()
        step = max(_VALUES_AT_ONCE // int(np.prod(others)), 1)
        for first in range(0, count, step):
            bursts = slice(first, min(first + step, count))
            efth = self._density(bursts)
            if self.directional is not None:
                efth = efth[..., None] * self._spreading(bursts)
            yield bursts, np.moveaxis(efth, 0, -1).astype(np.float32)

    def _density(self, bursts: slice) -> Array:
        frequency = self.frequency
        surface = self.surface.isel(burst=bursts).load().sel(frequency=frequency)
        if self.noise is not None:
            noise = self.noise.isel(burst=bursts)
            only_noise = surface["frequency"] > noise["noise_from"]
            surface = (surface - noise["noise_density"]).clip(0) * ~only_noise
        density = surface.transpose("burst", ..., "frequency").values
        measured = np.isfinite(density).any(axis=-1, keepdims=True)
        density = np.nan_to_num(density) * (frequency <= self.band[1])
        if self.hm0 is not None:
            variance = (self.hm0.isel(burst=bursts).transpose("burst", ...).values / 4) ** 2
            density *= ratio(variance, density @ np.gradient(frequency), variance * 0)[..., None]
        return np.where(measured, density, np.nan)

    def _spreading(self, bursts: slice) -> Array:
        """Return the share of the variance in each degree of direction."""
        assert self.directional is not None
        efth = self.directional.isel(burst=bursts).load().reindex(freq=self.frequency)
        values = np.nan_to_num(efth.transpose("burst", ..., "freq", "dir").values)
        values = values[..., np.argsort(self.directions)]
        return ratio(values, 360 * values.mean(axis=-1, keepdims=True), 1 / 360)


def spectra_of(gathered: Gathered) -> Spectra | None:
    """Return the spectra of the surface, if the instrument gives any."""
    results, directional = gathered.results, gathered.directional
    efth = directional["efth"] if directional is not None and directional.sizes["freq"] else None
    if "spectrum" in results and "hm0" in results and "frequency" in results["spectrum"].dims:
        band = dict(gathered.setup.processing).get("band") or (0.0, np.inf)
        noisy = "noise_density" in results and (results["noise_density"] > 0).any()
        noise = results[["noise_density", "noise_from"]] if noisy else None
        spectra = Spectra(results["spectrum"], results["hm0"], band, efth, gathered.bearing, noise)
    elif directional is not None and efth is not None and "puv_spectrum" in directional:
        low, high = efth["freq"].values[[0, -1]]  # of a current meter, with another's surface
        spectra = Spectra(directional["puv_spectrum"], None, (low, high), efth, gathered.bearing)
    else:
        return None
    return spectra if len(spectra.frequency) > 1 else None
