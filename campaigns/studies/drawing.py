"""A truth that differs from what a campaign declares, drawn from its stated uncertainties."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...instruments.wave_gauges import WaveGauges
from ...pipeline.systematic.margins import Z95
from ...records.deployment import Setup
from ...records.setups.adv import AdvSetup
from ...records.setups.cdp import CdpSetup
from ...records.setups.ldv import LdvSetup
from ...records.setups.pressure import Port
from ...synthetic.ripples import Ripples
from ...synthetic.streams import stream
from ...theory.base import GRAVITY
from ..config.schema import Campaign

Draw = Callable[[np.random.Generator], Any]
Path = tuple[str | int, ...]
_FURTHEST = 1.9  # in stated uncertainties, which keeps every draw within its key's range


@dataclass(frozen=True)
class Source:
    """One hidden key of a campaign, and how to draw its value."""

    label: str  # the stated uncertainty; keys that share it share a line of the error budget
    path: Path
    draw: Draw


class Uncertain(Campaign):
    """A campaign whose truth each seed draws afresh."""

    drawn: tuple[tuple[str, Path], ...] = ()  # the label and the path of each source

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for label, _ in self.drawn if label))

    def without(self, *labels: str) -> "Uncertain":
        kept = tuple(each for each in self.drawn if each[0] not in labels)
        return self.model_copy(update={"drawn": kept})

    def realised(self) -> Campaign:
        """With the errors of its seed planted. Each has its own stream, whatever else is drawn."""
        campaign = Campaign.model_construct(**{k: v for k, v in self if k != "drawn"})
        for source in _sources(self):
            if (source.label, source.path) in self.drawn:
                rng = stream(self.seed, "truth", source.label, *map(str, source.path[-2:]))
                campaign = _planted(campaign, source.path, source.draw(rng))
        return campaign


def uncertain(campaign: Campaign, named: Collection[str] = ()) -> Uncertain:
    """Draw each hidden key that is at its default, unless it is among the `named` dotted keys."""
    drawn = tuple(
        (source.label, source.path)
        for source in _sources(campaign)
        if _free(campaign, source.path) and not any(_names(k, source.path, campaign) for k in named)
    )
    return Uncertain.model_construct(**dict(campaign), drawn=drawn)


def _names(key: str, path: Path, campaign: Campaign) -> bool:
    """Whether a key, spelt as for --set, is the one at `path` or lies within it."""
    steps, wanted = key.split("."), [str(step) for step in path]
    if path[0] == "interval":
        steps, wanted = steps[2 * (steps[0] == "interval") :], wanted[2:]
    elif isinstance(path[1], int) and len(steps) > 1:
        name = getattr(_at(campaign, path[:2]), "name", None)
        wanted[1] = steps[1] if steps[1] in ("*", str(path[1] + 1), name) else ""
    return steps[: len(wanted)] == wanted


def _at(node: Any, path: Path) -> Any:
    return reduce(
        lambda n, step: n[step] if isinstance(step, int) else getattr(n, step), path, node
    )


def _free(campaign: Campaign, path: Path) -> bool:
    """Whether the key is there, acts, and is at its default."""
    try:
        table = _at(campaign, path[:-1])
    except AttributeError:  # a plug-in has its own effects
        return False
    if path[-1] not in type(table).model_fields or not getattr(table, "enabled", True):
        return False
    usual = type(table).model_fields[path[-1]].default
    if path[0] == "instrument":
        usual = _at(type(_at(campaign, path[:2])).model_fields["effects"].default, path[3:])
    return bool(_at(table, path[-1:]) == usual)


def _planted(node: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    step, changed = path[0], _planted(_at(node, path[:1]), path[1:], value)
    if isinstance(step, int):
        return (*node[:step], changed, *node[step + 1 :])
    return node.model_copy(update={step: changed})


def _normal(uncertainty: float, about: float = 0.0, count: int | None = None) -> Draw:
    def draw(rng: np.random.Generator) -> Any:
        values = about + uncertainty * np.clip(rng.normal(size=count) / Z95, -_FURTHEST, _FURTHEST)
        return float(values) if count is None else tuple(values.tolist())

    return draw


def _sources(campaign: Campaign) -> Iterator[Source]:
    for n, setup in enumerate(campaign.instrument):
        for key, hidden, draw in _of_instrument(setup, campaign.site.density):
            if getattr(setup, key, True):
                path: Path = ("instrument", n, "effects", *hidden.split("."))
                yield Source(key and f"{setup.name}: {key}", path, draw)
    for n, housing in enumerate(campaign.housing):
        for what, size, count in (
            ("radius", housing.radius_margin, None),
            ("position", housing.position_uncertainty, 3),
        ):
            if size:
                label = f"housing {n + 1}: {what}_uncertainty"
                yield Source(label, ("housing", n, f"{what}_error"), _normal(size, count=count))
    if any(isinstance(setup, CdpSetup | LdvSetup) for setup in campaign.instrument):
        own: list[Path] = [
            ("interval", n) for n, interval in enumerate(campaign.interval) if interval.bed
        ]
        shared = [()] * (len(own) < len(campaign.intervals))
        yield from _of_beds(campaign, [*shared, *own])


def _of_beds(campaign: Campaign, places: Sequence[Path]) -> Iterator[Source]:
    site = campaign.site
    # They stand still, which is the worst case, and the seed places them.
    ripples = Ripples(height=site.ripple_height, wavelength=site.ripple_wavelength, speed=0)
    for place in places:
        yield Source(
            "site: relaxation_range",
            (*place, "bed", "relaxation"),
            lambda rng: float(rng.uniform(*site.relaxation_range)),
        )
        if site.ripple_height:
            yield Source("site: ripple_height", (*place, "bed", "ripples"), lambda rng: ripples)


def _of_instrument(setup: Setup, density: float) -> Iterator[tuple[str, str, Draw]]:
    """The key that states an uncertainty, the effect's key that it sets, and how to draw that."""
    gain, level, tilt, heading, sound, zero = (
        getattr(setup, f"{name}_uncertainty{unit}", 0.0)
        for name, unit in (
            *(("gain", ""), ("level", ""), ("tilt", "_deg"), ("heading", "_deg")),
            *(("sound_speed", ""), ("zero", "")),
        )
    )
    if isinstance(setup, WaveGauges):
        # These effects draw each gauge's own error, and have their own lines in the budget.
        yield "", "gain_drift.std", lambda rng: gain / Z95
        yield "", "zero_drift.std", lambda rng: level / Z95
        return
    for key, hidden, size, about, count in (
        ("gain_uncertainty", "gain.factor", gain, 1.0, None),
        ("gain_uncertainty", "gain.factors", gain, 1.0, 2),
        ("gain_uncertainty", "pressure_gain.factor", gain, 1.0, None),
        ("tilt_uncertainty_deg", "mounting.tilt_deg", tilt, 0.0, None),
        ("tilt_uncertainty_deg", "mounting.roll_deg", tilt, 0.0, None),
        ("heading_uncertainty_deg", "mounting.heading_deg", heading, 0.0, None),
        ("sound_speed_uncertainty", "sound_speed.error", sound, 0.0, None),
        ("zero_uncertainty", "zero_offsets.offsets", zero, 0.0, 4),
    ):
        if size:
            yield key, hidden, _normal(size, about, count)
    if level and isinstance(setup, Port):
        hidden = "pressure_drift.offset" if isinstance(setup, AdvSetup) else "drift.offset"
        yield "level_uncertainty", hidden, _normal(level * density * GRAVITY)
    elif level:
        yield "level_uncertainty", "mounting.height", _normal(level)
    if isinstance(setup, CdpSetup):  # it finds the bed, but only to the nearest bin
        half = setup.bin_size / 2
        yield "bin_size", "mounting.height", lambda rng: float(rng.uniform(-half, half))
