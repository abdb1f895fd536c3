"""The one table of CF attributes, for the variables of raw, truth and processed records."""

from typing import Any


def _entry(units: str, long_name: str, standard_name: str = "", **more: Any) -> dict[str, Any]:
    standard = {"standard_name": standard_name} if standard_name else {}
    return {"units": units, "long_name": long_name, **standard, **more}


ATTRIBUTES: dict[str, dict[str, Any]] = {
    # Where
    "x": _entry("m", "shoreward position"),
    "y": _entry("m", "alongshore position"),
    "height": _entry("m", "height above the bed", "height_above_sea_floor"),
    "still_depth": _entry("m", "still-water depth"),
    "datum": _entry("m", "height above the bed at which the elevation is zero"),
    "surveyed_depth": _entry("m", "still-water depth by the survey"),
    "port_height": _entry("m", "height of the pressure port above the bed"),
    "velocity_height": _entry("m", "height above the bed at which velocity is measured"),
    "cutoff": _entry("Hz", "where the correction for depth stops growing"),
    "gain": _entry("1", "largest correction for depth"),
    "wave_band": _entry("Hz", "lowest and highest frequency of the orbital motion"),
    "gauge": _entry("1", "gauge number"),
    "station": _entry("1", "station number"),
    "visit": _entry("1", "number of the visit to the station within its block"),
    "nominal_height": _entry("m", "height above the nominal bed"),
    "block": _entry("1", "block number"),
    "run": _entry("1", "run number"),
    "run_delay": _entry("s", "delay of the gauge's run behind the first"),
    "path": _entry("1", "acoustic path number"),
    "axis": _entry("1", "measuring axis number"),
    "beam": _entry("1", "beam: 0 is vertical, 1 is inclined"),
    "range": _entry("m", "distance from the transducer"),
    # The flow
    "elevation": _entry(
        "m", "surface elevation above still water", "water_surface_height_above_reference_datum"
    ),
    "depth": _entry(
        "m", "height of the surface above the bed", "sea_floor_depth_below_sea_surface"
    ),
    "u": _entry("m s-1", "shoreward velocity", "sea_water_x_velocity"),
    "v": _entry("m s-1", "alongshore velocity", "sea_water_y_velocity"),
    "w": _entry("m s-1", "upward velocity", "upward_sea_water_velocity"),
    **{
        f"{name}_{part}": _entry("m s-1", f"{way} velocity of {what}")
        for name, way in (("u", "shoreward"), ("v", "alongshore"), ("w", "upward"))
        for part, what in (("wave", "waves"), ("current", "current"), ("turbulent", "turbulence"))
    },
    "dissipation": _entry("m2 s-3", "dissipation rate of turbulent kinetic energy"),
    "reynolds_uw": _entry("m2 s-2", "covariance of the turbulent parts of u and w"),
    "reynolds_vw": _entry("m2 s-2", "covariance of the turbulent parts of v and w"),
    "noise_floor": _entry("m s-1", "noise in one sample of w, or along a profiler's beam"),
    "pressure": _entry("Pa", "pressure, air included", "sea_water_pressure"),
    "gauge_pressure": _entry("Pa", "pressure of the water", "sea_water_pressure_due_to_sea_water"),
    "air_pressure": _entry("Pa", "pressure of the air", "air_pressure"),
    # What the hardware gives
    "surface_range": _entry("m", "range to the surface"),
    "beam_velocity": _entry(
        "m s-1", "velocity along the beam", "radial_sea_water_velocity_away_from_instrument"
    ),
    "path_velocity": _entry("m s-1", "velocity along the acoustic path"),
    "axis_velocity": _entry("m s-1", "velocity along the measuring axis"),
    "velocity": _entry("m s-1", "velocity in the axes that the file's attribute `axes` names"),
    "beam_matrix": _entry("1", "matrix from the beams to the instrument's axes"),
    "heading": _entry("degree", "compass bearing of the x axis"),
    "pitch": _entry("degree", "angle by which the x axis is raised"),
    "roll": _entry("degree", "turn about the x axis that raises the y axis"),
    "echo_counts": _entry("1", "echo level in the instrument's counts"),
    "correlation": _entry("1", "pulse-to-pulse correlation"),
    "amplitude": _entry("1", "echo level in decibels above the receiver's noise"),
}

# Bounded variables that need no more than 16 bits: the size of one step. Any other
# variable of a record may give its own, as the attribute `resolution`.
PACKING = {"correlation": 1e-4, "amplitude": 1e-2}
