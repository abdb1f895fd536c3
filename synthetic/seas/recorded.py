"""Seas that follow a measurement: a buoy's spectra, or a record of the surface."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import Field

from ...records.errors import InputError
from ...records.settings import Several
from ...records.source import Moment, Source
from ...theory.base import Array, ratio
from ..synthesis import Lines
from .parametric import RandomSea, Sea, Span, Spectrum

_LONGEST_GAP = timedelta(hours=3)
_MATCHED = 2.0  # mean periods over which a record's end is matched, to continue it


class Ndbc(RandomSea):
    """A random sea that follows the spectra measured by an NDBC buoy.

    The files give no directions, so those come from `direction_deg` and `spread_deg`.

    Examples
    --------
    >>> sea = st.Ndbc(files="44014.data_spec")
    """

    kind: Literal["ndbc"] = "ndbc"
    files: Annotated[tuple[str, ...], Several] = Field(min_length=1)
    """Spectral density files of an NDBC buoy, real-time or from the archive, gzipped or not."""
    start: Moment | None = None
    """The buoy's time at the campaign's start; by default that of its first spectrum. Each sea
    state has the spectrum nearest to its middle, unshoaled."""

    @cached_property
    def spectra(self) -> list[tuple[datetime, Array, Array]]:
        """Time, frequency and density, from the earliest."""
        from ...records.readers import expand_files
        from ...records.readers.vendors.ndbc import read_ndbc

        found = [
            each for path in expand_files(Source(files=self.files)) for each in read_ndbc(path)
        ]
        if not found:
            raise InputError(f"{self.files[0]} holds no spectrum without missing values")
        return sorted(found, key=lambda each: each[0])

    @property
    def top_frequency(self) -> float:
        return max(float(frequency[-1]) for _, frequency, _ in self.spectra)

    def at(self, time: float) -> Spectrum:
        """The sea `time` seconds into the campaign."""
        wanted = (self.start or self.spectra[0][0]) + timedelta(seconds=time)
        seen, frequency, density = min(self.spectra, key=lambda each: abs(each[0] - wanted))
        if abs(seen - wanted) > _LONGEST_GAP or not density.any():
            first, last, asked = (
                f"{each:%Y-%m-%d %H:%M}"
                for each in (self.spectra[0][0], self.spectra[-1][0], wanted)
            )
            raise InputError(
                f"{self.files[0]} has no waves within {_LONGEST_GAP.seconds // 3600} h of "
                f"{asked} UTC; its spectra run from {first} to {last}. Change sea.start or the "
                "duration"
            )
        return Spectrum(
            frequency=frequency.tolist(),
            density=density.tolist(),
            random_amplitudes=self.random_amplitudes,
        )

    def variance(self, frequency: Array, depth: float) -> Array:
        return self.at(0).variance(frequency, depth)

    def planted(self, time: float, depth: float) -> dict[str, float]:
        return self.at(time).planted(time, depth)

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        sea = self.at(span.start + span.duration / 2)
        if sea.nominal_height > span.depth:
            raise InputError(
                f"{self.files[0]}: waves {sea.nominal_height:.3g} m high cannot stand in "
                f"{span.depth:g} m of water"
            )
        return sea.lines(span, rng)


class Record(Sea):
    """The waves of a measured record of the surface.

    Each wave is kept with its phase. The record must last as long as the campaign.

    Examples
    --------
    >>> sea = st.Record(source={"files": "gauge.txt", "rate": 20, "units": "m"})
    """

    kind: Literal["record"] = "record"
    source: Source
    """One unbroken record of elevation, which starts with the campaign. It is at x = 0, or at the
    first point of a profile."""

    @cached_property
    def series(self) -> tuple[Array, float]:
        """Elevation about its mean (m), and samples per second."""
        from ...records.readers import read_source

        recording = read_source(self.source, 1, "length")
        bursts = list(recording.bursts)
        if len(bursts) != 1 or np.isnan(bursts[0].values).any():
            raise InputError(
                f"{self.source.files[0]} cannot drive a sea: it has gaps, pauses or several "
                "bursts. Fill the gaps, or cut out one unbroken stretch"
            )
        return bursts[0].values[0] - bursts[0].values[0].mean(), recording.rate

    def continued(self, samples: Array) -> Array:
        """Those samples, which may lie beyond its ends, as (elevation[, velocity], sample)."""
        return continued(self.series[0][None], samples)

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        series, rate = self.series
        first, count = round(span.start * rate), round(span.duration * rate)
        if first + count > len(series) + 1:
            raise InputError(
                f"{self.source.files[0]} lasts {len(series) / rate:g} s, but the campaign runs "
                f"past {span.start + span.duration:g} s; shorten its duration"
            )
        # Margins fade out beyond the span, so that joining the ends makes no false waves.
        margin = count // 4
        wanted = np.arange(first - margin, first + count + margin)
        piece = self.continued(wanted)[0]
        piece = piece * scipy.signal.windows.tukey(len(piece), margin / len(piece))
        amplitude = 2 * scipy.fft.rfft(piece, norm="forward")[1:]
        if len(piece) % 2 == 0:
            amplitude[-1] /= 2
        period = len(piece) / rate
        return Lines(np.arange(1, len(amplitude) + 1) / period, amplitude, period, wanted[0] / rate)


class Direction(Sea):
    """Only the direction and the spread, for the twin of records that have no velocity."""

    kind: Literal["direction"] = "direction"

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        raise InputError("a sea that has only a direction cannot be simulated")


class Measured(Record):
    """A record in memory, which may have the shoreward velocity too. No campaign file names it."""

    values: Any  # (elevation[, velocity], time), about their means
    rate: float

    @cached_property
    def series(self) -> tuple[Array, float]:
        return self.values[0], self.rate

    def continued(self, samples: Array) -> Array:
        return continued(self.values, samples)


def continued(series: Array, samples: Array) -> Array:
    """Those samples of `series` (channel, time), which may lie beyond its ends.

    The first channel is the elevation. A mirror image would turn the waves' phase at each end, and
    cut a hole in them. So the record goes on from another place in itself, where the waves are most
    like those at its end.
    """
    before, after = max(-samples.min(), 0), max(samples.max() + 1 - series.shape[1], 0)
    parts = _continuation(series[:, ::-1], before)[:, ::-1], series, _continuation(series, after)
    return np.hstack(parts)[:, samples + before]


def _continuation(series: Array, count: int) -> Array:
    surface, size = series[0], series.shape[1]
    if not count or size < 16:
        return np.zeros((len(series), count))
    crossings = np.count_nonzero(np.diff(surface > surface.mean()))
    length = int(np.clip(_MATCHED * 2 * size / max(crossings, 1), 4, size // 4))
    weight = np.linspace(0, 1, length) ** 2  # the last samples matter most
    earlier = surface[: size - max(min(size // 2, 20 * length), length)]
    misfit = scipy.signal.correlate(earlier**2, weight, "valid")
    misfit -= 2 * scipy.signal.correlate(earlier, weight * surface[-length:], "valid")
    # Rounding must not choose between the equal waves of a regular sea.
    join = length + int(np.round(ratio(misfit, np.abs(misfit).max(), 0.0), 9).argmin())
    loop = series[:, join:].copy()
    step = series[:, -1] - series[:, join - 1]
    loop += step[:, None] * np.exp(-8 * np.arange(1, loop.shape[1] + 1) / length)
    return loop[:, np.arange(count) % loop.shape[1]]
