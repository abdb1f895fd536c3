"""Cutting a burst down to the part in which the sensor is wet and in place, and waves run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import MIN_SAMPLES
from ...records.layout import sampling_rate
from ...theory.base import Array
from ..interfaces import Clean, Context, LeftOut
from ..kernels.steadiness import longest, moving, rhythm, running, spread
from ..measurements.flags import Flagged
from .air import dry_spells
from .repair import dead_channel

AIR, MOVED = "the sensor is out of the water", "the sensor is being moved"
STILL = "the waves are absent, or starting or stopping"
_FEWEST_WAVES = 15  # in a piece that is under a quarter of a burst
_FEWEST_KEPT = 4  # waves in any part that is cut out


@dataclass(frozen=True)
class Watched:
    """One point's raw series, from which its steady part is told."""

    series: Array
    dry: Array | None = None
    level: bool = True  # whether it would shift if the sensor were moved
    spoils: tuple[str, ...] = ("elevation",)  # the processed variables that depend on it


class Part(NamedTuple):
    span: slice
    why: str  # the rest is unfit; empty if there is no rest
    steady: slice  # within the span, where the height does not change either


Watch = Callable[[xr.Dataset, Context[Any]], Sequence[Watched]]


def liveliest(components: Array) -> Array:
    """The row that moves most."""
    known = [row[np.isfinite(row)] for row in components]
    spreads = np.array([spread(row) if len(row) else 0 for row in known])
    return np.asarray(components[spreads.argmax()])


def steady_part(watched: Watched, rate: float) -> Part:
    size = len(watched.series)
    dry = np.zeros(size, bool) if watched.dry is None else dry_spells(watched.dry, rate)
    span, why = longest(~dry), [AIR] * bool(dry.any())
    if watched.level and (moved := moving(watched.series[span])).any():
        span, why = _within(span, longest(~moved)), [*why, MOVED]
    waves = running(watched.series[span], rate)
    why += [STILL] * (_size(waves.part) < _size(span))
    return Part(_within(span, waves.part), ", or ".join(why), _within(span, waves.steady))


def on_steady_part(clean: Clean, watch: Watch) -> Clean:
    """`clean`, of the steady part of a burst. `watch` gives a series for each point.

    The processed record then has the attribute `unsteady`, if there is something to say, and
    `trimmed` if it is shorter than the raw one.
    """
    return partial(_cleaned, clean, watch)


def _cleaned(clean: Clean, watch: Watch, record: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    rate, size = sampling_rate(record), record.sizes["time"]
    watched = watch(record, context)
    if size < context.burst_samples / 4 and _waves(watched, slice(0, size), rate) < _FEWEST_WAVES:
        raise LeftOut(f"only {size / rate:.3g} s long, which is too few waves beside the others")
    parts = [steady_part(each, rate) for each in watched]
    whole = span = slice(0, size)
    if context.setup.processing.trim:
        span = _shared(parts, watched, size)
        least = _FEWEST_WAVES if _size(span) < size / 4 else _FEWEST_KEPT
        if span != whole and (_size(span) < MIN_SAMPLES or _waves(watched, span, rate) < least):
            span = whole
    if span != whole:
        record, context = record.isel(time=span), replace(context, burst_samples=_size(span))
    cleaned = clean(record, context)

    def seconds(of: slice) -> str:
        return f"{of.start / rate:.4g} to {of.stop / rate:.4g} s"

    said = []
    if span != whole:
        why = max((part.why for part in parts), key=len)
        said.append(f"only {seconds(span)} is analysed: elsewhere {why}")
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
        if len(said) < 2 and _gives_numbers(cleaned, each.spoils, n, len(parts)):
            said.append(f"{f'channel {n + 1}' if len(parts) > 1 else 'the record'} is {words}")
    return cleaned.assign_attrs(unsteady="; ".join(said)) if said else cleaned


def _shared(parts: Sequence[Part], watched: Sequence[Watched], size: int) -> slice:
    """What befalls most live points befalls the instrument. A fault of fewer is their own."""
    dead = [dead_channel(each.series) for each in watched]
    live = [part for part, why in zip(parts, dead, strict=True) if _size(part.span) and not why]
    cut = [part.span for part in live if part.why]
    if 2 * len(cut) <= len(live):
        return slice(0, size)
    starts, stops = np.array([(span.start, span.stop) for span in cut]).T
    if stops.min() - starts.max() > np.median(stops - starts) / 2:
        return slice(int(starts.max()), int(stops.min()))
    return slice(int(np.median(starts)), int(np.median(stops)))


def _waves(watched: Sequence[Watched], span: slice, rate: float) -> float:
    periods = [beat.period for each in watched if (beat := rhythm(each.series[span], rate))]
    return _size(span) / max(float(np.median(periods)), 4) if periods else np.inf


def _own(cleaned: xr.Dataset, name: str, point: int, points: int) -> Any:
    """The index of a point in a variable; None if points have been merged, or it is absent."""
    if f"{name}_problem" not in cleaned:
        return None
    shape = cleaned[f"{name}_problem"].shape
    return point if shape == (points,) else None if shape else ()


def _gives_numbers(cleaned: xr.Dataset, names: Sequence[str], point: int, points: int) -> bool:
    at = _own(cleaned, names[0], point, points)
    return at is None or not cleaned[f"{names[0]}_problem"].values[at]


def _set_aside(
    cleaned: xr.Dataset, names: Sequence[str], point: int, points: int, why: str
) -> xr.Dataset:
    for name in names:
        if (at := _own(cleaned, name, point, points)) is not None:
            channels = Flagged.held_in(cleaned, name)
            mine = np.arange(len(channels.problems)) == (at or 0)
            along = "gauge" if cleaned[name].ndim > 1 else None
            cleaned = cleaned.assign(
                channels.set_aside(np.where(mine, why, "")).variables(name, along)
            )
    return cleaned.assign_attrs(mean_depth=np.nan) if "mean_depth" in cleaned.attrs else cleaned


def _size(span: slice) -> int:
    return int(max(span.stop - span.start, 0))


def _within(outer: slice, inner: slice) -> slice:
    return slice(outer.start + inner.start, outer.start + inner.stop)


def _overlap(one: slice, other: slice) -> slice:
    return slice(max(one.start, other.start), min(one.stop, other.stop))
