"""The units that a file states, held against those that the source declares."""

import re

from ..errors import InputError
from ..source import Source
from ..units import Dimension, recognise
from .wording import Undecided

# A unit with its datum or a remark: "m above MSL", "dbar, absolute", "mAHD".
_QUALIFIED = re.compile(r"(\S+?)(?:[ ,;_]+[(+]?[A-Za-z]{2}[\w .,()]*|(?<=m)[A-Z]{2,}\d*)")
# Gauge numbers, positions, and the marks of a unit that was left blank.
_NO_UNIT = re.compile(r"(?i)[\W\d]*|[a-z]{2,}[ _#.]*\d+|.*[=@].*|-?[\d.,]+ ?\w+|none|unknown|n/?a")
# Units of a raw signal, of another quantity, or of a pressure that `recognise` does not convert.
_OTHER_UNITS = re.compile(
    r"[mµμuk]?V(dc|DC)?|mA|(?i:(milli)?volts?|counts?|psu|ntu|celsius|kelvin|(°|deg\w*) ?[cf]"
    r"|(mm|cm|m|in|ft) ?(hg|h2o|wc)|[cµμu]bars?|psf|(kgf?|lbf?|k?n)/(cm|m|in|ft)\^?[2²])"
)


class HeadOfWater(InputError):
    """A pressure was wanted, and the file has a length, in these `units`."""

    units: str


def known_unit(text: str) -> str | None:
    """The unit of length, velocity or pressure that a file's words name, if any."""
    text = text.strip()[:80]
    qualified = _QUALIFIED.fullmatch(text)
    # "in flume" and "bar crest" are places.
    bare = [qualified[1]] if qualified and qualified[1].lower() not in ("in", "bar") else []
    return next(filter(recognise, [text, text.removeprefix("in "), *bare]), None)


def dimension_of(text: str) -> Dimension | None:
    found = recognise(known_unit(text) or "")
    return found[0] if found else None


def is_unit(text: str, in_its_place: bool) -> bool:
    """Whether words state a unit, known or not. Where units belong, nearly any word does."""
    if known_unit(text) or _OTHER_UNITS.fullmatch(text[:80]):
        return True
    return in_its_place and not _NO_UNIT.fullmatch(text[:80])


def own_units(where: str, stated: str, key: str, dimension: Dimension) -> str:
    """The `stated` units, for a source that leaves out `key`."""
    units = known_unit(stated)
    found = recognise(units or "")
    if not (units and found):
        says = f'is in "{stated[:40]}", which is not known' if stated else "states no units"
        raise InputError(f"{where} {says}. Set `{key}` to the unit of {dimension} that it is in.")
    head = (dimension, found[0]) == ("pressure", "length")
    if found[0] == dimension or (head and key == "pressure_units"):
        return units
    message = f"{where} is in {units}, which is not a {dimension}. Check `columns` and `{key}`."
    if not head:
        raise InputError(message)
    error = HeadOfWater(message)
    error.units = units
    raise error


def check_stated(says: str, stated: str, source: Source, key: str, notes: list[str]) -> None:
    """Refuse a file that `says` it is in other units than `key`, unless a scale converts them.

    Words that are not known as a unit may be a remark, so there the declared units hold.
    """
    declared, scale_key = getattr(source, key), key.replace("units", "scale")
    found, wanted = recognise(known_unit(stated) or ""), recognise(declared)
    if found == wanted or not wanted:
        return
    scales, conflict = getattr(source, scale_key), f'{says}, but {key} = "{declared}".'
    if found and found[0] == wanted[0]:
        # A small correction of the gain must not hide a factor of 100.
        if not (scales and all(0.5 < abs(each) * wanted[1] / found[1] < 2 for each in scales)):
            raise InputError(
                f'{conflict} Set {key} = "{known_unit(stated)}", or correct the file if it is '
                "wrong."
            )
    elif not (scales or recognise(stated) or _OTHER_UNITS.fullmatch(stated[:80])):
        notes.append(f"{says}. Took it to be in {declared}, as declared.")
        return
    elif found and not scales:
        raise InputError(
            f"{conflict} Choose `columns` that hold a {wanted[0]}, or correct the file if it is "
            "wrong."
        )
    elif not scales:
        raise Undecided(
            f"{conflict} Give the `{scale_key}` that turns its numbers into {declared} (1 if they "
            "are that already), or choose other `columns`.",
            **{scale_key: 1.0},
        )
    notes.append(f"Turned numbers in {stated[:40]} into {declared} with `{scale_key}`.")
