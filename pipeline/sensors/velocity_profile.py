"""Any profiler's finished record: remove spikes, fill gaps, and turn it to the shore's axes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.frames import instrument_axes
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.adv import least_correlation
from ...records.setups.velocity_profile import VelocityProfileSetup
from ...theory.base import Array
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..measurements.profile import top_third, wave_bands
from .doppler_files import check_speeds, turn_cells
from .repair import longest_spike, repaired
from .steady_part import Watched, liveliest, on_steady_part

IN_BED, NO_DATA = "in the bed", "no samples in this cell"
WEAK_ECHO = "the correlation is too low in this cell, as far from the sweet spot or in a weak spot"
_BED_SHIFT = 0.002  # m, by which a measured bed may differ between bursts


def ingest(
    recording: Recording, setup: VelocityProfileSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    height, names = _heights(recording, setup), recording.facts["components"]
    if setup.heights and not (
        len(setup.heights) == len(height) and np.allclose(setup.heights, height)
    ):
        raise InputError(
            f"{setup.name}: `heights` is for a simulation, and the record has other ones. Remove "
            "it, or give the heights as source.height"
        )
    axes = recording.facts.get("axes", "instrument")
    if axes == "earth" and deployment.site.shoreward_deg is None:
        recording.notes.append("Without site.shoreward_deg, u is toward the east and v the north.")
    for burst in recording.bursts:
        check_speeds(burst.values, recording, setup)
        values = burst.values.reshape(len(names), len(height), -1).astype(np.float32)
        variables: dict[str, tuple[Any, ...]] = {
            name: (("height", "time"), each) for name, each in zip(names, values, strict=True)
        }
        for name in sorted(burst.extras.keys() & {"correlation", "snr"}):
            of_beams = burst.extras[name].reshape(-1, *values.shape[1:]).astype(np.float32)
            variables[name] = (("receiver", "height", "time"), of_beams)
        yield make_record(burst.time, variables, {"height": ("height", height)}, axes=axes)


def _heights(recording: Recording, setup: VelocityProfileSetup) -> Array:
    """The cells' heights (m): those in the files, or their ranges down from the transmitter."""
    if "height" in recording.facts:
        return np.array(recording.facts["height"])
    distance = np.array(recording.facts["range"])
    if setup.probe_height:
        return (setup.probe_height - distance).round(6)
    beds = np.array([np.median(burst.extras["bed_distance"]) for burst in recording.bursts])
    if np.isnan(beds).any():
        raise InputError(
            f"{setup.name}: the instrument did not find the bed. Give `probe_height`, the height "
            "of its transmitter above the bed in metres",
            key="probe_height",
        )
    if np.ptp(beds) > _BED_SHIFT:
        raise InputError(
            f"{setup.name}: the distance to the bed changes from {beds.min():.4f} to "
            f"{beds.max():.4f} m. Give each position of the probe its own instrument, or set "
            "`probe_height`"
        )
    bed = float(np.median(beds))
    recording.notes.append(f"Took the bed to be {bed:.4f} m from the transmitter, as it measured.")
    return (bed - distance).round(6)


def clean(record: xr.Dataset, context: Context[VelocityProfileSetup]) -> xr.Dataset:
    setup, rate, height = context.setup, sampling_rate(record), record["height"].values
    names = [name for name in "uvw" if name in record]
    period = wave_bands(_upper_cells(record), rate, setup.processing).period
    short = record.sizes["time"] < context.burst_samples

    weak = np.zeros(record["u"].shape, bool)
    if "correlation" in record:
        least = least_correlation(setup.processing.min_correlation, rate)
        weak = record["correlation"].values.min(axis=0) < least
    too_weak = weak.mean(axis=-1) > setup.processing.max_filled

    components = []
    for name in names:
        values, in_bed = record[name].values, height <= 0
        series = Flagged.of(values).marked(in_bed[:, None], Reason.IN_BED)
        empty = np.isnan(values).all(axis=-1)
        series = series.rejected(weak, Reason.LOW_CORRELATION)
        problems = np.select([in_bed, empty, too_weak], [IN_BED, NO_DATA, WEAK_ECHO], "")
        series = series.set_aside(problems)
        series = repaired(
            series, rate, period, setup.processing, longest_spike(period, rate), smooth=False
        )
        components.append(series.marked(short, Reason.SHORT_BURST))

    variables: dict[str, tuple[Any, ...]] = {}
    axes = _axes_in_shore(record, names, context)
    for name, series in zip(names, turn_cells(components, axes), strict=True):
        variables |= series.variables(name, "height")
    cleaned = make_record(record["time"].values, variables, {"height": ("height", height)})
    if setup.height_uncertainty is not None:
        cleaned.attrs["bed_uncertainty"] = setup.height_uncertainty
    return cleaned


def _upper_cells(record: xr.Dataset) -> Array:
    """Return u in the top third of the cells that have samples."""
    u, height = record["u"].values, record["height"].values
    return u[top_third(height, np.isfinite(u).any(axis=-1))]


def _axes_in_shore(
    record: xr.Dataset, names: list[str], context: Context[VelocityProfileSetup]
) -> Array:
    """Return the axes of the recorded components (rows) in those of the shore."""
    setup, shoreward = context.setup, context.deployment.site.shoreward_deg
    axes = instrument_axes(setup.tilt_deg, setup.heading_deg)
    if record.attrs.get("axes") == "earth" and shoreward is not None:
        if setup.heading_deg:
            raise InputError("the record holds east and north; remove heading_deg")
        axes = instrument_axes(setup.tilt_deg, shoreward - 90)
    recorded = np.isin(list("uvw"), names)
    if np.abs(axes[recorded][:, ~recorded]).max(initial=0) > 1e-9:
        raise InputError(
            f"a record of {' and '.join(names)} alone cannot be turned by these angles. A heading "
            "other than 0 or 180 needs v, and a tilt needs w"
        )
    return axes[recorded][:, recorded]


def _watch(record: xr.Dataset, context: Context[VelocityProfileSetup]) -> list[Watched]:
    """The free stream tells when the waves start and stop."""
    upper = _upper_cells(record)
    return [Watched(liveliest(upper) if len(upper) else record["u"].values[0], None, False, ("u",))]


SENSOR = Sensor(
    needs=("u", "height"),
    clean=on_steady_part(clean, _watch),
    measures=(Measurement.VELOCITY_PROFILE,),
    ingest=ingest,
    along="height",
    expected_problems=(IN_BED, NO_DATA, WEAK_ECHO),
)
