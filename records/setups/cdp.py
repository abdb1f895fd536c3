"""The coherent Doppler profiler: its settings, and the geometry of its two beams."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...theory.base import Array
from ..options.profile import SWELL_BAND, SWELL_MOMENT_BAND, ProfileProcessing, contains
from ..settings import Band, assumed
from ..source import BeamSource
from ..specification import Probe, Specification
from ..units import Dimension
from ..user_code import Function, Stage
from .uncertainty import Levelled

VERTICAL, INCLINED = 0, 1  # values of a record's `beam` coordinate


class CdpProcessing(ProfileProcessing):
    """How a coherent Doppler profiler's record is cleaned and analysed."""

    find_bed: Stage = True
    """Find the bed; off, it is at `height`. A function(range, level) returns its range (m)."""
    screen: Stage = True
    """Flag weak samples. A function(correlation, amplitude) returns their mask."""
    min_correlation: float = Field(0.5, ge=0, le=1)
    """Samples with a lower pulse-to-pulse correlation are flagged."""
    unwrap: Stage = True
    """Undo wrapping at the ambiguity limit. A function(series, limit) returns the velocity."""
    transform: Function | None = None
    """A function(vertical, inclined, angle) that returns u and w, in place of the geometry's."""
    band: Band = SWELL_BAND
    """The wave band (Hz), for rms velocity, ⟨uw⟩, the fits and the checks."""
    moment_band: Band = SWELL_MOMENT_BAND
    """A band that holds the harmonics too (Hz), for third moments and predicted velocities."""
    follow_waves: bool = True
    """Where the default `band` does not hold the waves, [move both bands](profiles.md#the-bands)
    to them. It is off by default if `band` is given."""

    @model_validator(mode="before")
    @classmethod
    def _keep_a_given_band(cls, data: Any) -> Any:
        if isinstance(data, dict) and "band" in data:
            return {"follow_waves": False} | data
        return data

    def given_bands(self) -> tuple[Band | None, Band | None]:
        band = None if self.follow_waves and self.band == SWELL_BAND else self.band
        if self.moment_band == SWELL_MOMENT_BAND and not (
            band and contains(self.moment_band, band)
        ):
            return band, None
        return band, self.moment_band


class CdpSetup(Levelled):
    """A downward-looking transceiver, and a receiver shoreward of it at the same height."""

    dimension: ClassVar[Dimension] = "velocity"

    kind: Literal["cdp"] = "cdp"
    """Which instrument it is."""
    rate: float = Field(30.0, gt=0, le=1e3)
    """Profiles per second."""
    x: float = 0.0
    """Shoreward position of the transceiver (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: float = Field(0.8, gt=0, le=10)
    """Nominal height of the transducers above the bed (m)."""
    baseline: float = assumed(0.35, gt=0)
    """Distance from the transceiver to the inclined receiver (m)."""
    bin_size: float = Field(0.007, ge=0.0005)
    """Length of a range bin (m)."""
    vertical_top: float = Field(0.5, gt=0)
    """Nominal height of the vertical beam's highest bin (m)."""
    inclined_top: float = Field(0.3, gt=0)
    """Nominal height of the inclined receiver's highest bin (m)."""
    below_bed: float = assumed(0.05, ge=0)
    """How far past the nominal bed it records (m)."""
    acoustic_frequency: float = Field(1.7e6, gt=0)
    """Frequency of the sound (Hz)."""
    pulse_lag: float = assumed(1.5e-3, gt=0)
    """Time between pulses (s)."""
    pulse_pairs: int = Field(9, ge=2, le=200)
    """Pulse pairs in a profile."""
    sound_speed: float = assumed(1500.0, ge=1400, le=1600)
    """Sound speed (m/s)."""
    tilt_deg: float = Field(0.0, ge=-20, le=20)
    """Known tilt (°), positive when the vertical beam points shoreward."""
    heading_deg: float = Field(0.0, ge=-180, le=180)
    """Known angle from the shoreward axis to the receiver, anticlockwise from above (°)."""
    sample_volume: float = assumed(0.014, ge=0, le=0.3)
    """Width of a bin (m), for which the spectral dissipation is corrected."""
    tilt_uncertainty_deg: float = assumed(0.2, ge=0, le=10)
    """How far its tilt may be out (°)."""
    sound_speed_uncertainty: float = assumed(10.0, ge=0, le=100)
    """How far `sound_speed` may be out (m/s). 3 °C make about 10 m/s."""
    processing: CdpProcessing = CdpProcessing()
    """How its record is cleaned and analysed."""
    source: BeamSource | None = None
    """Its recorded files."""

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if 60 < abs(self.heading_deg) < 120:
            raise ValueError("heading_deg must be within 60° of the cross-shore axis to measure u")
        if self.source:  # the record has its own bins and rate
            return self
        if not 4 * self.bin_size <= self.inclined_top <= self.vertical_top < self.height:
            raise ValueError("it needs 4 × bin_size ≤ inclined_top ≤ vertical_top < height")
        if (self.pulse_pairs + 1) * self.pulse_lag * self.rate > 1:
            raise ValueError(
                f"{self.pulse_pairs + 1} pulses {self.pulse_lag:g} s apart do not fit into one "
                f"profile at {self.rate:g} Hz; lower rate, pulse_pairs or pulse_lag"
            )
        if self.pulse_lag * self.sound_speed < 2 * self.height:
            raise ValueError(
                f"pulse_lag must be at least {2 * self.height / self.sound_speed:.2e} s, for the "
                "bed's echo to return before the next pulse"
            )
        for key, band in zip(("band", "moment_band"), self.processing.given_bands(), strict=True):
            if band and band[1] >= self.rate / 2:
                raise ValueError(f"processing.{key} must end below half the rate")
        return self

    @property
    def channels(self) -> int:
        return len(self.cells()[0])

    @property
    def probe(self) -> Probe:
        return Probe(self.sample_volume, self.pulse_pairs * self.pulse_lag * self.rate)

    def specification(self) -> Specification:
        return replace(super().specification(), label="Doppler profiler", probe=self.probe)

    def cells(self) -> tuple[Array, Array]:
        """The beam and range (m) of each cell, from the top of each beam downward."""
        lowest = -int(self.below_bed / self.bin_size + 1e-9)
        ranges = [
            self.height - self.bin_size * np.arange(int(top / self.bin_size + 1e-9), lowest - 1, -1)
            for top in (self.vertical_top, self.inclined_top)
        ]
        beam = np.repeat([VERTICAL, INCLINED], [len(r) for r in ranges]).astype(np.int8)
        return beam, np.concatenate(ranges)

    def bisector(self, beam: Array, distance: Array) -> Array:
        """Angle (rad) from the vertical beam to the direction along which a cell measures."""
        return np.where(beam == INCLINED, np.arctan2(self.baseline, distance) / 2, 0.0)

    def ambiguity(self, beam: Array, distance: Array) -> Array:
        """The speed (m/s) at which each cell's velocity wraps."""
        monostatic = self.sound_speed / (4 * self.acoustic_frequency * self.pulse_lag)
        return monostatic / np.cos(self.bisector(beam, distance))

    def hears_bed(self, distance: Array, bed: float) -> Array:
        """Whether the mirror echo of a level bed at range `bed` reaches each inclined cell."""
        far_edge = distance + self.bin_size / 2
        return far_edge + np.hypot(self.baseline, far_edge) > np.hypot(self.baseline, 2 * bed)
