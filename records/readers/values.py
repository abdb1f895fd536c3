"""From the numbers in a file to values in SI: units, fill values and calibration."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension, pressure_scale, recognise, to_si
from .recording import Floats, Piece, Undecided, count, quote

# The key that declares the units of each quantity. "" is the instrument's main quantity.
UNIT_KEYS = {"": "units", "pressure": "pressure_units"}
# A unit with its datum or a remark: "m above MSL", "dbar, absolute", "mAHD".
_QUALIFIED = re.compile(r"(\S+?)(?:[ ,;_]+[(+]?[A-Za-z]{2}[\w .,()]*|(?<=m)[A-Z]{2,}\d*)")
# Gauge numbers, positions, and the marks of a unit that was left blank.
_NO_UNIT = re.compile(r"(?i)[\W\d]*|[a-z]{2,}[ _#.]*\d+|.*[=@].*|-?[\d.,]+ ?\w+|none|unknown|n/?a")
# Units of a raw signal, of another quantity, or of a pressure that `recognise` does not convert.
_OTHER_UNITS = re.compile(
    r"[mµμuk]?V(dc|DC)?|mA|(?i:(milli)?volts?|counts?|psu|ntu|celsius|kelvin|(°|deg\w*) ?[cf]"
    r"|(mm|cm|m|in|ft) ?(hg|h2o|wc)|[cµμu]bars?|psf|(kgf?|lbf?|k?n)/(cm|m|in|ft)\^?[2²])"
)
_NINES = np.array([99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999])
_TOPS = 2.0 ** np.array([15, 23, 31, 63])  # of the whole-number types with a sign
_LIMITS = [*-_TOPS, *(1 - _TOPS), *(_TOPS - 1), *(2 * _TOPS - 1)]
# A float of single precision, or one written with seven digits, holds those of 32 bits only nearly.
_ROUNDED = [2.0**31, 2.0**32, 2.147484e9, -2.147484e9, 4.294967e9]
_USUAL_FILLS = np.unique([*_NINES, *-_NINES, -99, -999.25, -7999, -6999, *_LIMITS, *_ROUNDED])
_FAR, _FEWEST_VALUES = 30, 8  # times the range of the other values, if there are so many
_SEA_BIRD = -9.99e-29
_HUGE = 1e20  # netCDF's 9.97e36 and the like


class HeadOfWater(InputError):
    """A pressure was wanted, and the file has a length, in these `units`."""

    def __init__(self, message: str, units: str = "") -> None:
        super().__init__(message)
        self.units = units


def find_units(
    quantity: str, where: str, stated: str, source: Source, dimension: Dimension, notes: list[str]
) -> tuple[str, float]:
    """The units of one series, and their size in SI: the source's, or else the `stated` ones."""
    if quantity in ("height", "range"):
        return "", _coordinate_size(quantity, where, stated, source, notes)
    if quantity == "surface_range":
        return "", _coordinate_size("range", where, stated, source, notes)
    if quantity not in UNIT_KEYS:
        return "", 1.0
    key = UNIT_KEYS[quantity]
    if quantity == "pressure":
        units = source.setting(key) or _require_units(where, stated, key, "pressure")
        return units, pressure_scale(units)
    units = source.units or _require_units(where, stated, key, dimension)
    return units, to_si(units, dimension)


def _require_units(where: str, stated: str, key: str, dimension: Dimension) -> str:
    units, found = known_unit(stated), dimension_of(stated)
    if not units:
        says = f'is in "{stated[:40]}", which is not known' if stated else "states no units"
        raise InputError(f"{where} {says}. Set `{key}` to the unit of {dimension} that it is in.")
    head = (dimension, found) == ("pressure", "length")
    if found == dimension or (head and key == "pressure_units"):
        return units
    message = f"{where} is in {units}, which is not a {dimension}. Check `columns` and `{key}`."
    raise HeadOfWater(message, units) if head else InputError(message)


def _coordinate_size(key: str, where: str, stated: str, source: Source, notes: list[str]) -> float:
    declared, units = source.setting(f"{key}_units"), known_unit(stated)
    if declared and units and recognise(units) != recognise(declared):
        raise InputError(f'{where} is in {units}, but {key}_units = "{declared}". Remove the key.')
    if not (declared or stated):
        notes.append(f"Took each {key} to be in metres. `{key}_units` sets another unit.")
        return 1.0
    if not declared and dimension_of(stated) != "length":
        raise InputError(f"{where} is in {quote(stated)}, which is no length. Set `{key}_units`.")
    return to_si(declared or units, "length")


def known_unit(text: str) -> str:
    """The unit of length, velocity or pressure that a file's words name, or else ""."""
    text = text.strip()[:80]
    spellings = [text, text.removeprefix("in ")]
    qualified = _QUALIFIED.fullmatch(text)
    if qualified and qualified[1].lower() not in ("in", "bar"):  # "in flume" is a place
        spellings.append(qualified[1])
    return next((each for each in spellings if recognise(each)), "")


def dimension_of(text: str) -> Dimension | None:
    found = recognise(known_unit(text))
    return found[0] if found else None


def is_unit(text: str, in_its_place: bool) -> bool:
    """Whether words state a unit, known or not. Where units belong, nearly any word does."""
    if known_unit(text) or _OTHER_UNITS.fullmatch(text[:80]):
        return True
    return in_its_place and not _NO_UNIT.fullmatch(text[:80])


def check_stated_units(where: str, stated: str, source: Source, key: str, notes: list[str]) -> None:
    """Refuse `stated` units that differ from those of `key`, unless a scale converts them.

    Words that are not known as a unit may be a remark, so there the declared units hold.
    """
    declared, scale_key = source.setting(key), key.replace("units", "scale")
    found, wanted = recognise(known_unit(stated)), recognise(declared or "")
    if found == wanted or not wanted:
        return
    says = f"{where} is in {quote(stated)[1:-1]}"
    scales, conflict = source.setting(scale_key), f'{says}, but {key} = "{declared}".'
    if found and found[0] == wanted[0]:
        # A small correction of the gain must not hide a factor of 100.
        if not (scales and all(0.5 < abs(each) * wanted[1] / found[1] < 2 for each in scales)):
            raise InputError(
                f'{conflict} Set {key} = "{known_unit(stated)}", or correct the stated units.'
            )
    elif not (scales or recognise(stated) or _OTHER_UNITS.fullmatch(stated[:80])):
        notes.append(f"{says}. Took it to be in {declared}, as declared.")
        return
    elif found and not scales:
        raise InputError(
            f"{conflict} Choose `columns` that hold a {wanted[0]}, or correct the stated units."
        )
    elif not scales:
        raise Undecided(
            f"{conflict} Give the `{scale_key}` that turns its numbers into {declared} (1 if they "
            "are that already), or choose other `columns`.",
            **{scale_key: 1.0},
        )
    notes.append(f"Turned numbers in {stated[:40]} into {declared} with `{scale_key}`.")


def note_blanks(values: Floats, where: str, notes: list[str]) -> None:
    if blanks := int(np.isnan(values).sum()):
        notes.append(f"{where}: {count(blanks, 'sample')} empty or marked as missing.")


def blank_fills(values: Floats, source: Source, where: str, notes: list[str]) -> Floats:
    """Put NaN for the fill values of one series, in the file's units. `where` names the series."""
    if source.missing is None:
        fills = _detect_fills(values, where, notes)
    else:
        fills = np.isin(values, [_as_number(fill) for fill in source.missing])
    if not fills.any():
        return values
    shown = ", ".join(f"{fill:g}" for fill in np.unique(values[fills])[:5])
    notes.append(f"{where}: took {count(int(fills.sum()), 'sample')} of {shown} as missing.")
    return np.where(fills, np.nan, values)


def _as_number(fill: float | str) -> float:
    try:
        return float(str(fill).replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def _detect_fills(values: Floats, where: str, notes: list[str]) -> np.ndarray:
    """A usual fill counts as one only well clear of the data: 999 hPa is also a pressure."""
    fills = (np.abs(values) >= _HUGE) | np.isclose(values, _SEA_BIRD, 1e-6, 0)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    usual = np.isin(values, _USUAL_FILLS[(low <= _USUAL_FILLS) & (high >= _USUAL_FILLS)])
    if not usual.any():
        return fills | _far_outside(np.where(fills, np.nan, values))
    others = values[~(usual | fills | np.isnan(values))]
    if not others.size:
        return fills | usual
    low, high = others.min(), others.max()
    for fill in np.unique(values[usual]):
        found = values == fill
        if max(low - fill, fill - high) > (high - low) / 2:
            fills |= found
            continue
        # Within the data's range, a fill shows by being far commoner than any value near it.
        near = others[np.abs(others - fill) <= (high - low) / 10]
        commonest = np.unique(near, return_counts=True)[1].max(initial=1)
        if found.sum() > 4 * commonest:
            raise Undecided(
                f"{where} holds {fill:g} {found.sum()} times, within reach of its other values. "
                f"Set missing = [{fill:g}] if it marks a missing sample, or missing = [] if not.",
                missing=[float(fill)],
            )
        if fill <= -999:
            notes.append(
                f"{where}: kept {count(int(found.sum()), 'sample')} of {fill:g}, which is within "
                f"reach of the other values. Set missing = [{fill:g}] if it is a fill."
            )
    return fills


def _far_outside(values: Floats) -> np.ndarray:
    """Any other fill, such as a scaled one, is one value very far from all the rest, but not 0."""
    known = values[np.isfinite(values)]
    low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
    rest = known[(known > low) & (known < high)]
    fills = np.zeros(len(values), bool)
    if len(np.unique(rest[:1000])) < _FEWEST_VALUES:
        return fills
    for end, gap in ((low, rest.min() - low), (high, high - rest.max())):
        found = values == end
        if end and gap > (_FAR if found.sum() > 1 else _FAR**2) * np.ptp(rest):
            fills |= found
    return fills


def calibrate(piece: Piece, source: Source, file: int = 0, files: int = 1) -> Piece:
    """Apply `scale` and `offset`. If each of several `files` is one channel, `file` says which."""
    values, first = piece.values, 0
    sizes = {"": len(piece.names), **piece.extras}
    if "pressure" not in sizes and any(map(source.setting, ("pressure_scale", "pressure_offset"))):
        raise InputError(
            f"{piece.path}: no pressure is read, so `pressure_scale` and `pressure_offset` "
            "have no effect. Name it in `pressure`, or remove them."
        )
    for quantity, size in sizes.items():
        rows, first = slice(first, first + size), first + size
        prefix = f"{quantity}_" if quantity else ""
        if source.setting(f"{prefix}scale") or source.setting(f"{prefix}offset"):
            own = slice(file * size, (file + 1) * size)
            scale = _for_each_channel(source, f"{prefix}scale", 1.0, size * files)[own]
            offset = _for_each_channel(source, f"{prefix}offset", 0.0, size * files)[own]
            values = values.copy()
            values[rows] = scale[:, None] * values[rows] + (offset * piece.sizes[rows])[:, None]
    return replace(piece, values=values)


def _for_each_channel(source: Source, key: str, default: float, channels: int) -> Floats:
    numbers = source.setting(key) or (default,)
    if len(numbers) not in (1, channels):
        raise InputError(
            f"`{key}` has {len(numbers)} numbers for {count(channels, 'channel')}. Give one "
            "number, or one for each channel."
        )
    return np.broadcast_to(numbers, channels)
