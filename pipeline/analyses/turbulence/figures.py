"""The figure of a profile's dissipation."""

from typing import Any

import numpy as np
import xarray as xr

from ...interfaces import Context
from ...plotting import (
    BLUE,
    INK,
    VERMILION,
    TitledFigure,
    legend_above,
    log_axis,
    observed,
    panels,
    plain,
)
from ..figures import turbulence_spectrum


def profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    along = "height" if "height" in results.dims else "cell"
    answers = results.interval_dissipation.notnull().astype(int)
    answers += results.interval_structure_dissipation.notnull()
    if not answers.any():
        return None
    interval = int(answers.sum(along).argmax("interval"))
    at, best = results.isel(interval=interval), answers.isel(interval=interval).values
    place = at["height" if along == "height" else "range"]
    fullest = np.flatnonzero(best == best.max())
    one = at.isel({along: fullest[len(fullest) // 2]})

    figure, axes = panels(1, 3, 3.2)
    profile, spectrum, structure = axes.flat
    for name, colour, label in (
        ("interval_dissipation", BLUE, "ε by spectrum"),
        ("interval_structure_dissipation", INK, "ε by structure function"),
    ):
        observed(profile, place, at[name], at[f"{name}_ci"], True, colour, label)
    log_axis(profile, "x")
    profile.set(xlabel="ε (m²/s³)", ylabel=f"{place.name} (m)")
    profile.yaxis.set_inverted(along == "cell")
    turbulence_spectrum(spectrum, one)
    structure.plot(one["separation"], one.interval_structure_function, "o", color=BLUE, ms=3)
    structure.plot(one["separation"], one.interval_structure_fit, color=VERMILION)
    structure.set(xlabel="separation (m)", ylabel="mean square difference (m²/s²)")
    structure.ticklabel_format(axis="y", scilimits=(-2, 3))
    legend_above(figure, 6)
    caption = (
        f"Interval {plain(at['interval'].values)}, with 95% intervals. The spectrum and the "
        f"structure function are at a {place.name} of {float(one[place.name]):.2f} m."
    )
    return TitledFigure("Dissipation in the cells", caption, figure)
