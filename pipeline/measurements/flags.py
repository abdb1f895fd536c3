"""Quality flags.

A processed variable X comes with X_flag (QARTOD), X_reason (what touched each sample) and
X_problem (why a whole channel gives no numbers; empty if it does).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag, auto
from typing import Any

import numpy as np
import xarray as xr

from ...records.layout import ATTRIBUTES, bit_flags
from ...theory.base import Array

QARTOD = {"pass": 1, "not_evaluated": 2, "suspect": 3, "fail": 4, "missing": 9}


class Reason(IntFlag):
    """What quality control found in a sample. A sample may have several reasons at once.

    A processed variable X has them as bits in `X_reason`. UNWRAPPED, FILLED and SHORT_BURST only
    mark a sample. With any other reason, its QARTOD flag is "fail" or "missing", unless it was
    filled. TOO_FEW_VALID marks a stretch that is left out, such as a gap that is too long to fill.

    Examples
    --------
    >>> from seatrial.campaigns.extending import Reason
    >>> Reason.SPIKE in Reason(288)
    True
    """

    # The bits are part of the file format, so add new ones at the end.

    MISSING = auto()
    LOW_CORRELATION = auto()
    BED_ECHO = auto()
    UNWRAPPED = auto()
    AMBIGUOUS = auto()
    SPIKE = auto()
    OUT_OF_RANGE = auto()
    FLAT_LINE = auto()
    FILLED = auto()
    SHORT_BURST = auto()
    SET_ASIDE = auto()
    DRY = auto()
    IN_BED = auto()
    SATURATED = auto()
    INCONSISTENT = auto()
    TOO_FEW_VALID = auto()


REASON_NAMES = [str(reason.name).lower() for reason in Reason]
CALM = "no waves behind the structure"  # a problem that a wall is expected to give
_REJECTED = ~(Reason.UNWRAPPED | Reason.SHORT_BURST | Reason.FILLED)


@dataclass(frozen=True)
class Flagged:
    """Series with their quality flags. Start with `Flagged.of`; each method returns a new one.

    Parameters
    ----------
    values : ndarray
        The series, as (channel, time).
    reasons : ndarray of int32
        The bits of `Reason` for each sample.
    problems : ndarray of str
        For each channel, why it gives no numbers. The text is empty if it does.

    Examples
    --------
    >>> from seatrial.campaigns.extending import Flagged, Reason
    >>> series = Flagged.of(np.array([[0.1, 9.0, 0.2]]))
    >>> series.rejected(series.values > 5, Reason.OUT_OF_RANGE).values
    array([[0.1, nan, 0.2]])
    """

    values: Array
    reasons: Array
    problems: Array

    @classmethod
    def of(cls, values: Array) -> "Flagged":
        """Copy `values` (channel, time), and flag those that are not finite as missing."""
        unmarked = cls(values, np.zeros(values.shape, np.int32), np.full(len(values), "", object))
        return unmarked.rejected(~np.isfinite(values), Reason.MISSING)

    @classmethod
    def joined(cls, parts: Iterable["Flagged"]) -> "Flagged":
        """Join the channels of all the parts."""
        fields = zip(*((part.values, part.reasons, part.problems) for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    @classmethod
    def held_in(cls, record: xr.Dataset, name: str) -> "Flagged":
        """Read the variable `name` and its flags from a processed record."""
        values, reasons = (np.atleast_2d(record[name + end].values) for end in ("", "_reason"))
        return cls(values, reasons, np.atleast_1d(record[f"{name}_problem"].values).astype(object))

    def channel(self, index: int) -> "Flagged":
        """Pick one channel."""
        return Flagged(self.values[[index]], self.reasons[[index]], self.problems[[index]])

    def marked(self, where: Array | bool, reason: Reason) -> "Flagged":
        """Add a reason to the samples at which `where` is true, and keep their values."""
        if not np.count_nonzero(where):
            return self
        return Flagged(self.values, self.reasons | where * np.int32(reason), self.problems)

    def rejected(self, where: Array, reason: Reason) -> "Flagged":
        """Add a reason to those samples, and make them NaN. The raw record still has them."""
        values = self.values.astype(np.result_type(self.values, np.nan), "C")
        np.copyto(values, np.nan, where=where)
        return Flagged(values, self.marked(where, reason).reasons, self.problems)

    def set_aside(self, problems: Array | list[str]) -> "Flagged":
        """Give each channel its entry of `problems`, unless it has a problem already."""
        if not any(problems) and not any(self.problems):
            return self
        merged = np.where(self.problems == "", np.array(problems, object), self.problems)
        reasons = self.marked((merged != "")[:, None], Reason.SET_ASIDE).reasons
        return Flagged(self.values, reasons, merged)

    def variables(self, name: str, channel: str | None) -> dict[str, tuple[Any, ...]]:
        """Return `name` and its three variables of flags, for `make_record`.

        `channel` names the dimension of the channels. It is None for a single series.
        """
        dims, pick = ((channel,), slice(None)) if channel else ((), 0)
        described = ATTRIBUTES.get(name, {"long_name": name})  # a plug-in's may not be in the table
        attributes = described | {"ancillary_variables": f"{name}_flag {name}_reason"}
        flags = {
            "long_name": f"quality of {name}",
            "standard_name": "quality_flag",
            "flag_values": np.array(list(QARTOD.values()), np.int8),
            "flag_meanings": " ".join(QARTOD),
        }
        reasons = bit_flags(f"what quality control found in {name}", REASON_NAMES, np.int32)
        problem = {"long_name": f"why {name} gives no numbers"}
        return {
            name: ((*dims, "time"), self.values[pick], attributes),
            f"{name}_flag": ((*dims, "time"), self._qartod()[pick], flags),
            f"{name}_reason": ((*dims, "time"), self.reasons[pick], reasons),
            f"{name}_problem": (dims, self.problems.astype(str)[pick], problem),
        }

    def _qartod(self) -> Array:
        def has(reason: Reason) -> Array:
            return (self.reasons & int(reason)) != 0

        flags = np.full(self.reasons.shape, QARTOD["pass"], np.int8)
        if not self.reasons.any():
            return flags
        flags[has(Reason.SHORT_BURST)] = QARTOD["suspect"]
        flags[has(_REJECTED)] = QARTOD["fail"]
        flags[has(Reason.FILLED) & ~has(Reason.SET_ASIDE)] = QARTOD["suspect"]
        flags[has(Reason.MISSING) & ~has(Reason.FILLED)] = QARTOD["missing"]
        return flags


def flagged(record: xr.Dataset, name: str, reasons: Reason) -> Array:
    """Which samples of a processed variable have any of these reasons."""
    return (record.variables[f"{name}_reason"].values & int(reasons)) != 0


def usable(record: xr.Dataset, name: str) -> Array:
    """A processed variable's values, with NaN throughout each channel that has a problem."""
    values = record.variables[name].values
    values = values.astype(np.result_type(values, np.nan), "C")
    values[record.variables[f"{name}_problem"].values != ""] = np.nan
    return values


@dataclass(frozen=True)
class Tally:
    """What quality control did to one burst."""

    samples: int
    touched: tuple[int, ...]  # for each Reason
    channels: int
    problems: tuple[tuple[str, str], ...]  # channel, problem

    @classmethod
    def of(cls, record: xr.Dataset) -> "Tally":
        touched, samples, channels, problems = np.zeros(len(Reason), int), 0, 0, []
        names = map(str, record.data_vars)
        for name in [n.removesuffix("_reason") for n in names if n.endswith("_reason")]:
            reasons = record.variables[f"{name}_reason"].values
            problem = record.variables[f"{name}_problem"]
            marked = reasons[reasons != 0]
            if len(marked):
                touched += [np.count_nonzero(marked & int(reason)) for reason in Reason]
            samples, channels = samples + reasons.size, channels + problem.size
            faulty = np.argwhere(problem.values != "")
            labels = {dim: record[dim].values for dim in problem.dims if len(faulty)}
            for index in map(tuple, faulty):
                place = [f"{d} {labels[d][i]}" for d, i in zip(problem.dims, index, strict=True)]
                problems.append((", ".join([name, *place]), str(problem.values[index])))
        return cls(samples, tuple(map(int, touched)), channels, tuple(problems))
