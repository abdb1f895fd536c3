"""The shortest burst that holds the longest waves which a study asks for.

A trial cannot show this need. Its truth is that of the same burst, which lacks those waves too.
"""

import math
from collections.abc import Iterable, Iterator

from ...records.deployment import Setup
from ...records.printing import number
from ..config.schema import Campaign
from ..preflight.expectations import seas_of
from ..preflight.sheet import PERIODS
from .schema import Wanted

_LONG_WAVES = ("long_hm0", "incoming_hm0", "outgoing_hm0")  # all below half the peak frequency
_GROUPS = 25  # peak periods in the longest of them that matters, as 250 s is to a swell of 10 s


def longest_period(wanted: Wanted, setup: Setup, campaign: Campaign) -> float:
    """Return the longest period (s) that a quantity covers; 0 if nothing states one."""
    if wanted.longest_period:
        return wanted.longest_period
    options = dict(setup.processing)
    edges, band = options.get("band_edges"), options.get("band")
    if edges and edges[0] and "infragravity" in wanted.quantity:
        return 1 / edges[0]
    if edges and wanted.quantity in _LONG_WAVES:
        peak = min(levels[0].peak for levels in seas_of(campaign).values())
        return 1 / max(peak / _GROUPS, edges[0])
    return 1 / band[0] if band and band[0] else 0.0


def too_short(campaign: Campaign, quantities: Iterable[Wanted]) -> tuple[float, str]:
    """Return the share of the needed length that the worst burst has, up to 1, and why in words."""
    return min(_short_bursts(campaign, quantities), default=(1.0, ""))


def _short_bursts(campaign: Campaign, quantities: Iterable[Wanted]) -> Iterator[tuple[float, str]]:
    for wanted in quantities:
        if not math.isfinite(wanted.need):
            continue
        named = [setup for setup in campaign.instrument if setup.name == wanted.instrument]
        for setup in named or campaign.instrument:  # a row's result needs all its instruments
            period = longest_period(wanted, setup, campaign)
            if setup.burst_duration < PERIODS * period * (1 - 1e-9):
                yield (
                    setup.burst_duration / (PERIODS * period),
                    f"the bursts of {setup.name} last {setup.burst_duration:g} s, but "
                    f"{wanted.label} has periods up to {number(period)} s, which need "
                    f"{number(PERIODS * period, 4)} s",
                )
