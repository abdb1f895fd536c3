"""What all kinds of sea share, and the seas that a campaign gives as numbers."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...records.errors import InputError
from ...records.settings import Settings, assumed
from ...theory.base import Array, ratio
from ...theory.dispersion import shallowness, wavenumber
from ..synthesis import Lines

FINE = 20_000  # lines among which a spectrum's peak is found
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
    """regular, bichromatic, jonswap, tma, two_peak, spectrum, ndbc, record or tunnel."""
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
    def shaped(self) -> bool:
        return self.skewness is not None or self.asymmetry is not None

    @property
    def oblique(self) -> bool:
        """Whether any of its waves do not run straight ashore."""
        return any(each.direction_deg or each.spread_deg for each in self.headings(np.ones(1)))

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


class RandomSea(Sea):
    random: ClassVar[bool] = True

    random_amplitudes: bool = False
    """Draw amplitudes as well as phases, so that Hm0 scatters between sea states as at sea."""

    @abstractmethod
    def variance(self, frequency: Array, depth: float) -> Array:
        """Variance (m²) in each line."""

    def planted(self, time: float, depth: float) -> dict[str, float]:
        frequency = np.arange(1, FINE + 1) / FINE * self.top_frequency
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


class Regular(Sea):
    """Waves of one height and one period.

    Over a plane bed they are sinusoidal, unless `bound_waves` adds Stokes's second harmonic.

    Examples
    --------
    >>> sea = st.Regular(height=0.1, period=2)
    """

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
    """Two trains of regular waves, which together form groups.

    The groups pass at the difference of the two frequencies.

    Examples
    --------
    >>> sea = st.Bichromatic(heights=(0.06, 0.04), periods=(1.8, 2.2))
    """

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


class Tunnel(Sea):
    """The flow in an oscillating water tunnel: to and fro along x, with no surface waves.

    Above the boundary layer, u = velocity·sin(2πt/period). A `skewness` or an `asymmetry` is that
    of u, and adds a second harmonic. `site.depth` is the height of the tunnel.

    Examples
    --------
    >>> sea = st.Tunnel(velocity=2.0, period=9.72)
    """

    kind: Literal["tunnel"] = "tunnel"
    velocity: float = Field(gt=0, le=10)
    """Amplitude of the velocity above the boundary layer (m/s); that of the first harmonic."""
    period: float = Field(gt=0)
    """Period (s)."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.direction_deg or self.spread_deg or self.bound_waves:
            raise ValueError("a tunnel has no direction_deg, spread_deg or bound_waves")
        if np.hypot(self.skewness or 0, self.asymmetry or 0) > 0.85:
            raise ValueError("a second harmonic gives √(skewness² + asymmetry²) of 0.85 at most")
        return self

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        return Lines(np.array([1 / self.period]), np.zeros(1, complex))

    def stream(self) -> Lines:
        """The lines of u (m/s) above the boundary layer."""
        shape = complex(self.skewness or 0, -(self.asymmetry or 0))
        if not shape:
            return Lines(np.array([1 / self.period]), np.array([-1j * self.velocity]))
        # The third moment of cos θ + r·cos 2θ rises with r up to 1/√2.
        share = np.linspace(0, 0.5**0.5, 1000)
        second = np.interp(abs(shape), 0.75 * share / ((1 + share**2) / 2) ** 1.5, share)
        amplitude = self.velocity * np.array([-1j, -second * shape / abs(shape)])
        return Lines(np.array([1, 2]) / self.period, amplitude)


class Jonswap(RandomSea):
    """A random sea with a JONSWAP spectrum, or its TMA form for finite depth.

    The spectra are those of Hasselmann et al. (1973) and Bouws et al. (1985). They end at five
    times the peak frequency.

    Examples
    --------
    >>> sea = st.Jonswap(hm0=0.8, tp=7, spread_deg=20)
    """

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
            return (self.hm0 / 4) ** 2 * tma(frequency, 1 / self.tp, self.gamma, depth)
        return (self.hm0 / 4) ** 2 * jonswap(frequency, 1 / self.tp, self.gamma)


class TwoPeak(RandomSea):
    """A random sea with two spectral peaks, such as swell and wind sea.

    Each part has a JONSWAP spectrum, and may have its own direction and spread.

    Examples
    --------
    >>> sea = st.TwoPeak(hm0=1.0, tp=12, sea_tp=5, sea_direction_deg=30)
    """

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
        even = np.arange(1, FINE + 1) / FINE * self.top_frequency
        swell, sea = self._parts(even)
        share = np.interp(frequency, even, ratio(sea, swell + sea, 0.0))
        return [Heading(1 - share, *self._angles[0]), Heading(share, *self._angles[1])]

    def planted(self, time: float, depth: float) -> dict[str, float]:
        planted = super().planted(time, depth)
        if self.sea_share in (0, 1):
            return planted
        # The longer waves are called swell, whichever key gives them.
        systems = sorted(zip((self.tp, self.sea_tp), self._angles, strict=True), reverse=True)
        for name, (period, (direction, spread)) in zip(("swell", "sea"), systems, strict=True):
            planted[f"{name}_period"] = period
            planted[f"{name}_direction"] = direction
            planted[f"{name}_spread"] = spread
        return planted

    @property
    def _angles(self) -> list[tuple[float, float]]:
        direction = self.direction_deg if self.sea_direction_deg is None else self.sea_direction_deg
        spread = self.spread_deg if self.sea_spread_deg is None else self.sea_spread_deg
        return [(self.direction_deg, self.spread_deg), (direction, spread)]

    def _parts(self, frequency: Array) -> tuple[Array, Array]:
        swell, sea = (jonswap(frequency, 1 / tp, self.gamma) for tp in (self.tp, self.sea_tp))
        return (1 - self.sea_share) * swell, self.sea_share * sea


class Spectrum(RandomSea):
    """A random sea with a spectrum that you give as numbers.

    Its Hm0 follows from the area under that spectrum.

    Examples
    --------
    >>> sea = st.Spectrum(frequency=[0.05, 0.1, 0.3], density=[0, 0.5, 0])
    """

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
        return rebin(np.array(self.frequency), np.array(self.density), frequency)


def jonswap(frequency: Array, peak: float, gamma: float) -> Array:
    """Share of the variance in each evenly spaced line (Hasselmann et al. 1973)."""
    x = frequency / peak
    width = np.where(x < 1, 0.07, 0.09)
    shape = x**-5 * np.exp(-1.25 * x**-4) * gamma ** np.exp(-((x - 1) ** 2) / (2 * width**2))
    return shape / shape.sum()


def tma(frequency: Array, peak: float, gamma: float, depth: float) -> Array:
    """JONSWAP times Kitaigorodskii's depth factor tanh²kh/(1 + G) (Bouws et al. 1985)."""
    q = wavenumber(frequency, depth) * depth
    shape = jonswap(frequency, peak, gamma) * np.tanh(q) ** 2 / (1 + shallowness(q))
    return shape / shape.sum()


def rebin(known: Array, density: Array, frequency: Array) -> Array:
    """Variance (m²) in each line n/period of a spectrum that is linear between `known` points."""
    step = frequency[0]
    edges = np.clip(np.r_[0, frequency + step / 2], known[0], known[-1])
    points = np.union1d(known, edges)
    values = np.interp(points, known, density)
    cumulative = np.r_[0, np.cumsum(np.diff(points) * (values[1:] + values[:-1]) / 2)]
    return np.diff(np.interp(edges, points, cumulative))
