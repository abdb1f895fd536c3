"""Missing values, valid ranges, packing and quality flags, by the rules of CF."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ..wording import quote
from .archive import Archive, Variable

_FAILURE = re.compile(
    r"(?i)(.*_)?(bad|fail(s|ed|ure)?|invalid|error|spike|rejected|out_of_(range|water))(_.*)?"
)
_MILDER = re.compile(r"(?i)(^|_)(not?|probabl[ey]|possibl[ey]|potential(ly)?|\w*correct\w+)(_|$)")


def decoded(stored: np.ndarray, attrs: Mapping[str, Any], where: str) -> np.ndarray:
    """The numbers that a variable stands for, with NaN for the missing ones.

    Writers often give an attribute more precision than its variable has, so each is rounded to the
    variable's type before they are compared.
    """
    packing = {key: attrs[key] for key in ("scale_factor", "add_offset") if key in attrs}
    for key, value in packing.items():
        if np.asarray(value).dtype.kind not in "fiu" or np.size(value) != 1:
            raise InputError(
                f"{where} has {key} = {quote(value)}, which must be one number, and not text. "
                "Correct the attribute."
            )
    signed = stored.dtype
    if str(attrs.get("_Unsigned")).lower() == "true" and signed.kind == "i":
        stored = stored.astype(signed.str.replace("i", "u"))

    def numbers(key: str, like: np.ndarray) -> np.ndarray:
        given = _numbers(attrs.get(key, ()))
        if like.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return given.astype(like.dtype)
        wrapped = like.dtype != signed and given.dtype.kind == "i"
        return given.astype(like.dtype) if wrapped else given

    values = stored.astype(np.result_type(stored, np.float32))
    if packing:
        values = values * packing.get("scale_factor", 1) + packing.get("add_offset", 0)
    missing = np.zeros(stored.shape, bool)
    for key in ("_FillValue", "missing_value"):
        missing |= np.isin(stored, numbers(key, stored))
    for key, sides in {"valid_range": "<>", "valid_min": "<", "valid_max": ">"}.items():
        # Limits that have the type of the unpacked values are in their units.
        unpacked = packing and signed.kind in "iu" and np.asarray(attrs.get(key)).dtype.kind == "f"
        held = values if unpacked else stored
        for side, limit in zip(sides, numbers(key, held), strict=False):
            missing |= held < limit if side == "<" else held > limit
    return np.where(missing, np.nan, values)


def _numbers(attribute: Any) -> np.ndarray:
    """An attribute's numbers, even if they are written as text: "1, 2, 4" or "1b 2b"."""
    given = np.ravel(attribute)
    if given.dtype.kind in "fiu":
        return given
    text = " ".join(given.astype(str))
    return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text), float)


def failure_flags(
    archive: Archive, variable: Variable, notes: list[str]
) -> Iterator[tuple[Variable, Callable[[np.ndarray], np.ndarray]]]:
    """Its quality flags that go sample by sample, each with a test for failure."""
    group = variable.name[: variable.name.rfind(".") + 1]
    for name in variable.says("ancillary_variables").replace(",", " ").split():
        flag = archive.variables.get(group + name)
        if not (flag and flag.dims == variable.dims):
            continue
        values, masks = (_numbers(flag.attrs.get(key, ())) for key in ("flag_values", "flag_masks"))
        meanings = " ".join(np.ravel(flag.attrs.get("flag_meanings", "")).astype(str))
        bad = [
            (values[n] if len(values) else None, int(masks[n]) if len(masks) else None)
            for n, word in enumerate(meanings.replace(",", " ").split())
            if _FAILURE.fullmatch(word) and not _MILDER.search(word)
            if n < min(filter(None, (len(values), len(masks))), default=0)
        ]
        if bad:
            yield flag, partial(_failed, bad)
        elif len(values) or len(masks):
            notes.append(
                f"{archive.path.name}: did not use {quote(flag.name)}, as none of its "
                f"flag_meanings, {quote(meanings)}, says bad or failed."
            )


def _failed(bad: list[tuple[Any, int | None]], flags: np.ndarray) -> np.ndarray:
    known = np.isfinite(flags)
    whole, failed = np.where(known, flags, 0).astype(np.int64), np.zeros(flags.shape, bool)
    for value, mask in bad:
        bits = flags if mask is None else whole & mask
        failed |= bits != 0 if value is None else bits == value
    return failed & known
