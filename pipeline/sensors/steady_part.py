"""Cut a burst down to its steady part, in which the sensor is wet and in place, and waves run.

A sensor wraps its cleaning in `on_steady_part`, and says which raw series to watch for this.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import MIN_SAMPLES
from ...records.layout import sampling_rate
from ...theory.base import Array
from ..interfaces import Clean, Context, LeftOut
from ..kernels.series import detrended
from ..kernels.steadiness import bridged, longest, moving, rhythm, running, spread
from ..measurements.flags import Flagged
from .repair import MAX_DRY, dead_channel

AIR, MOVED = "the sensor is out of the water", "the sensor is being moved"
STILL = "the waves are absent, or starting or stopping"
_FEWEST_WAVES = 15  # in a piece that is under a quarter of a burst
_SPELL = 60.0  # s over which troughs may expose a sensor for MAX_DRY of the time
_FEWEST_KEPT = 4  # waves in any part that is cut out


@dataclass(frozen=True)
class Watched:
    """One point's raw series, in which its steady part is found."""

    series: Array
    dry: Array | None = None
    level: bool = True  # whether it would shift if the sensor were moved
    spoils: tuple[str, ...] = ("elevation",)  # the processed variables that depend on it


class Part(NamedTuple):
    """The steady part of one point's series."""

    span: slice
    why: str  # why the rest is left out; empty if nothing is
    steady: slice  # within the span, where the height does not change either


Watch = Callable[[xr.Dataset, Context[Any]], Sequence[Watched]]


def on_steady_part(clean: Clean, watch: Watch) -> Clean:
    """Make `clean` work on the steady part of a burst. `watch` gives a series for each point.

    The processed record then has the attribute `unsteady`, if there is something to say, and
    `trimmed` if it is shorter than the raw one.
    """
    return partial(_clean_steady_part, clean, watch)


def liveliest(components: Array) -> Array:
    """Return the component that varies most."""
    known = [row[np.isfinite(row)] for row in components]
    spreads = np.array([spread(row) if len(row) else 0 for row in known])
    return np.asarray(components[spreads.argmax()])


def _clean_steady_part(
    clean: Clean, watch: Watch, record: xr.Dataset, context: Context[Any]
) -> xr.Dataset:
    rate, size = sampling_rate(record), record.sizes["time"]
    watched = watch(record, context)
    is_scrap = size < context.burst_samples / 4
    if is_scrap and _count_waves(watched, slice(0, size), rate) < _FEWEST_WAVES:
        raise LeftOut(f"only {size / rate:.3g} s long, which is too few waves beside the others")
    parts = [_steady_part(each, rate) for each in watched]
    whole = span = slice(0, size)
    if context.setup.processing.trim:
        span = _shared_span(parts, watched, size)
        least = _FEWEST_WAVES if _size(span) < size / 4 else _FEWEST_KEPT
        too_short = _size(span) < MIN_SAMPLES
        if span != whole and (too_short or _count_waves(watched, span, rate) < least):
            span = whole
    if span != whole:
        record, context = record.isel(time=span), replace(context, burst_samples=_size(span))
    cleaned = clean(record, context)

    def seconds(of: slice) -> str:
        return f"{of.start / rate:.4g} to {of.stop / rate:.4g} s"

    notes = []
    if span != whole:
        why = max((part.why for part in parts), key=len)
        notes.append(f"only {seconds(span)} is analysed: elsewhere {why}")
        cleaned = cleaned.assign_attrs(trimmed=np.int32(size - _size(span)))
    for n, (part, each) in enumerate(zip(parts, watched, strict=True)):
        if part.why and _size(_overlap(part.span, span)) < 0.98 * _size(span):
            words = f"steady only from {seconds(part.span)}: elsewhere {part.why}"
            # Air and handling make false waves. Still water only makes them lower.
            if part.why != STILL and context.setup.processing.trim:
                cleaned = _set_aside(cleaned, each.spoils, n, len(parts), words)
                continue
        elif part.steady != part.span:
            words = f"steady only from {seconds(part.steady)}: the waves' height changes"
        else:
            continue
        if len(notes) < 2 and _gives_numbers(cleaned, each.spoils[0], n, len(parts)):
            subject = f"channel {n + 1}" if len(parts) > 1 else "the record"
            notes.append(f"{subject} is {words}")
    return cleaned.assign_attrs(unsteady="; ".join(notes)) if notes else cleaned


def _steady_part(watched: Watched, rate: float) -> Part:
    span, reasons = slice(0, len(watched.series)), []
    if watched.dry is not None:
        dry = _dry_spells(watched.dry, rate)
        if dry.any():
            span = longest(~dry)
            reasons.append(AIR)
    if watched.level:
        moved = moving(watched.series[span])
        if moved.any():
            span = _within(span, longest(~moved))
            reasons.append(MOVED)
        if AIR in reasons:
            span = _within(span, _in_place(watched.series, span))
    waves = running(watched.series[span], rate)
    if _size(waves.part) < _size(span):
        reasons.append(STILL)
    return Part(_within(span, waves.part), ", or ".join(reasons), _within(span, waves.steady))


def _in_place(level: Array, span: slice) -> slice:
    """The part of `span` without the last of a lowering, which is too brief for `moving` to see."""
    if np.isfinite(level[span]).sum() < MIN_SAMPLES:
        return slice(0, _size(span))
    waves = detrended(bridged(level[span]))
    deep = np.flatnonzero(waves >= np.quantile(waves, 0.05))
    first = deep[0] if span.start > 0 else 0
    last = deep[-1] + 1 if span.stop < len(level) else len(waves)
    return slice(int(first), int(last))


def _dry_spells(dry: Array, rate: float) -> Array:
    """A mask of the stretches in which more than the odd trough exposes the sensor."""
    if not dry.any():
        return dry
    width = max(min(round(_SPELL * rate), len(dry) // 4), 1)
    return scipy.ndimage.uniform_filter1d(dry.astype(float), width) > MAX_DRY


def _shared_span(parts: Sequence[Part], watched: Sequence[Watched], size: int) -> slice:
    """The part to keep. The whole instrument is cut only if most of its live points need it."""
    if not any(part.why for part in parts):
        return slice(0, size)
    dead = [dead_channel(each.series) for each in watched]
    live = [part for part, why in zip(parts, dead, strict=True) if _size(part.span) and not why]
    cut = [part.span for part in live if part.why]
    if 2 * len(cut) <= len(live):
        return slice(0, size)
    starts, stops = np.array([(span.start, span.stop) for span in cut]).T
    if stops.min() - starts.max() > np.median(stops - starts) / 2:
        return slice(int(starts.max()), int(stops.min()))
    return slice(int(np.median(starts)), int(np.median(stops)))


def _count_waves(watched: Sequence[Watched], span: slice, rate: float) -> float:
    """The number of waves in `span`; infinite if no series has a period."""
    rhythms = [rhythm(each.series[span], rate) for each in watched]
    periods = [found.period for found in rhythms if found]
    return _size(span) / max(float(np.median(periods)), 4) if periods else np.inf


def _point_index(cleaned: xr.Dataset, name: str, point: int, points: int) -> tuple[int, ...] | None:
    """The index of a point in a variable; None if that is absent, or points have been merged."""
    if f"{name}_problem" not in cleaned:
        return None
    shape = cleaned.variables[f"{name}_problem"].shape
    if not shape:
        return ()
    return (point,) if shape == (points,) else None


def _gives_numbers(cleaned: xr.Dataset, name: str, point: int, points: int) -> bool:
    index = _point_index(cleaned, name, point, points)
    return index is None or not cleaned.variables[f"{name}_problem"].values[index]


def _set_aside(
    cleaned: xr.Dataset, names: Sequence[str], point: int, points: int, why: str
) -> xr.Dataset:
    """Give one point of these variables a problem."""
    for name in names:
        index = _point_index(cleaned, name, point, points)
        if index is not None:
            channels = Flagged.held_in(cleaned, name)
            problems = [""] * len(channels.problems)
            problems[point if index else 0] = why
            variables = channels.set_aside(problems).variables(name, "gauge" if index else None)
            cleaned = cleaned.assign(variables)
    return cleaned.assign_attrs(mean_depth=np.nan) if "mean_depth" in cleaned.attrs else cleaned


def _size(span: slice) -> int:
    return int(max(span.stop - span.start, 0))


def _within(outer: slice, inner: slice) -> slice:
    return slice(outer.start + inner.start, outer.start + inner.stop)


def _overlap(one: slice, other: slice) -> slice:
    return slice(max(one.start, other.start), min(one.stop, other.stop))
