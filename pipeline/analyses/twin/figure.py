"""The twin's figure."""

import xarray as xr

from ....records.numerals import heading
from ....records.quantities import QUANTITIES
from ...plotting import INK, VERMILION, TitledFigure, legend_above, panels

# Rows of the table of quantities, each with a label that fits an axis.
COMPARED = {
    "hm0": "Hm0",
    "hm0_sea_swell": "sea-swell Hm0",
    "hm0_infragravity": "infragravity Hm0",
    "tm01": "Tm01",
    "setup": "set-up",
    "skewness": "skewness",
    "asymmetry": "asymmetry",
    "orbital_velocity": "rms velocity",
    "u_skewness": "skewness of u",
    "u_asymmetry": "asymmetry of u",
    "undertow": "undertow",
}
_MODELS = {
    "nonlinear": "The nonlinear sea ran.",
    "linear": "The linear sea ran, so it lacks velocities, and the harmonics that make skewness "
    "and asymmetry and shorten the mean period.",
}


def side_by_side(means: xr.Dataset, model: str) -> TitledFigure | None:
    names = [name for name in COMPARED if means[f"measured_{name}"].count()]
    if not names:
        return None
    figure, axes = panels(-(-(len(names) + 1) // 3), 3, 2.2)
    for ax, name in zip(axes.flat, names, strict=False):
        simulated = means[f"simulated_{name}"].dropna("gauge")
        ax.plot(means.x, means[f"measured_{name}"], "o", color=INK, markersize=3, label="measured")
        ax.plot(simulated.x, simulated, ".-", color=VERMILION, label="simulated")
        ax.set(xlabel="x (m)", ylabel=heading(COMPARED[name], QUANTITIES[name].units))
    last = axes.flat[len(names)]
    last.plot(means.x, means["correlation"], "o", color=INK, markersize=3)
    last.set(xlabel="x (m)", ylabel="correlation of the series")
    last.set_ylim(min(last.get_ylim()[0], 0), 1.05)
    for ax in axes.flat[len(names) + 1 :]:
        ax.remove()
    legend_above(figure)
    caption = (
        "Means over the bursts. The most seaward sensor drives the simulation, and set-up counts "
        f"from there. {_MODELS[model]} The infragravity band is the first of "
        "processing.band_edges, whose default suits the sea and not a flume."
    )
    return TitledFigure("Measured and simulated", caption, figure)
