"""What the stated uncertainties of an instrument add to the intervals of its results.

Each source of error is moved to the end of its own 95% interval, and its effect is taken to first
order. The sources are independent. The error that an analysis states for its method is one more.
A fit does this for its own results, which are left alone here.
"""

from typing import Any

import xarray as xr

from ...records.quantities.radiation import BY_DIRECTION, RADIATION
from ..context import Context
from ..results import METHOD, SYSTEMATIC, Fields, with_parts
from .margin import Margin
from .surface import HARMONICS, add_surface_errors
from .velocity import add_velocity_errors

_SPLIT = [
    f"{part}_hm0"
    for part in ("short", "long", "incoming", "outgoing", "incident", "reflected", "transmitted")
]
_OTHER_SIZES = (
    *("phase_averaged_height", "orbital_profile"),
    *(f"{name}_turbulent_rms" for name in "uvw"),
)
# The power of the scale in each result. ε goes as the cube of the eddies' velocity, over the speed
# that carries them.
_POWERS = dict.fromkeys((*HARMONICS, *_SPLIT, *BY_DIRECTION, *_OTHER_SIZES), 1) | {
    **{name: 2 for name in RADIATION if name not in BY_DIRECTION},
    "energy_flux": 2,
    "dissipation": 2,
    "structure_dissipation": 3,
    "turbulent_kinetic_energy": 2,
    "noise_floor": 1,
}


def with_systematic(bursts: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    """Return the bursts' results, with both parts in each interval that the instrument bears on."""
    instrument = context.instrument
    values = {name: variable.values for name, variable in bursts.variables.items()}
    margins = {
        name: Margin([power * instrument.uncertainty.scale * values[name]])
        for name, power in _POWERS.items()
        if f"{name}_ci" in values
    }
    add_surface_errors(margins, values, instrument)
    add_velocity_errors(margins, values, bursts, context)
    stated_errors = [str(name) for name in values if str(name).endswith(METHOD)]
    for name in stated_errors:
        margins.setdefault(name.removesuffix(METHOD), Margin([])).shifts.append(values[name])

    added: Fields = {}
    for name, margin in margins.items():
        if name + SYSTEMATIC not in values:
            sampling = values.get(f"{name}_ci", 0.0)
            added |= with_parts(name, bursts.variables[name], sampling, margin.beside(sampling))
    if stated_errors:
        bursts = bursts.drop_vars(stated_errors)
    return bursts.assign(added) if added else bursts
