"""What a chain may answer for one burst, and the truth that each answer is compared with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context
from ...records.errors import InputError
from ...records.settings import unknown
from ...theory.base import Array
from ..truth.definition import Truth

FLAGGED = "flagged"


@dataclass(frozen=True)
class Key:
    """The answer key of one burst."""

    reference: Truth
    record: xr.Dataset  # the truth, as written
    known: dict[str, Array]  # all that is known of the burst
    faults: dict[str, Array]  # masks, false throughout where `counted` is not true
    counted: Array  # the samples on which flags are judged

    @classmethod
    def of(
        cls, raw: xr.Dataset, truth: xr.Dataset, reference: Truth, context: Context[Any]
    ) -> Self:
        known = {name: np.asarray(v) for name, v in reference.truth(raw, truth, context).items()}
        planted = truth.get("faults", xr.zeros_like(truth["time"], int))
        bits = known.get("faults", planted.values)
        exempt = np.asarray(known.get("exempt", False))
        counted = np.broadcast_to(~exempt.T, bits.shape[::-1]).T
        meanings = planted.attrs.get("flag_meanings", "").split()
        faults = {name: (bits >> n & 1 == 1) & counted for n, name in enumerate(meanings)}
        return cls(reference, truth, known, faults, counted)

    @property
    def values(self) -> dict[str, Array]:
        names = [*self.reference.series, *self.reference.quantities]
        return {name: self.known[name] for name in names if name in self.known}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        masks = [FLAGGED, *(f"{FLAGGED}_{fault}" for fault in self.faults)]
        shapes = {name: values.shape for name, values in self.values.items()}
        return shapes | dict.fromkeys(masks, self.counted.shape)

    def spoiling(self, series: str, fault: str) -> Array:
        """Where a fault reaches a series, as (row, time)."""
        mask, sources = np.atleast_2d(self.faults[fault]), self.reference.series[series].sources
        return np.asarray(mask[sources(self.record)].any(axis=0)) if sources else mask

    def fitted(self, answer: Any, chain: str) -> dict[str, Array]:
        """A chain's answer in the truth's shapes. None is no answer."""
        if answer is None:
            return {}
        if isinstance(answer, xr.Dataset):
            answer = answer.data_vars
        shapes = self.shapes
        if not isinstance(answer, Mapping):
            raise InputError(
                f"{chain} must return a dict or a Dataset, not {type(answer).__name__}. "
                f"Its names may be: {', '.join(shapes)}"
            )
        return {
            n: _fitted(given, shapes[n], chain, n) for n, given in answer.items() if n in shapes
        }

    def unknown(self, answer: Mapping[Any, Any] | None) -> list[str]:
        """A remark on each of a chain's results that cannot be scored."""
        shapes = self.shapes
        remarks = (unknown("result", str(n), shapes) for n in answer or () if n not in shapes)
        return [remark.rpartition(" Choose from")[0] for remark in remarks]


def _fitted(given: Any, shape: tuple[int, ...], chain: str, name: str) -> Array:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        array: Array = np.squeeze(np.ma.filled(np.ma.asarray(given, float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{chain}: {name} must be real numbers, not {given!r:.60}") from None
    bare = tuple(size for size in shape if size != 1)
    if array.shape != bare and array.shape[::-1] == bare:
        array = array.T
    if array.shape != bare:
        raise InputError(
            f"{chain}: {name} has shape {np.shape(given)}, and must have {shape}. Keep every "
            "sample and channel of the raw record, with NaN where there is no answer"
        )
    array = np.where(np.isfinite(array), array, np.nan).reshape(shape)
    if not name.startswith(FLAGGED):
        return array
    if not np.isin(array[np.isfinite(array)], (0, 1)).all():
        raise InputError(f"{chain}: {name} must be true or 1 on a bad sample, and else false or 0")
    return array == 1
