"""What linear theory says before a search simulates: each choice's flaws, and where sensors go."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...instruments.base import Emulator
from ...pipeline.engine.cache import fingerprint
from ...pipeline.kernels.reflection import SINGULAR
from ...records.errors import InputError
from ...theory import wavenumber
from ...theory.base import GRAVITY, Array, ratio
from ...theory.transect import travel_phase
from ..config.schema import Campaign
from ..kinds.linear_sea import LinearSea
from ..kinds.predictions import cover
from ..preflight.expectations import (
    burst_bytes,
    clearance,
    on_a_moving_bed,
    predictor_of,
    seas_of,
    shortage,
)
from ..simulation.flow import emulators_of
from ..truth.row import ROW
from .burst_length import too_short
from .options import NAMED
from .space import Choice, Condition, Space
from .uncertainties import with_only

# Warnings that bear on only a few quantities, so that the simulation must judge.
_MILD = ("dof", "resolution", "u_bins_in_layer", "blocking_w")
# Noise averages out of a mean.
_MEANS = ("undertow", "u_mean", "v_mean", "w_mean", "mean_level", "mean_depth")


class Screened(NamedTuple):
    choice: Choice
    cost: float  # the user's, or else megabytes: of one burst, in a climate
    flawed: float  # the share of the conditions in which the worst instrument has a warning
    flaw: str  # the commonest
    lasts: float  # the share of the deployment, up to 1
    shortage: str
    burst_share: float  # of the length that the longest waves need, up to 1


@dataclass
class Theory:
    """The preflight in each of a search's conditions. It keeps what it has worked out."""

    space: Space

    def __post_init__(self) -> None:
        self._seas: dict[str, list[LinearSea]] = {}
        self._flaws: dict[str, set[str]] = {}

    def seas(self, campaign: Campaign, condition: Condition) -> list[LinearSea]:
        """In a climate one, at its level. Otherwise one for each interval and state of the tide."""
        key = _sea_fingerprint(campaign, condition)
        if key not in self._seas:
            levels = list(seas_of(campaign).values())
            self._seas[key] = [sea for some in levels for sea in some]
            if self.space.study.climate:
                self._seas[key] = [replace(levels[0][0], level=self.space.level(condition))]
        return self._seas[key]

    def screened(self, choice: Choice, keys: list[str], names: list[str]) -> Screened:
        """Of the instruments so named, and the cost of those keys. It may raise InputError."""
        space, time = self.space, defaultdict[tuple[str, str], float](float)
        cases = space.conditions[-1].case + 1
        for condition in space.conditions:
            campaign = space.campaign(choice, condition)
            for emulator in emulators_of(with_only(campaign, names)):
                if found := self._flaws_of(emulator, campaign, condition):
                    for flaw in ("", *found):  # the empty name stands for any flaw
                        time[emulator.name, flaw] += condition.weight / cases
        usual = with_only(space.campaign(choice), names)
        flaws = {key: share for key, share in time.items() if key[1]}
        flaw = max(flaws, key=flaws.__getitem__)[1] if flaws else ""
        cost = self._cost(choice, keys, usual)
        wanted = [each for each in space.wanted if each.instrument in (*names, ROW)]
        flawed, burst_share = max(time.values(), default=0), too_short(usual, wanted)[0]
        return Screened(choice, cost, flawed, flaw, *shortage(usual), burst_share)

    def _flaws_of(self, emulator: Emulator, campaign: Campaign, condition: Condition) -> set[str]:
        unscheduled = emulator.model_copy(update={"burst_interval": None})
        key = fingerprint([_sea_fingerprint(campaign, condition), unscheduled])
        if key not in self._flaws:
            wanted = [w.quantity for w in self.space.wanted if w.instrument in (emulator.name, ROW)]
            mild = (*_MILD, "noise") if all(name in _MEANS for name in wanted) else _MILD
            seas = self.seas(campaign, condition)
            self._flaws[key] = {flaw for waves in seas for flaw in _flaws(emulator, waves, mild)}
        return self._flaws[key]

    def _cost(self, choice: Choice, keys: list[str], campaign: Campaign) -> float:
        study = self.space.study
        if study.has_costs:
            named = (o.cost or 0 for o in study.option if o.name == choice[NAMED])
            priced = (key for key in keys if key in study.cost)
            return sum(named) + sum(study.cost[k][study.vary[k].index(choice[k])] for k in priced)
        megabytes = 0.0
        for emulator in emulators_of(campaign):
            bursts = 1 if study.climate else emulator.burst_count(campaign.total_duration)
            megabytes += bursts * burst_bytes(emulator) / 1e6
        return megabytes


def _flaws(emulator: Emulator, waves: LinearSea, mild: tuple[str, ...]) -> list[str]:
    if clearance(emulator, waves) <= 0:
        return ["out of the water"]
    try:
        found = list(predictor_of(emulator).predict(emulator, waves))
        found += on_a_moving_bed(emulator, waves, 0.0)  # each sea stands for one level of the tide
    except InputError as error:
        return [str(error)]
    return [each.meaning for each in found if each.warning and each.name not in mild]


def _sea_fingerprint(campaign: Campaign, condition: Condition) -> str:
    return fingerprint([with_only(campaign, []), condition.phase])


Merit = Callable[[Array], Array]  # of layouts as (layout, sensor) numbers of places; low is good
Seas = list[tuple[float, LinearSea]]  # with the share of the time of each
_OFFERED = 3  # layouts that go on to the simulation
_NEARLY = 1.1  # times the best merit, for a layout to be among them
_STARTS = 12
_BANDS = 40
_OF_REFLECTION = ("reflect", "incident", "transmi", "energy_loss", "beach_reflection")
_CLEARANCE = 2  # depths from a structure, over which its near field dies away


def layouts(theory: Theory, key: str) -> tuple[list[list[Any]], str]:
    """The best few values for a key with a count, and in words how they were chosen."""
    space = theory.space
    values, count = np.array(space.axes[key], float), space.counts[key]
    names = space.names_of(space.owner_of(key) or "")
    wanted = {each.quantity for each in space.wanted if each.instrument in (*names, ROW)}
    seas = [
        (condition.weight, waves)
        for condition in space.conditions
        for waves in theory.seas(space.campaign(space.start, condition), condition)
    ]
    merit, how = None, "spread evenly, or closer toward either end"
    if key.endswith(".x") and count > 1 and any(n.startswith(_OF_REFLECTION) for n in wanted):
        usable = [_wet(waves, values, 0) & _clear(waves, values) for _, waves in seas]
        allowed = np.flatnonzero(np.all(usable, axis=0))
        if len(allowed) >= count:
            sides = 1 if all(name.startswith(_OF_REFLECTION[:2]) for name in wanted) else 2
            merit = _noise_gain(seas, values[allowed], sides)
            how = "placed to tell incident from reflected waves in the worst of the seas"
    elif key.endswith(".x") and seas[0][1].site.profile:
        setup = with_only(space.campaign(space.start), names).instrument[0]
        height = max(setup.specification().heights, default=0)
        wet = np.array([_wet(waves, values, height) for _, waves in seas])
        dry_time = np.average(~wet, axis=0, weights=[weight for weight, _ in seas])
        spare = (1 - space.study.climate.share) / 2 if space.study.climate else 0
        if len(allowed := np.flatnonzero(dry_time <= spare)) >= count:
            merit = _gaps(seas, values[allowed], wet[:, allowed], wanted)
            how = "placed so that straight lines between them best follow the cross-shore change"
    if merit is None:
        along = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
        room = len(values) - count
        spaced = (np.rint(room * a) + np.arange(count) for a in (along, along**2, along**0.5))
        found = list(dict.fromkeys(tuple(each.astype(int)) for each in spaced))
    else:
        best = _exchanged(merit, len(allowed), count)
        found = [tuple(allowed[list(each)]) for each in best]
        if seas[0][1].site.structure:
            how += f", and {_CLEARANCE} depths or more from the structure"
        elif len(allowed) < len(values):
            how += f", from {values[allowed[0]]:g} to {values[allowed[-1]]:g} m where they stay wet"
    return [[space.axes[key][n] for n in each] for each in found], how


def _wet(waves: LinearSea, x: Array, height: float) -> Array:
    if waves.site.bed_change:  # it may be set over the highest bed
        height += waves.site.bed_change[1]
    return np.array(
        [waves.depth(at) > height and not cover(waves, at, height).warning for at in x],
        bool,
    )


def _clear(waves: LinearSea, x: Array) -> Array:
    """A mask of the places that are far enough from any structure."""
    if not waves.site.structure:
        return np.ones(len(x), bool)
    (front, back), gap = waves.site.structure, _CLEARANCE * waves.conditions.depth
    return (x <= front - gap) | (x >= back + gap)


def _exchanged(merit: Merit, places: int, count: int) -> list[tuple[int, ...]]:
    """From several starts, move one sensor at a time to its best place (Fedorov's exchange)."""
    rng, found = np.random.default_rng(0), dict[tuple[int, ...], float]()
    for _ in range(_STARTS):
        layout, least, moved = np.sort(rng.choice(places, count, replace=False)), np.inf, True
        while moved:
            moved = False
            for sensor in range(count):
                rest = np.delete(layout, sensor)
                free = np.setdiff1d(np.arange(places), rest)
                tried = np.sort(np.column_stack([np.tile(rest, (len(free), 1)), free]), axis=1)
                merits = merit(tried).round(9)
                if merits.min() < least:
                    layout, least, moved = tried[merits.argmin()], merits.min(), True
        found[tuple(layout.tolist())] = least
    # Over a level bed, a shifted or mirrored layout is the same one.
    distinct = {value: layout for layout, value in sorted(found.items(), reverse=True)}
    return [distinct[v] for v in sorted(distinct) if v <= _NEARLY * min(distinct)][:_OFFERED]


def _noise_gain(seas: Seas, x: Array, sides: int) -> Merit:
    """How much least squares amplifies the gauges' errors, over the spectrum of the worst sea.

    With two `sides`, it is the sum of that before the structure and that behind it.
    """
    parts = []
    for _, waves in seas:
        frequency, variance, peak = waves.frequency, waves.variance, waves.peak
        inside = (frequency >= peak / 2) & (frequency <= 2 * peak)
        weight, edges = np.histogram(frequency[inside], _BANDS, weights=variance[inside])
        first = np.histogram(frequency[inside], edges, weights=(frequency * variance)[inside])[0]
        depth = np.array([waves.depth(at) for at in x])
        turn = np.exp(2j * travel_phase(x, depth, first[weight > 0] / weight[weight > 0]))
        parts.append((weight[weight > 0] / weight.sum(), turn, 2 * np.pi / wavenumber(peak, depth)))

    def on_one_side(layouts: Array, side: Array) -> Array:
        gains, there = [], side[layouts]
        first = np.take_along_axis(layouts, there.argmax(axis=1)[:, None], axis=1)
        for weight, turn, wavelength in parts:
            # The pipeline takes the gauges within a wavelength of the first.
            used = there & (x[layouts] - x[first] <= wavelength[first])
            count = used.sum(-1).clip(0.5)
            resolution = 1 - np.abs((turn[:, layouts] * used).sum(-1) / count) ** 2
            lost = (resolution < SINGULAR) | (count < 1)
            gains.append(weight @ np.where(lost, 10, 1 / resolution.clip(SINGULAR)) / count)
        return np.max(gains, axis=0) + 0.1 * np.mean(gains, axis=0)

    masks = seas[0][1].site.sides(x)[:sides]
    return lambda layouts: np.sum([on_one_side(layouts, side) for side in masks], axis=0)


def _gaps(seas: Seas, x: Array, wet: Array, wanted: set[str]) -> Merit:
    """The rms error of interpolating between the sensors, over the rms change of each quantity."""
    curves = np.array([_curves(waves, x, wanted) for _, waves in seas])  # (sea, quantity, x)
    weight = np.array([w for w, _ in seas])[:, None, None] * wet[:, None]
    change = curves - curves.mean(axis=-1, keepdims=True)
    size = np.sum(weight * change**2, axis=(0, 2), keepdims=True)
    weight = (
        ratio(np.broadcast_to(weight, curves.shape), size, 0.0).reshape(-1, len(x))
        / curves.shape[1]
    )
    curves = curves.reshape(-1, len(x))

    def merit(layouts: Array) -> Array:
        passed = (layouts[:, :, None] <= np.arange(len(x))).sum(axis=1)
        left, right = (
            np.take_along_axis(layouts, (passed + side).clip(0, layouts.shape[1] - 1), axis=1)
            for side in (-1, 0)
        )
        if wanted <= {"undertow", "u_mean"}:  # it fades offshore, so no sensor need go there
            left = np.where(passed, left, 0)
        along = ratio(x - x[left], x[right] - x[left], 0.0)
        missed = curves[:, left] * (1 - along) + curves[:, right] * along - curves[:, None]
        return np.sqrt(np.einsum("cx,clx->l", weight, missed**2))

    return merit


def _curves(waves: LinearSea, x: Array, wanted: set[str]) -> list[Array]:
    """Across the shore, something in proportion to each quantity. Most follow the height."""
    long = any(
        name.startswith(("long", "incoming", "outgoing")) or "infra" in name for name in wanted
    )
    carried = waves.carried(long_waves=long)
    power, split = np.abs(carried.elevation_lines(x)) ** 2, carried.lines.split
    height, level = np.sqrt(8 * power[:, split:].sum(axis=1)), carried.mean_level(x)
    depth = np.maximum(np.array([waves.depth(at) for at in x]) + level, height.clip(1e-3))
    k = wavenumber(waves.peak, depth)
    # Ruessink, Ramaekers & van Rijn (2012), for the size and the phase of the waves' shape.
    ursell = np.maximum(3 / 8 * height * k / (k * depth) ** 3, 1e-6)
    shape = 0.857 / (1 + np.exp((-0.471 - np.log10(ursell)) / 0.297))
    turn = np.pi / 2 * (np.tanh(0.815 / ursell**0.672) - 1)
    known = {
        ("infragravity", "long", "incoming", "outgoing"): np.sqrt(power[:, 1:split].sum(axis=1)),
        ("mean_level", "mean_depth", "setup"): level,
        ("undertow", "u_mean"): height**2 * GRAVITY * k / (waves.peak * depth),
        ("skewness",): shape * np.cos(turn),
        ("asymmetry",): shape * np.sin(turn),
    }
    return [
        next((curve for words, curve in known.items() if any(w in name for w in words)), height)
        for name in sorted(wanted) or ["hm0"]
    ]
