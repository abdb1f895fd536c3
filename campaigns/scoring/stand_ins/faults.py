"""A record's own noise, spikes and gaps, which are copied into its stand-in."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import scipy
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from ....pipeline.interfaces import Context
from ....pipeline.kernels.cleaning import fill_gaps
from ....pipeline.kernels.series import QUARTILE
from ....pipeline.measurements.flags import Reason
from ....theory.base import Array
from ...truth.definition import flags_by_fault
from .recorded import RecordedBurst

NOISE, SPIKES, GAPS = "noise", "spikes", "gaps"
_OF_THE_SURFACE = ("pressure", "gauge_pressure", "depth", "surface_range", "elevation")
_OF_THE_FLOW = ("velocity", "beam_velocity", "path_velocity", "u", "v", "w")
_FALSE = Reason.SPIKE | Reason.OUT_OF_RANGE | Reason.FLAT_LINE
_STANDS_OUT = 5.0  # standard deviations
_ORDER = 4  # of the differences that keep the noise and lose the waves


@dataclass(frozen=True)
class Faults:
    """By the name of the raw variable, and in its shape."""

    gaps: Mapping[str, Array]
    spikes: Mapping[str, Array]  # how far each false sample is from its neighbours; 0 elsewhere
    left_out: Mapping[str, Array]  # a mask of the samples that do not show the usual noise
    roughness: Mapping[str, Array]  # of each channel: the white noise that would explain it all
    correlation: Array | None  # by which the processing rejects samples
    noise: Mapping[str, Array] = field(default_factory=dict)  # the part that is not the flow's

    @classmethod
    def of(cls, burst: RecordedBurst) -> Self:
        raw, gaps, spikes, left_out, roughness = burst.raw, {}, {}, {}, {}
        for name, false, weak in _flagged_samples(burst):
            values = raw[name].values.astype(float)
            mended = fill_gaps(np.where(false, np.nan, values), values.shape[-1])
            false = false | _missed_spikes(mended)
            mended = fill_gaps(np.where(false, np.nan, values), values.shape[-1])
            # Weak echoes come in long runs, which a fill would rob of their waves too.
            usual = scipy.ndimage.median_filter(mended, 3, axes=[-1]) if weak.any() else mended
            gaps[name] = np.isnan(values)
            spikes[name] = np.nan_to_num(values - np.where(weak, usual, mended))
            left_out[name] = gaps[name] | false | weak
            roughness[name] = _roughness(np.where(left_out[name], np.nan, values))
        correlation = raw["correlation"].values if "correlation" in raw else None
        return cls(gaps, spikes, left_out, roughness, correlation)

    def with_noise_beyond(self, flawless: xr.Dataset) -> Self:
        """Find the noise: the roughness that short waves and eddies do not give a stand-in."""
        noise = {}
        for name, roughness in self.roughness.items():
            own = _roughness(np.where(self.left_out[name], np.nan, flawless[name].values))
            noise[name] = np.sqrt(np.maximum(roughness**2 - own**2, 0))
        return replace(self, noise=noise)

    def added_to(
        self, raw: xr.Dataset, rng: np.random.Generator, without: Collection[str] = ()
    ) -> xr.Dataset:
        changed = {}
        for name, gaps in self.gaps.items():
            values = raw[name].values
            if NOISE not in without:
                values = values + self.noise[name][..., None] * rng.standard_normal(values.shape)
            if SPIKES not in without:
                values = values + self.spikes[name]
            if GAPS not in without:
                values = np.where(gaps, np.nan, values)
            changed[name] = raw[name].variable.copy(data=values.astype(raw[name].dtype))
        if self.correlation is not None and SPIKES not in without:
            changed["correlation"] = raw["correlation"].variable.copy(data=self.correlation)
        return raw.assign(changed)


def _flagged_samples(burst: RecordedBurst) -> Iterator[tuple[str, Array, Array]]:
    """Yield each raw signal's name, and masks of its false samples and of its weak echoes."""
    raw, cleaned = burst.raw, burst.cleaned
    for name in filter(raw.__contains__, _OF_THE_SURFACE):
        reasons = cleaned["elevation_reason"].values if "elevation" in cleaned else np.array(0)
        yield name, (reasons & _FALSE) != 0, np.array(False)
    names = list(filter(raw.__contains__, _OF_THE_FLOW))
    if not names:
        return
    if "beam_velocity_reason" in cleaned:
        flags = flags_by_fault(cleaned["beam_velocity_reason"].values)
    else:  # by cell, sensor or path
        context = Context(burst.setup, burst.deployment, raw.sizes["time"])
        flags = burst.reference.answer(raw, cleaned, None, context)
    false, weak = flags["flagged_spike"], flags["flagged_no_echo"]
    for name in names:
        if "component" in raw[name].dims:
            yield name, false[:, None], weak[:, None]
        else:
            yield name, false, weak


def _missed_spikes(values: Array) -> Array:
    """A mask of lone samples that stand out. Quality control is warier, and leaves some of them.

    The front of a bore rises on one side only, and a sharp crest is no steeper than its flanks.
    """
    far, near, here, next_, last = np.moveaxis(sliding_window_view(values, 5, axis=-1), -1, 0)
    miss = here - (4 * (near + next_) - far - last) / 6  # from the cubic through the other four
    size, sign = np.abs(np.nan_to_num(miss)), np.sign(miss)
    lone = size > _STANDS_OUT * np.median(size, axis=-1, keepdims=True) / QUARTILE
    lone &= size == scipy.ndimage.maximum_filter1d(size, 3)
    lone &= np.minimum(sign * (here - near), sign * (here - next_)) > size / 3
    lone &= np.maximum(np.abs(near - far), np.abs(last - next_)) < size
    return np.pad(lone, [(0, 0)] * (values.ndim - 1) + [(2, 2)])


def _roughness(values: Array) -> Array:
    """The white noise that would give each channel's differences; 0 if it has too few samples."""
    steps = np.ma.masked_invalid(np.abs(np.diff(values.astype(float), _ORDER)))
    usual = np.ma.filled(np.ma.median(steps, axis=-1), 0)
    return np.asarray(usual / QUARTILE / math.sqrt(math.comb(2 * _ORDER, _ORDER)))
