"""What an instrument's stand-ins could not know, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....records.printing import number, percent
from ...simulation.ranges import range_warnings
from ...studies.options import as_text
from ...studies.uncertainties import uncertain
from ..scores import BUILT_IN, ChainScore
from .likely import Tried
from .sea import TAIL_SLOPES
from .stand_in import StandIn

_BREAKING = 0.35  # Hm0 over the depth
_HARMLESS = 1e-4  # share of the variance
_MUCH_CUT = 0.95  # share of a burst that is analysed


def unknowns(tried: Sequence[Tried], scores: Sequence[ChainScore]) -> list[str]:
    """Those of the most typical burst come first."""
    stand_ins = [each.stand_in for each in tried]
    lines = [*_unseen_waves(stand_ins), _calibration(stand_ins[0])]
    for stand_in in stand_ins:
        lines += [*_of_the_sea(stand_in), *_of_the_record(stand_in, len(scores) > 1)]
    if surf := [each.burst.label for each in stand_ins if _breaks(each)]:
        lines.append(
            f"Breaking waves, as in {surf[0]}. On a plane bed the stand-in has at most their "
            "skewness and asymmetry, so the errors may be larger. Give site.profile."
        )
    lines += (range_warnings(stand_ins[0].campaign(0)) if stand_ins[0].beach else [])[:2]
    lines.append(
        "Faults that the record does not show, such as a wrong height, rate or unit. The "
        "spikes and gaps are the record's own, but they fall on other waves."
    )
    scored = {each.result for score in scores if score.chain == BUILT_IN for each in score.likely}
    given = dict.fromkeys(name for each in stand_ins for name in each.burst.results)
    if untested := [name for name in given if name not in scored]:
        lines.append(f"The errors of {', '.join(untested)}, of which they are no test.")
    if len(stand_ins[0].burst.deployment.instruments) > 1:
        lines.append("The other instruments. Results that need two of them are not scored.")
    return list(dict.fromkeys(filter(None, lines)))


def _unseen_waves(stand_ins: Sequence[StandIn]) -> Iterator[str]:
    seas = [each.sea for each in stand_ins if not each.sea.calm and np.isnan(each.sea.period)]
    if not seas:
        return
    shares = [1 - (sea.hm0 / sea.waves(False).nominal_height) ** 2 for sea in seas]
    if max(shares) < _HARMLESS:
        return
    worst = seas[int(np.argmax(shares))]
    low, high = TAIL_SLOPES
    yield (
        f"Waves above {number(worst.frequency[-1], 2)} Hz, which the sensor does not see. The "
        f"spectrum was continued with a slope of −{low:g} to −{high:g}, which gives them up to "
        f"{percent(max(shares))} of the variance. A wind sea there would add to the errors."
    )


def _calibration(stand_in: StandIn) -> str:
    stated = dict(stand_in.emulator)
    drawn = {label.rpartition(": ")[2] for label in uncertain(stand_in.campaign(0)).labels}
    if "gain_drift" in dict(stated.get("effects", {})):
        drawn |= {"gain_uncertainty", "level_uncertainty"}
    stated = {key: value for key, value in stated.items() if key in drawn and key != "bin_size"}
    stated |= {f"site.{key}": value for key, value in stand_in.site if key in drawn}
    if not stated:
        return ""
    keys = ", ".join(f"{key} = {as_text(value)}" for key, value in stated.items())
    return f"The true calibration and mounting. Their errors follow {keys}. Set what you know."


def _breaks(stand_in: StandIn) -> bool:
    if stand_in.beach or stand_in.sea.calm:
        return False
    depth = stand_in.site.depth_at(stand_in.burst.x[stand_in.observed.point])
    return bool(stand_in.sea.waves(False).nominal_height > _BREAKING * depth)


def _of_the_sea(stand_in: StandIn) -> Iterator[str]:
    observed, sea, burst = stand_in.observed, stand_in.sea, stand_in.burst
    has_flow = np.isfinite(observed.current)
    if sea.calm:
        yield "Any waves: none stand clear of the noise, so results on waves are not scored."
    if np.isnan(burst.depths[observed.point]):
        yield "The depth. The water was taken to be deep."
    if not has_flow:
        angles = "as [sea] gives them" if sea.direction_deg or sea.spread_deg else "straight ashore"
        yield f"The waves' direction and the current. The waves run {angles}, in still water."
    if observed.signal == "pressure" and not has_flow:
        yield "A current along the waves changes the pressure's correction for depth."
    if np.isnan(observed.reflection) and not (stand_in.beach or sea.calm):
        yield "Reflection, and long waves that are bound to wave groups. The stand-in has neither."
    if has_flow and stand_in.beach:
        yield "The current. The waves and any [wind] drive it, and it is not the measured one."
    if has_flow and np.isnan(observed.dissipation):
        yield "The turbulence. It follows from the current and the waves, by the law of the wall."
    if has_flow and np.isnan(observed.z0):
        yield f"The bed's roughness. It was taken as z0 = {number(sea.z0)} m."
    if has_flow and not burst.deployment.housings:
        yield "The frame's effect on the flow. Declare its parts as [[housing]]."
    if burst.gauge:
        yield (
            "The bed between the gauges. Each has a level bed of its own, so results of the whole "
            "row are not scored, and a chain gets one gauge at a time."
        )


def _of_the_record(stand_in: StandIn, has_chain: bool) -> Iterator[str]:
    burst, raw = stand_in.burst, stand_in.burst.raw
    if burst.tracks_surface:
        yield "The speed of sound. An error of 10 m/s in it puts the tracked heights out by 0.7%."
    if burst.corrected_before:
        yield "How its pressure was turned into a surface. Results from that are not scored."
    if "heading" in raw and (dict(burst.setup).get("compass") or "beam_velocity" in raw):
        yield "The errors of a frame that leans or sways. In the stand-in it is upright and still."
    if raw.sizes["time"] < _MUCH_CUT * burst.whole.sizes["time"]:
        chain = " Your chain meets the rest only in the real record." if has_chain else ""
        yield f"The parts of a burst that were left out, and whether the right ones were.{chain}"
