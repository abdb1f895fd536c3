"""A bed profile that a campaign gives as files."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from .errors import InputError
from .settings import Settings, Several
from .source import Source
from .units import to_si


class ProfileFile(Settings):
    """`site.profile` as a table or arrays of x and the bed, or as one file of each."""

    files: Annotated[tuple[str, ...], Field(min_length=1, max_length=2), Several]
    """One table, or a file of x and then one of the bed, as a row or a column each."""
    holds: Literal["depth", "elevation"]
    """Whether the bed is given downward or upward."""
    columns: tuple[str | int, str | int] | None = None
    """The columns or variables of x and of the bed, if their names do not tell."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by number from 1."""
    units: str = "m"
    """Units of both, where the file states none."""
    still_water: float = 0.0
    """Elevation of still water above the files' datum (m)."""
    x_positive: Literal["shoreward", "seaward"] | None = None
    """Which way x grows; seaward changes its sign. Needed if the water deepens that way."""

    def read(self) -> tuple[tuple[float, float], ...]:
        """Pairs of shoreward x and still-water depth (m), from the seaward end."""
        from .readers.points import read_points  # brings in pandas, which is slow

        scale = to_si(self.units, "length")
        source = Source(files=self.files, columns=self.columns, units=self.units, sheet=self.sheet)
        x, bed = read_points(source, "units" in self.model_fields_set, self.holds)
        x = -x if self.x_positive == "seaward" else x
        depth = self.still_water + (bed if self.holds == "depth" else -bed)
        if np.sign(np.diff(x)).sum() < 0:
            x, depth = x[::-1], depth[::-1]
        if (np.diff(x) <= 0).any():
            raise InputError(
                f"{self.files[0]}: x repeats or turns back at "
                f"{abs(x[1:][np.diff(x) <= 0][0]) / scale:g}. Give one profile, in order"
            )
        if np.ptp(depth) > np.ptp(x):
            raise InputError(f"{self.files[0]}: the bed is steeper than 45°. Is x given first?")
        if depth[-1] > depth[0] and self.x_positive is None:
            raise InputError(
                f'{self.files[0]}: with holds = "{self.holds}" the water deepens as x grows. '
                'Correct `holds`, or set x_positive = "seaward" or "shoreward"'
            )
        return tuple(zip((x + 0.0).tolist(), depth.tolist(), strict=True))
