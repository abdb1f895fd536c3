"""How long an instrument's memory and battery last on its schedule."""

from collections.abc import Iterator

from ...records.deployment import Setup
from ..config.schema import Campaign
from .base import Expected

_DAY = 86400.0
SUPPLIES = ("memory", "battery")


def days_needed(setup: Setup, campaign: Campaign) -> float:
    if setup.endurance and setup.endurance.days:
        return setup.endurance.days
    last = setup.burst_start(setup.burst_count(campaign.total_duration) - 1)
    return (last + setup.burst_duration - setup.first_burst) / _DAY


def endurance(setup: Setup, campaign: Campaign) -> Iterator[Expected]:
    """For each supply whose figures are known. In a row, each sensor has its own."""
    if not (has := setup.endurance):
        return
    duty = setup.burst_duration / (setup.burst_interval or setup.burst_duration)
    cells = len(setup.ranges()) if hasattr(setup, "ranges") else 0
    written = setup.rate * (has.sample_bytes + cells * has.cell_bytes) + has.second_bytes
    days = {}
    if has.memory_mb:
        days["memory"] = 1e6 * has.memory_mb / (duty * written) / _DAY
    if has.battery_wh and has.power_w:
        days["battery"] = has.battery_wh / (duty * has.power_w + (1 - duty) * has.sleep_w) / 24
    elif has.battery_wh or has.power_w:
        missing = f"not known; give endurance.{'power_w' if has.battery_wh else 'battery_wh'}"
        yield Expected("battery", "battery lasts", float("nan"), "days", detail=missing)
    needed = days_needed(setup, campaign)
    for name, lasts in days.items():
        short = f"The deployment takes {needed:.3g} days." * (lasts < needed * (1 - 1e-9))
        yield Expected(name, f"{name} lasts", lasts, "days", short)


def shortage(campaign: Campaign) -> tuple[float, str]:
    """The share of the deployment that every supply lasts, and in words the first to run out."""
    found = [
        (
            each.value / needed,
            f"the {each.name} of {setup.name} lasts {each.value:.3g} of {needed:.3g} days",
        )
        for setup in campaign.instrument
        for each in endurance(setup, campaign)
        if each.warning
        for needed in [days_needed(setup, campaign)]
    ]
    return min(found, default=(1.0, ""))
