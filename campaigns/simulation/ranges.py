"""Warnings for a campaign whose simulated sea lacks some of the physics of the real one."""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from ...synthetic.conditions import Conditions, Stretch, steady_stretches
from ...synthetic.seas import Span
from ...theory import phase_speed, ranges
from ...theory.base import KARMAN
from ..config.schema import Campaign
from .flow import conditions_of, with_model

_MOST_STATES = 50
_NONLINEAR = 'give a site.profile with beach.model = "nonlinear"'


def range_warnings(campaign: Campaign) -> list[str]:
    """Warnings on what the simulated sea lacks. Every verb that simulates shows them.

    On a profile, the campaign may be too long for the nonlinear sea. Over a plane bed, an
    interval's waves may be outside the range of a theory.
    """
    if campaign.site.profile:
        return _profile_warnings(with_model(campaign))
    conditions = conditions_of(campaign)
    starts = accumulate((each.duration for each in conditions), initial=0.0)
    return [
        f"{interval.name}: {warning}" if len(conditions) > 1 else warning
        for interval, each, start in zip(campaign.intervals, conditions, starts, strict=False)
        for warning in _warnings(each, _highest_regime(campaign, each, start))
    ]


def _profile_warnings(campaign: Campaign) -> list[str]:
    found, conditions = campaign.beach.warnings if campaign.beach else [], conditions_of(campaign)
    if not campaign.nonlinear:
        if any(any(each.wind) or each.current.friction_velocity for each in conditions):
            found.append(
                "The linear sea has no currents, so [wind] and [current] have no effect. To get "
                'them, set beach.model = "nonlinear".'
            )
    elif campaign.beach and campaign.beach.end == "wall" and any(c.sea.oblique for c in conditions):
        found.append(
            "In the nonlinear sea, oblique waves stand before a wall with the nodes of straight "
            "ones, which are too close together by a factor of cos θ. The linear sea with "
            "beach.short_wave_reflection has them in their true places."
        )
    return found


def _highest_regime(campaign: Campaign, conditions: Conditions, start: float = 0) -> ranges.Regime:
    """Of the highest sea in an interval that starts then, at the lowest tide that it may meet."""
    stretches = steady_stretches([conditions], campaign.state_duration)
    count = 2 if conditions.sea.nominal_height else _MOST_STATES  # a file's sea may peak anywhere
    chosen = np.unique(np.linspace(0, len(stretches) - 1, count).astype(int))
    regimes = (_regime(stretches[n], start, campaign.tide.amplitude) for n in chosen)
    return max(regimes, key=lambda each: np.nan_to_num(each.relative_height))


def _regime(stretch: Stretch, start: float, ebb: float) -> ranges.Regime:
    conditions = stretch.conditions
    sea, depth = conditions.sea, conditions.depth - ebb
    if sea.random:
        sea = sea.model_copy(update={"random_amplitudes": False})
    span = Span(start + stretch.start, stretch.duration, depth)
    lines = sea.lines(span, np.random.default_rng(0))  # the phases are not used
    size = np.abs(lines.amplitude)
    if not size.any():
        return ranges.Regime()
    height = 2 * size.sum() if _regular(conditions) else math.sqrt(8) * np.linalg.norm(size)
    peak = float(np.average(lines.frequency, weights=(size / size.max()) ** 8))

    current, z0 = conditions.current, conditions.bed.z0 or depth
    speed = current.friction_velocity / KARMAN * max(math.log(depth / z0) - 1, 0)
    along = speed * abs(math.cos(math.radians(current.direction_deg - sea.direction_deg)))
    return ranges.Regime.of(float(stretch.scale * height), peak, depth)._replace(
        doppler=along / float(phase_speed(peak, depth))
    )


def _regular(conditions: Conditions) -> bool:
    return conditions.sea.kind in ("regular", "bichromatic")


def _warnings(conditions: Conditions, regime: ranges.Regime) -> Iterator[str]:
    sea = conditions.sea
    linear = ranges.REGULAR if _regular(conditions) else ranges.LINEAR
    if why := linear.exceeded(regime):
        yield f"{why} Real waves would break, and over a plane bed these do not; {_NONLINEAR}."
    why = ranges.SECOND_ORDER.exceeded(regime)
    if why and sea.bound_waves and not sea.shaped:
        yield (
            f"{why} The harmonics and the skewness come out too large; set sea.skewness, or "
            f"{_NONLINEAR}."
        )
    if why := ranges.NO_CURRENT.exceeded(regime):
        yield (
            f"{why} The waves change in length by about that share. The correction of pressure "
            "for depth allows for it only beside a current meter, and other theories do not."
        )
