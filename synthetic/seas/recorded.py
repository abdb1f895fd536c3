"""Seas that follow a measurement: a buoy's spectra, or a record of the surface."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import (
    Field,
)

from ...records.errors import InputError
from ...records.settings import Several
from ...records.source import Moment, Source
from ...theory.base import Array
from ..continuation import continued
from ..synthesis import Lines
from .base import RandomSea, Sea, Span
from .parametric import Spectrum

_BUOY_LULL = timedelta(hours=3)


class Ndbc(RandomSea):
    """A random sea that follows the spectra measured by an NDBC buoy."""

    kind: Literal["ndbc"] = "ndbc"
    files: Annotated[tuple[str, ...], Several] = Field(min_length=1)
    """Spectral density files of an NDBC buoy, real-time or from the archive, gzipped or not."""
    start: Moment | None = None
    """The buoy's time at the campaign's start; by default that of its first spectrum. Each sea
    state has the spectrum nearest to its middle, unshoaled."""

    @cached_property
    def spectra(self) -> list[tuple[datetime, Array, Array]]:
        """Time, frequency and density, from the earliest."""
        from ...records.readers.files import expand_files  # brings in pandas, which is slow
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
        if abs(seen - wanted) > _BUOY_LULL or not density.any():
            first, last, asked = (
                f"{each:%Y-%m-%d %H:%M}"
                for each in (self.spectra[0][0], self.spectra[-1][0], wanted)
            )
            raise InputError(
                f"{self.files[0]} has no waves within {_BUOY_LULL.seconds // 3600} h of "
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
    """The waves of a measured record of the surface."""

    kind: Literal["record"] = "record"
    source: Source
    """One unbroken record of elevation, which starts with the campaign. It is at x = 0, or at the
    first point of a profile."""

    @cached_property
    def series(self) -> tuple[Array, float]:
        """Elevation about its mean (m), and samples per second."""
        from ...records.readers import read_source  # brings in pandas, which is slow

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


class Measured(Record):
    """A record in memory, which may have the shoreward velocity too. No campaign file names it."""

    values: Any  # (elevation[, velocity], time), about their means
    rate: float

    @cached_property
    def series(self) -> tuple[Array, float]:
        return self.values[0], self.rate

    def continued(self, samples: Array) -> Array:
        return continued(self.values, samples)
