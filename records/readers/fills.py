"""Numbers that stand for a missing sample."""

import numpy as np

from ..source import Source
from .recording import Floats
from .wording import Undecided, count

_NINES = np.array([99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999])
_USUAL = np.array([*_NINES, *-_NINES, -99, -999.25, -7999, -32767, -32768, 32767])
_HUGE = 1e20  # netCDF's 9.97e36 and its kin


def blank_fills(values: Floats, source: Source, where: str, notes: list[str]) -> Floats:
    """One column, in the file's units, with NaN for its fills. `where` names the column."""
    if blanks := int(np.isnan(values).sum()):
        notes.append(f"{where}: {count(blanks, 'sample')} empty or marked as missing.")
    if source.missing is None:
        fills = _detect(values, where, notes)
    else:
        fills = np.isin(values, [_as_number(fill) for fill in source.missing])
    if fills.any():
        shown = ", ".join(f"{fill:g}" for fill in np.unique(values[fills])[:5])
        notes.append(f"{where}: took {count(int(fills.sum()), 'sample')} of {shown} as missing.")
    return np.where(fills, np.nan, values)


def _as_number(fill: float | str) -> float:
    try:
        return float(str(fill).replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def _detect(values: Floats, where: str, notes: list[str]) -> np.ndarray:
    """A usual fill counts as one only well clear of the data: 999 hPa is also a pressure."""
    fills = np.abs(values) >= _HUGE
    usual = np.isin(values, _USUAL)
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
