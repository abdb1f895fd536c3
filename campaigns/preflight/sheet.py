"""The deployment sheet: what to take to the beach, to place and to set each instrument."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np

from ...instruments.base import Emulator
from ...pipeline.report.tables import write_csv
from ...pipeline.results import without_empty_columns
from ...records.deployment import Endurance
from ...records.printing import number
from ..config.schema import Campaign
from ..simulation.flow import emulators_of
from ..store.report import Section
from .expectations import DAY, days_needed, endurance

SHEET = "deployment.csv"
PERIODS = 7  # of the longest wave in a burst, so that a spectrum's segment holds about one
_BLANK = "–"


def sheet_sections(campaign: Campaign) -> list[Section]:
    """Return the sheet as two tables: where each point goes, and how each instrument is set."""
    emulators, site = emulators_of(campaign), campaign.site
    places = [row for each in emulators for row in _places(each, campaign)]
    settings = [_settings(each, campaign) for each in emulators]
    where = [
        "The position x is shoreward. Depths are below mean water level, and heights are above the "
        "bed as you find it."
    ]
    if not site.bed_change:
        where.append("Give site.bed_change to be warned of burial and drying.")
    if site.shoreward_deg is None:
        where.append("Give site.shoreward_deg, latitude and longitude for bearings and positions.")
    if any(each.specification().port_heights for each in emulators):
        where.append("Survey each pressure port's level, and the bed's, on setting and recovery.")
    how = ["Set every clock to UTC. On recovery, note how far each is ahead, for clock_drift_ppm."]
    if unknown := [row["instrument"] for row in settings if _BLANK in _supplies(row)]:
        how.append(f"For memory and battery, complete `endurance` of {', '.join(unknown)}.")
    return [
        Section("Deployment sheet: places", without_empty_columns(places), where),
        Section("Deployment sheet: settings", without_empty_columns(settings), how),
    ]


def write_sheet(campaign: Campaign, folder: Path) -> None:
    """Write the sheet as one table, with a row for each point."""
    rows = without_empty_columns(
        [
            place | _settings(each, campaign)
            for each in emulators_of(campaign)
            for place in _places(each, campaign)
        ]
    )
    write_csv(folder / SHEET, rows[0], (map(_cell, row.values()) for row in rows))


def _cell(text: str) -> str | Decimal:
    """A number stays a number in a spreadsheet, with all the digits of a latitude."""
    if re.fullmatch(r"[-−]?\d+(\.\d+)?", text):
        return Decimal(text.replace("−", "-"))
    return "" if text == _BLANK else text


def _places(emulator: Emulator, campaign: Campaign) -> Iterator[dict[str, str]]:
    instrument, site, keys = emulator.specification(), campaign.site, dict(emulator)
    places, tide = instrument.x or (0.0,), campaign.tide.amplitude
    first = campaign.intervals[0]  # whose survey is the one on the day of setting
    survey = site.model_copy(update={"depth": first.depth, "slope_deg": first.slope_deg})

    def at_point(values: object, point: int) -> tuple[float, ...]:
        """One of a row's values, or all of a single point's, such as the heights of a traverse."""
        every = () if values is None else tuple(np.ravel(np.asarray(values, float)))
        return every[point : point + 1] if len(every) == len(places) > 1 else every

    for point, x in enumerate(places):
        depth = float(survey.depth_at(x))
        row = {"instrument": emulator.name, "x (m)": number(x, 6)}
        row["y (m)"] = number(instrument.y, 6) if instrument.y else _BLANK
        position = site.position_of(x, instrument.y)
        for name, degrees in zip(("latitude", "longitude"), position, strict=True):
            row[f"{name} (°)"] = f"{degrees:.6f}" if np.isfinite(degrees) else _BLANK
        row["expected depth (m)"] = number(round(depth, 3))
        row["at low to high water (m)"] = _depths(depth - tide, depth + tide)
        if site.bed_change:
            fall, rise = site.bed_change
            row["with the bed's change (m)"] = _depths(depth - tide - rise, depth + tide - fall)
        heights, ports = (at_point(z, point) for z in (instrument.heights, instrument.port_heights))
        row["height (m)"] = ", ".join(map(number, heights)) or _BLANK
        row["port's height (m)"] = number(ports[0]) if ports and ports != heights else _BLANK
        headings = at_point(keys.get("heading_deg"), point)
        row["heading"] = _heading(headings[0], site.shoreward_deg) if headings else "any"
        yield row


def _depths(least: float, greatest: float) -> str:
    if least == greatest:
        return _BLANK
    return " to ".join(number(round(d, 2)) if d > 0 else "dry" for d in (least, greatest))


def _heading(angle: float, shoreward: float | None) -> str:
    """`angle` is anticlockwise from shoreward, and a compass turns the other way."""
    if shoreward is not None:
        return f"{(shoreward - angle) % 360:g}° true"
    return f"{angle:g}° left of shoreward" if angle else "shoreward"


def _settings(emulator: Emulator, campaign: Campaign) -> dict[str, str]:
    keys, days = dict(emulator), days_needed(emulator, campaign)
    supply = emulator.endurance or Endurance()
    duration, interval = emulator.burst_duration, emulator.burst_interval
    row = {
        "instrument": emulator.name,
        "model": emulator.preset or emulator.specification().label,
        "rate (Hz)": number(emulator.rate, 6),
        "burst (s)": number(duration, 6),
        "samples": str(emulator.burst_samples),
        "every (s)": number(interval, 6) if interval and interval > duration else "continuous",
        "longest period (s)": number(duration / PERIODS),
        "velocity range (m/s)": number(keys.get("velocity_range") or math.nan),
        "days": number(days),
    }
    # The clock that is simulated, and any drift that is declared, by the end of the deployment.
    clock = dict(keys.get("effects") or {}).get("clock")
    ppm = emulator.clock_drift_ppm + (clock.drift_ppm if clock and clock.enabled else 0)
    row["clock drift (s)"] = number(abs(ppm) * 1e-6 * days * DAY or math.nan, 2)
    lasts = {each.name: each.value for each in endurance(emulator, campaign)}
    sizes = ("memory", supply.memory_mb or 0, "MB"), ("battery", supply.battery_wh or 0, "Wh")
    for name, size, units in sizes:
        used = size * days / lasts.get(name, math.nan)
        known = math.isfinite(used)
        row[f"{name} ({units})"] = f"{number(used)} of {number(size, 4)}" if known else _BLANK
        row[f"{name} lasts (days)"] = number(lasts.get(name, math.nan))
    return row


def _supplies(row: dict[str, str]) -> tuple[str, str]:
    return row["memory (MB)"], row["battery (Wh)"]
