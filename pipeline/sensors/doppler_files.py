"""What the Doppler sensors share: laying out their files, unwrapping beams and turning cells."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment, Setup
from ...records.errors import InputError
from ...records.readers import Burst, Recording
from ...records.readers.recording import ATTITUDE
from ...records.setups.adv import Oriented
from ...records.user_code import UserFunction
from ...theory.base import Array
from ..kernels.unwrap import wrap_step
from ..measurements.flags import Flagged
from .repair import unwrapped
from .rotation import turned

NOISE_CORRELATION = 0.35  # noise alone stays below this for most of the time
_MOST_BEAMS = 4  # a Vectrino's
_BEYOND_THE_LIMIT = 0.001  # share of the samples, above which they are no accident
_FASTEST = 7.0  # m/s; the widest range of any such instrument


def axes_of(recording: Recording, setup: Oriented, deployment: Deployment) -> str:
    """Whether the raw records will be in "instrument" or in "earth" axes."""
    assert setup.source
    stated, declared = recording.facts.get("axes"), setup.source.axes
    if stated not in (None, "instrument", "earth") and not (
        stated == "beam" and "beam_matrix" in recording.facts
    ):
        raise InputError(
            f"{setup.name}: the record is in {stated} axes. Save it in the instrument's or in "
            "the earth's"
        )
    if stated == "beam":
        stated = "instrument"
    if stated and declared not in (None, stated):
        raise InputError(
            f'{setup.name}: the record is in {stated} axes; remove axes = "{declared}"'
        )
    axes = stated or declared or "instrument"
    if (axes == "earth" or setup.compass) and deployment.site.shoreward_deg is None:
        recording.notes.append("Without site.shoreward_deg, u is toward the east and v the north.")
    return axes


def doppler_variables(
    recording: Recording, burst: Burst, setup: Oriented, place: str, places: int
) -> dict[str, tuple[Any, ...]]:
    """Velocity as (place, component, time), and whatever describes it."""

    def by_place(values: Array, what: str, most: int = 3) -> Array:
        if len(values) % places or len(values) > most * places:
            raise InputError(
                f"{setup.name}: the record has {len(values)} series of {what}, which are not one "
                f"to {most} for each of {places}. Check source.columns, and for a row of "
                "sensors give the `x` of each"
            )
        return values.reshape(-1, places, values.shape[-1]).swapaxes(0, 1).astype(np.float32)

    velocity, variables = by_place(burst.values, "velocity"), dict[str, tuple[Any, ...]]()
    check_speeds(velocity, recording, setup)
    matrix = np.array(recording.facts.get("beam_matrix", []))
    if matrix.shape == (3, 3):
        variables["beam_matrix"] = (("direction", "receiver"), matrix)
    if recording.facts.get("axes") == "beam":
        if velocity.shape[1] != 3:
            raise InputError(
                f"{setup.name}: the record is along the beams, so all three are needed"
            )
        velocity = (matrix @ velocity).astype(np.float32)
    variables["velocity"] = ((place, "component", "time"), velocity)

    beams = {"correlation": "correlation", "amplitude": "echo_counts"}
    for key, name in beams.items():
        if key in burst.extras:
            values = by_place(burst.extras[key], key, _MOST_BEAMS)
            if key == "correlation" and (values > 1).any():
                values = values / 100
            shared = "receiver" if values.shape[1] == 3 else f"{key}_series"
            variables[name] = ((place, shared, "time"), values)
    if all(name in burst.extras for name in (*ATTITUDE, "status")):
        angles = {name: _last_reading(burst.extras[name][0]) for name in ATTITUDE}
        # The status's lowest bit says that z points down. MHKiT leaves 0 between its readings.
        status = burst.extras["status"][0]
        down = np.nan_to_num(_last_reading(np.where(status > 0, status % 2, np.nan)))
        angles["roll"] = angles["roll"] + 180 * down
        variables |= {name: ("time", each.astype(np.float32)) for name, each in angles.items()}
    return variables


def check_speeds(velocity: Array, recording: Recording, setup: Setup) -> None:
    """Raise an error if the flow is so fast that its units must be wrong."""
    speeds = np.abs(velocity[np.isfinite(velocity)])
    usual = np.quantile(speeds, 0.75) if len(speeds) else 0
    if usual > _FASTEST:
        raise InputError(
            f"{setup.name}: with units = {recording.units!r} the flow runs at {usual:.3g} m/s. Is "
            "the record in cm/s or mm/s? Check source.units"
        )


class UnwrappedBeams(NamedTuple):
    """The velocity as (..., component, time), and two masks as (..., time)."""

    velocity: Array
    moved: Array
    ambiguous: Array


def unwrap_beams(
    velocity: Array,
    record: xr.Dataset,
    beams: Array,
    stage: bool | UserFunction,
    stated: float | None = None,
) -> UnwrappedBeams:
    """Unwrap x, y and z by the step that their beams show, or else by the `stated` one.

    It is each beam that wraps, and that shows in every component.
    """
    recorded = "beam_matrix" in record
    from_beams = record.variables["beam_matrix"].values if recorded else np.linalg.inv(beams)
    along = np.linalg.inv(from_beams) @ velocity
    step = wrap_step(along, stated, alone=True)
    if step is None:
        return UnwrappedBeams(velocity, *np.zeros((2, *along[..., 0, :].shape), bool))
    rows = along.reshape(-1, along.shape[-1])
    # An instrument with a second pair of pulses undoes most wraps itself. Its beams then read more
    # than half a step, and their usual value is right.
    usual = np.zeros((len(rows), 1))
    if step != stated and np.mean(np.abs(along) > 0.6 * step) > _BEYOND_THE_LIMIT:
        usual = np.ma.median(np.ma.masked_invalid(rows), axis=-1, keepdims=True).filled(0)
    found = unwrapped(stage, rows - usual, np.full(len(rows), step / 2))
    whole = (found.velocity + usual).reshape(along.shape)
    moved = (np.abs(whole - along) > step / 2).any(axis=-2)
    velocity = np.where(moved[..., None, :], from_beams @ whole, velocity)
    return UnwrappedBeams(velocity, moved, found.ambiguous.reshape(along.shape).any(axis=-2))


def turn_cells(components: list[Flagged], axes: Array) -> list[Flagged]:
    """Turn the components of a profile, each (cell, time), to the shore's axes."""
    cells = [
        turned(Flagged.joined([each.channel(cell) for each in components]), axes)
        for cell in range(len(components[0].values))
    ]
    return [Flagged.joined(parts) for parts in zip(*cells, strict=True)]


def _last_reading(readings: Array) -> Array:
    """A slow sensor's last reading in place of each NaN, or its first before that."""
    known = np.isfinite(readings)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return readings[latest]
