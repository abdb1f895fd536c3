"""A truth that differs from what a campaign declares, drawn from its stated uncertainties."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...pipeline.kernels.uncertainty import Z95
from ...records.deployment import Setup
from ...records.specification import CLOCK_RATE_ERROR
from ...synthetic.conditions import Ripples
from ...synthetic.streams import stream
from ...theory.base import GRAVITY
from ..config.schema import Campaign
from ..kinds import kinds

Draw = Callable[[np.random.Generator], Any]
KeyPath = tuple[Any, ...]  # names of tables and keys, and places in lists
_FURTHEST = 1.9  # in stated uncertainties, which keeps every draw within its key's range
# A stated uncertainty, the key of an effect that it sets, its centre, and how many values it has.
_EFFECTS = (
    ("gain_uncertainty", "gain.factor", 1.0, None),
    ("gain_uncertainty", "gain.factors", 1.0, 2),
    ("gain_uncertainty", "pressure_gain.factor", 1.0, None),
    ("tilt_uncertainty_deg", "mounting.tilt_deg", 0.0, None),
    ("tilt_uncertainty_deg", "mounting.roll_deg", 0.0, None),
    ("heading_uncertainty_deg", "mounting.heading_deg", 0.0, None),
    ("sound_speed_uncertainty", "sound_speed.error", 0.0, None),
    ("zero_uncertainty", "zero_offsets.offsets", 0.0, 4),
)


class HiddenKey(NamedTuple):
    """A key that the pipeline is not told, and how to draw its value."""

    label: str  # the stated uncertainty; keys that share it share a line of the error budget
    path: KeyPath
    draw: Draw


class Uncertain(Campaign):
    """A campaign whose truth each seed draws afresh."""

    drawn: tuple[tuple[str, KeyPath], ...] = ()  # the label and the path of each hidden key

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for label, _ in self.drawn if label))

    def without(self, *labels: str) -> "Uncertain":
        kept = tuple(each for each in self.drawn if each[0] not in labels)
        return self.model_copy(update={"drawn": kept})

    def realised(self, generator: Any = None) -> Campaign:
        """Plant the errors of its seed. Each has its own stream, whatever else is drawn.

        A `generator` takes the place of those streams.
        """
        campaign = Campaign.model_construct(**{k: v for k, v in self if k != "drawn"})
        for label, path, draw in _hidden_keys(self):
            value = draw(generator or stream(self.seed, "truth", label, *map(str, path[-2:])))
            if (label, path) in self.drawn:
                campaign = _with_value(campaign, path, value)
        return campaign


def uncertain(campaign: Campaign, named: Collection[str] = ()) -> Uncertain:
    """Draw each hidden key that is at its default, unless it is among the `named` dotted keys."""
    drawn = tuple(
        (label, path)
        for label, path, _ in _hidden_keys(campaign)
        if _is_default(campaign, path) and not any(_names(key, path, campaign) for key in named)
    )
    return Uncertain.model_construct(**dict(campaign), drawn=drawn)


def with_only(campaign: Campaign, names: Collection[str]) -> Campaign:
    """Return the campaign with the instruments so named, and no others."""
    kept = [n for n, each in enumerate(campaign.instrument) if each.name in names]
    changes: dict[str, Any] = {"instrument": tuple(campaign.instrument[n] for n in kept)}
    if isinstance(campaign, Uncertain):
        drawn = []
        for label, (table, n, *rest) in campaign.drawn:
            if table != "instrument":
                drawn.append((label, (table, n, *rest)))
            elif n in kept:
                drawn.append((label, (table, kept.index(n), *rest)))
        changes["drawn"] = tuple(drawn)
    return campaign.model_copy(update=changes)


def _names(key: str, path: KeyPath, campaign: Campaign) -> bool:
    """Whether a key, spelt as for --set, is the one at `path` or lies within it."""
    steps, wanted = key.split("."), [str(step) for step in path]
    if path[0] == "interval":
        steps, wanted = steps[2:] if steps[0] == "interval" else steps, wanted[2:]
    elif isinstance(path[1], int) and len(steps) > 1:
        handles = "*", str(path[1] + 1), _value_at(campaign, (*path[:2], "name"))
        wanted[1] = steps[1] if steps[1] in handles else ""
    return steps[: len(wanted)] == wanted


def _value_at(node: Any, path: KeyPath) -> Any:
    """None if there is no such key."""
    for step in path:
        node = node[step] if isinstance(step, int) else dict(node or {}).get(step)
    return node


def _is_default(campaign: Campaign, path: KeyPath) -> bool:
    """Whether the key is there, acts, and is at its default."""
    table = _value_at(campaign, path[:-1])
    keys = dict(table or {})
    if path[-1] not in keys or not keys.get("enabled", True):
        return False
    default = type(table).model_fields[path[-1]].default
    if path[0] == "instrument":
        effects = type(campaign.instrument[path[1]]).model_fields["effects"].default
        default = _value_at(effects, path[3:])
    return bool(keys[path[-1]] == default)


def _with_value(node: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    step, changed = path[0], _with_value(_value_at(node, path[:1]), path[1:], value)
    if isinstance(step, int):
        return (*node[:step], changed, *node[step + 1 :])
    return node.model_copy(update={step: changed})


def _normal(uncertainty: float, centre: float = 0.0, count: int | None = None) -> Draw:
    def draw(rng: np.random.Generator) -> Any:
        errors = np.clip(rng.normal(size=count) / Z95, -_FURTHEST, _FURTHEST)
        values = centre + uncertainty * errors
        return float(values) if count is None else tuple(values.tolist())

    return draw


def _hidden_keys(campaign: Campaign) -> Iterator[HiddenKey]:
    from ...pipeline.measurements import Measurement

    for n, setup in enumerate(campaign.instrument):
        for stated, effect, draw in _of_instrument(setup, campaign):
            label = f"{setup.name}: {stated}" if stated else ""
            yield HiddenKey(label, ("instrument", n, "effects", *effect.split(".")), draw)
    for n, housing in enumerate(campaign.housing):
        sizes = (
            ("radius", housing.radius_margin, None),
            ("position", housing.position_uncertainty, 3),
        )
        for what, size, count in sizes:
            if size:
                label = f"housing {n + 1}: {what}_uncertainty"
                yield HiddenKey(label, ("housing", n, f"{what}_error"), _normal(size, count=count))
    near_bed = {Measurement.VELOCITY_PROFILE, Measurement.VELOCITY_SAMPLES}
    if any(near_bed & set(kinds()[each.kind].processor.measures) for each in campaign.instrument):
        yield from _of_beds(campaign)


def _of_beds(campaign: Campaign) -> Iterator[HiddenKey]:
    site = campaign.site
    beds: list[KeyPath] = [("interval", n, "bed") for n, i in enumerate(campaign.interval) if i.bed]
    if len(beds) < len(campaign.intervals):
        beds.insert(0, ("bed",))
    # They stand still, which is the worst case, and the seed places them.
    ripples = Ripples(height=site.ripple_height, wavelength=site.ripple_wavelength, speed=0)
    for bed in beds:
        relaxation = _uniform(*site.relaxation_range)
        yield HiddenKey("site: relaxation_range", (*bed, "relaxation"), relaxation)
        if site.ripple_height:
            yield HiddenKey("site: ripple_height", (*bed, "ripples"), lambda rng: ripples)


def _uniform(low: float, high: float) -> Draw:
    return lambda rng: float(rng.uniform(low, high))


def _of_instrument(setup: Setup, campaign: Campaign) -> Iterator[tuple[str, str, Draw]]:
    """Yield a stated uncertainty, an effect's key that it may set, and how to draw that."""
    keys = dict(setup)
    gain, level = keys.get("gain_uncertainty", 0.0), keys.get("level_uncertainty", 0.0)
    if _value_at(setup, ("effects", "gain_drift")):
        # These effects draw each channel's own error, and have their own lines in the budget.
        yield "", "gain_drift.std", lambda rng: gain / Z95
        yield "", "zero_drift.std", lambda rng: level / Z95
        for effect in ("gain_drift", "zero_drift"):  # or pooled bursts would average them away
            yield "", f"{effect}.lasting", lambda rng: True
        # The rate matters to the period of regular waves. The clock stays as good as is stated.
        rate = min(CLOCK_RATE_ERROR, setup.clock_uncertainty / campaign.total_duration)
        yield "", "clock.drift_ppm", _normal(1e6 * rate)
        return
    for stated, effect, centre, count in _EFFECTS:
        if keys.get(stated):
            yield stated, effect, _normal(keys[stated], centre, count)
    if level and setup.specification().port_heights:
        for effect in ("pressure_drift.offset", "drift.offset"):
            yield "level_uncertainty", effect, _normal(level * campaign.site.density * GRAVITY)
    elif level:
        yield "level_uncertainty", "mounting.height", _normal(level)
    if "bin_size" in keys:  # a profiler finds the bed, but only to the nearest bin
        yield "bin_size", "mounting.height", _uniform(-keys["bin_size"] / 2, keys["bin_size"] / 2)
