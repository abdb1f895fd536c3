"""The kinds of sea, each of which gives the Fourier lines of its free waves."""

from abc import abstractmethod
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    SerializeAsAny,
    model_validator,
)

from ..records.errors import InputError
from ..records.settings import Settings, Several, assumed, unknown
from ..records.source import Moment, Source
from ..theory.base import Array, ratio
from . import spectra
from .continuation import continued
from .synthesis import Lines

_BUOY_LULL = timedelta(hours=3)
_FINE = 20_000  # lines among which a spectrum's peak is found
_TAIL = 5.0  # a parametric spectrum ends at this multiple of its highest peak


@dataclass(frozen=True)
class Span:
    """A stretch of the campaign (s), and the depth (m) in which its waves are made."""

    start: float
    duration: float
    depth: float


class Heading(NamedTuple):
    share: Array  # of the variance at each frequency
    direction_deg: float
    spread_deg: float


class Sea(Settings):
    """What all kinds of sea share."""

    # Whether each span is a fresh draw, or all are parts of one signal.
    random: ClassVar[bool] = False

    kind: str
    """regular, bichromatic, jonswap, tma, two_peak, spectrum, ndbc or record."""
    direction_deg: float = Field(0.0, ge=-85, le=85)
    """Direction of travel, anticlockwise from shoreward (°)."""
    spread_deg: float = Field(0.0, ge=0, le=45)
    """Standard deviation of direction (°). Each line has a direction of its own."""
    growth: float = Field(1.0, gt=0, le=100)
    """Height at the interval's end over that at its start, about the stated mean."""
    bound_waves: bool = False
    """Add the harmonics of second-order theory. A skewness or asymmetry implies this."""
    skewness: float | None = Field(None, ge=-2, le=2)
    """Skewness of the surface, reached by scaling the bound waves."""
    asymmetry: float | None = Field(None, ge=-2, le=2)
    """Asymmetry of the surface, negative if pitched forward, reached by shifting their phase."""

    @property
    def nominal_height(self) -> float:
        """Hm0, or a regular sea's highest wave (m); zero if only a file can tell."""
        return 0.0

    @property
    def top_frequency(self) -> float:
        """Where its spectrum ends (Hz); zero if it has only a few lines."""
        return 0.0

    def headings(self, frequency: Array) -> list[Heading]:
        """One for each wave system."""
        return [Heading(np.ones(len(frequency)), self.direction_deg, self.spread_deg)]

    def planted(self, time: float, depth: float) -> dict[str, float]:
        """What a pipeline might try to recover, at a time in the campaign."""
        return {}

    @abstractmethod
    def lines(self, span: Span, rng: np.random.Generator) -> Lines: ...


class Regular(Sea):
    kind: Literal["regular"] = "regular"
    height: float = Field(gt=0)
    """Height of the first harmonic, crest to trough (m)."""
    period: float = Field(gt=0)
    """Period (s)."""

    @property
    def nominal_height(self) -> float:
        return self.height

    def planted(self, time: float, depth: float) -> dict[str, float]:
        return {"peak_period": self.period}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        return Lines(np.array([1 / self.period]), np.array([self.height / 2 + 0j]))


class Bichromatic(Sea):
    kind: Literal["bichromatic"] = "bichromatic"
    heights: tuple[PositiveFloat, PositiveFloat]
    """Heights of the two wave trains (m)."""
    periods: tuple[PositiveFloat, PositiveFloat]
    """Their periods (s)."""

    @property
    def nominal_height(self) -> float:
        return sum(self.heights)

    def planted(self, time: float, depth: float) -> dict[str, float]:
        return {"peak_period": self.periods[int(np.argmax(self.heights))]}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        return Lines(1 / np.array(self.periods), np.array(self.heights) / 2 + 0j)


class RandomSea(Sea):
    random: ClassVar[bool] = True

    random_amplitudes: bool = False
    """Draw amplitudes as well as phases, so that Hm0 scatters between sea states as at sea."""

    @abstractmethod
    def variance(self, frequency: Array, depth: float) -> Array:
        """Variance (m²) in each line."""

    def planted(self, time: float, depth: float) -> dict[str, float]:
        frequency = np.arange(1, _FINE + 1) / _FINE * self.top_frequency
        return {"peak_period": float(1 / frequency[self.variance(frequency, depth).argmax()])}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        count = int(np.ceil(self.top_frequency * span.duration))
        if count < 10:
            raise InputError(
                f"a sea state of {span.duration:g} s is too short to hold this spectrum; "
                "raise duration or state_duration"
            )
        frequency = np.arange(1, count + 1) / span.duration
        variance = self.variance(frequency, span.depth)
        phase = rng.uniform(0, 2 * np.pi, count)
        if self.random_amplitudes:
            variance = variance * rng.exponential(size=count)
        keep = variance > 1e-12 * variance.max()
        amplitude = np.sqrt(2 * variance[keep]) * np.exp(1j * phase[keep])
        return Lines(frequency[keep], amplitude, span.duration, span.start)


class Jonswap(RandomSea):
    kind: Literal["jonswap", "tma"] = "jonswap"
    hm0: float = Field(gt=0)
    """Significant height 4σ (m), bound waves included."""
    tp: float = Field(gt=0)
    """Peak period (s)."""
    gamma: float = Field(3.3, ge=1, le=20)
    """Peak enhancement."""

    @property
    def top_frequency(self) -> float:
        return _TAIL / self.tp

    @property
    def nominal_height(self) -> float:
        return self.hm0

    def variance(self, frequency: Array, depth: float) -> Array:
        if self.kind == "tma":
            return (self.hm0 / 4) ** 2 * spectra.tma(frequency, 1 / self.tp, self.gamma, depth)
        return (self.hm0 / 4) ** 2 * spectra.jonswap(frequency, 1 / self.tp, self.gamma)


class TwoPeak(RandomSea):
    kind: Literal["two_peak"] = "two_peak"
    hm0: float = Field(gt=0)
    """Significant height 4σ (m), bound waves included."""
    tp: float = Field(gt=0)
    """Peak period of the swell (s)."""
    gamma: float = Field(3.3, ge=1, le=20)
    """Peak enhancement of both parts."""
    sea_tp: float = Field(gt=0)
    """Peak period of the wind sea (s)."""
    sea_share: float = assumed(0.3, ge=0, le=1)
    """The wind sea's share of the variance."""
    sea_direction_deg: float | None = Field(None, ge=-85, le=85)
    """The wind sea's direction, if it is not `direction_deg`, which is then the swell's (°)."""
    sea_spread_deg: float | None = Field(None, ge=0, le=45)
    """The wind sea's spread, if it is not `spread_deg` (°)."""

    @property
    def top_frequency(self) -> float:
        return _TAIL / min(self.tp, self.sea_tp)

    @property
    def nominal_height(self) -> float:
        return self.hm0

    def variance(self, frequency: Array, depth: float) -> Array:
        return (self.hm0 / 4) ** 2 * np.add(*self._parts(frequency))

    def headings(self, frequency: Array) -> list[Heading]:
        # Each part is scaled on an even grid, which these frequencies need not be.
        even = np.arange(1, _FINE + 1) / _FINE * self.top_frequency
        swell, sea = self._parts(even)
        share = np.interp(frequency, even, ratio(sea, swell + sea, 0.0))
        return [Heading(1 - share, *self._angles[0]), Heading(share, *self._angles[1])]

    def planted(self, time: float, depth: float) -> dict[str, float]:
        planted = super().planted(time, depth)
        # The longer waves are called swell, whichever key gives them.
        systems = sorted(zip((self.tp, self.sea_tp), self._angles, strict=True), reverse=True)
        for name, (period, (direction, spread)) in zip(("swell", "sea"), systems, strict=True):
            values = {"period": period, "direction": direction, "spread": spread}
            planted |= {f"{name}_{k}": v for k, v in values.items() if 0 < self.sea_share < 1}
        return planted

    @property
    def _angles(self) -> list[tuple[float, float]]:
        direction = self.direction_deg if self.sea_direction_deg is None else self.sea_direction_deg
        spread = self.spread_deg if self.sea_spread_deg is None else self.sea_spread_deg
        return [(self.direction_deg, self.spread_deg), (direction, spread)]

    def _parts(self, frequency: Array) -> tuple[Array, Array]:
        swell, sea = (
            spectra.jonswap(frequency, 1 / tp, self.gamma) for tp in (self.tp, self.sea_tp)
        )
        return (1 - self.sea_share) * swell, self.sea_share * sea


class Spectrum(RandomSea):
    kind: Literal["spectrum"] = "spectrum"
    frequency: tuple[NonNegativeFloat, ...] = Field(min_length=2)
    """Rising frequencies (Hz), at any spacing."""
    density: tuple[NonNegativeFloat, ...]
    """Variance density at each (m²/Hz). It is linear between them and zero outside."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if len(self.frequency) != len(self.density):
            raise ValueError(
                f"frequency has {len(self.frequency)} values but density has {len(self.density)}"
            )
        if np.any(np.diff(self.frequency) <= 0):
            raise ValueError("frequency must rise")
        if not any(self.density):
            raise ValueError("density is zero everywhere")
        return self

    @property
    def top_frequency(self) -> float:
        return self.frequency[-1]

    @property
    def nominal_height(self) -> float:
        return 4 * float(np.sqrt(np.trapezoid(self.density, self.frequency)))

    def variance(self, frequency: Array, depth: float) -> Array:
        return spectra.rebin(np.array(self.frequency), np.array(self.density), frequency)


class Ndbc(RandomSea):
    kind: Literal["ndbc"] = "ndbc"
    files: Annotated[tuple[str, ...], Several] = Field(min_length=1)
    """Spectral density files of an NDBC buoy, real-time or from the archive, gzipped or not."""
    start: Moment | None = None
    """The buoy's time at the campaign's start; by default that of its first spectrum. Each sea
    state has the spectrum nearest to its middle, unshoaled."""

    @cached_property
    def spectra(self) -> list[tuple[datetime, Array, Array]]:
        """Time, frequency and density, from the earliest."""
        from ..records.readers.files import expand_files  # brings in pandas, which is slow
        from ..records.readers.vendors.ndbc import read_ndbc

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
    kind: Literal["record"] = "record"
    source: Source
    """One unbroken record of elevation, which starts with the campaign. It is at x = 0, or at the
    first point of a profile."""

    @cached_property
    def series(self) -> tuple[Array, float]:
        """Elevation about its mean (m), and samples per second."""
        from ..records.readers import read_source  # brings in pandas, which is slow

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


SEAS: dict[str, type[Sea]] = {
    "regular": Regular,
    "bichromatic": Bichromatic,
    "jonswap": Jonswap,
    "tma": Jonswap,
    "two_peak": TwoPeak,
    "spectrum": Spectrum,
    "ndbc": Ndbc,
    "record": Record,
}


def _of_its_kind(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kind = table.get("kind", "jonswap")
    if not isinstance(kind, str) or kind not in SEAS:
        raise ValueError(unknown("kind of sea", kind, SEAS))
    return SEAS[kind].model_validate(table)


AnySea = Annotated[SerializeAsAny[Sea], BeforeValidator(_of_its_kind)]
