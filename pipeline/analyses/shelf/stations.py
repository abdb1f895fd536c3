"""Separate instruments across a shelf, reduced to comparable spectra of the swell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ....theory import wavenumber
from ....theory.base import Array
from ...kernels.energy_balance import spectral_flux, spectral_set_down
from ...results import burst_mean
from ..cross_shore.row import SPILLING

FEWEST_WAVELENGTHS = 5  # between stations; over less, the bed takes no energy to speak of
BAND = (0.5, 3.0)  # in peak frequencies


@dataclass(frozen=True)
class Station:
    """One instrument's mean over an interval."""

    name: str
    x: float
    depth: float
    level: float  # above the surveyed depth plus the tide
    frequency: Array
    variance: Array  # m² in each bin
    error: float  # relative half-width of the variance's 95% interval

    @property
    def height(self) -> float:
        return 4 * float(np.sqrt(self.variance.sum()))

    @property
    def peak(self) -> float:
        return float(self.frequency[self.variance.argmax()])

    @property
    def unbroken(self) -> bool:
        return self.height <= SPILLING * self.depth

    @property
    def set_down(self) -> float:
        return float(spectral_set_down(self.variance, self.frequency, np.array(self.depth)))

    def flux(self, density: float = 1.0) -> float:
        return float(spectral_flux(self.variance, self.frequency, np.array(self.depth), density))


def stations_in(
    interval: int, groups: Mapping[str, xr.Dataset], deployment: Deployment
) -> list[Station]:
    """From the sea to the shore, in the one band that they all resolve."""
    found, label = [], deployment.intervals[interval].name
    for setup in deployment.instruments:
        group = groups.get(setup.key, xr.Dataset()).isel(gauge=0, missing_dims="ignore")
        if len(setup.positions) == 1 and {"interval_spectrum", "mean_depth"} <= set(group):
            group = group.assign(expected_depth=group.get("expected_depth", group.hm0 * np.nan))
            bursts = group.isel(burst=group["interval_index"].values == interval)
            if (bursts["hm0"] + bursts["mean_depth"]).notnull().any():
                found.append((setup.positions[0], setup.name, bursts.sel(interval=label)))
    found.sort(key=lambda entry: entry[0])
    if len(found) < 2:
        return []
    offshore = found[0][2]
    peak = 1 / float(offshore["tp"].median())
    if not 0 < peak < np.inf:
        return []
    gap = FEWEST_WAVELENGTHS * 2 * np.pi / wavenumber(peak, float(offshore["mean_depth"].mean()))
    apart = found[:1]
    for entry in found[1:]:
        if entry[0] - apart[-1][0] >= gap:
            apart.append(entry)
    top = min(BAND[1] * peak, *(_highest_resolved(bursts) for _, _, bursts in apart))
    stations = [_station(*entry, BAND[0] * peak, top) for entry in apart]
    return stations if len(stations) > 1 and all(s.height > 0 for s in stations) else []


def _highest_resolved(bursts: xr.Dataset) -> float:
    return float(np.fmin(bursts["frequency"].max(), bursts.get("cutoff", bursts.tp * np.inf).min()))


def _station(x: float, name: str, bursts: xr.Dataset, low: float, high: float) -> Station:
    frequency, density = bursts["frequency"].values, bursts["interval_spectrum"].values
    step = frequency[1] - frequency[0]
    # Edge bins count in part, so that stations with different bins share one band.
    inside = np.minimum(frequency + step / 2, high) - np.maximum(frequency - step / 2, low)
    kept = (inside > 0) & (frequency > 0)
    mean = burst_mean(bursts, "hm0", "mean_depth", "expected_depth")
    return Station(
        name,
        x,
        float(mean["mean_depth"]),
        float(mean["mean_depth"] - mean["expected_depth"]),
        frequency[kept],
        (density * inside)[kept].astype(float),
        float(2 * mean["hm0_ci"] / mean["hm0"]),
    )
