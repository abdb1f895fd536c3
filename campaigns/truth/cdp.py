"""The Doppler profiler against the truth: the flow as it would be without the housings.

u and its statistics have a row for each cell of the inclined beam, and w for each of the vertical
one, in the raw record's order.
"""

import numpy as np
import scipy
import xarray as xr

from ...instruments.cdp import Cdp
from ...pipeline.interfaces import Context
from ...pipeline.measurements.flags import Reason, usable
from ...pipeline.sensors.cdp import clean_cells
from ...records.quantities.bed import WAVE_STRESS
from ...records.setups.cdp import INCLINED, VERTICAL, CdpSetup
from ...theory.base import Array
from .base import Series, Sweep, Truth
from .common import TURBULENCE, flags, signal_sweeps

_PROFILES = [name for name, row in WAVE_STRESS.items() if row.along]
_PROFILES += [*TURBULENCE, "structure_dissipation"]


def _cells(record: xr.Dataset, beam: int) -> Array:
    return np.flatnonzero(record["beam"].values == beam)


def _sources_of_u(record: xr.Dataset) -> Array:
    inclined = _cells(record, INCLINED)
    return np.stack([inclined, _cells(record, VERTICAL)[-len(inclined) :]])


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[CdpSetup]) -> dict[str, Array]:
    setup, height = context.setup, truth["height"].values
    flow = np.stack([truth["u"].values, truth["w"].values])
    frequency = scipy.fft.rfftfreq(flow.shape[-1], 1 / setup.rate)
    low, high = setup.processing.moment_band
    lines = np.flatnonzero((frequency >= low) & (frequency <= high))
    waves = 2 * scipy.fft.rfft(scipy.signal.detrend(flow), norm="forward")[..., lines]
    # ⟨uw⟩ is defined by a fifth-order Butterworth band-pass, run forward and back.
    sections = scipy.signal.butter(
        5, setup.processing.band, "bandpass", fs=setup.rate, output="sos"
    )
    banded = (
        waves * np.abs(scipy.signal.sosfreqz(sections, frequency[lines], fs=setup.rate)[1]) ** 2
    )

    spectrum = np.zeros((*waves.shape[:-1], 4 * (lines.max(initial=0) + 1)), complex)
    spectrum[..., lines] = waves
    analytic = scipy.fft.ifft(spectrum, norm="forward")
    water = height >= setup.bin_size / 2
    analytic[:, ~water] = np.nan
    by_component = {
        "": flow,
        "_rms": np.sqrt(np.sum(np.abs(banded) ** 2, axis=-1) / 2),
        "_skewness": scipy.stats.skew(analytic.real, axis=-1),
        "_asymmetry": scipy.stats.skew(analytic.imag, axis=-1),
    }
    found = {c + end: pair[n] for end, pair in by_component.items() for n, c in enumerate("uw")}
    found["undertow"] = flow[0].mean(axis=-1, dtype=float)
    if "u_turbulent" in truth:
        for name, total in zip("uw", flow, strict=True):
            turbulent, current = truth[f"{name}_turbulent"].values, truth[f"{name}_current"].values
            current = np.broadcast_to(current[:, None].astype(total.dtype), total.shape)
            parts = {
                "wave": total - current - turbulent,
                "current": current,
                "turbulent": turbulent,
            }
            found |= {f"{name}_{part}": values for part, values in parts.items()}
        found |= {name: truth[name].values for name in TURBULENCE if name in truth}
    found["uw"] = found["uw_corrected"] = np.sum((banded[0] * banded[1].conj()).real, axis=-1) / 2

    inclined = _cells(truth, INCLINED)
    in_echo = (truth["faults"].values[inclined, 0] & 1) != 0
    for name, values in found.items():
        rows, lost = (values, ~water)
        if name.startswith("u"):
            rows, lost = values[-len(inclined) :], ~water[-len(inclined) :] | in_echo
        found[name] = np.where(lost, np.nan, rows.T).T
    return found | {
        "height": height,
        # The bed's own cells and those below it hold no flow, so any flag on them is fair.
        "exempt": ~np.r_[water, water[-len(inclined) :]],
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[CdpSetup]
) -> dict[str, Array]:
    vertical, inclined = _cells(raw, VERTICAL), _cells(raw, INCLINED)
    lowest = int(np.searchsorted(raw["range"].values[vertical], cleaned["range"].values[0]))

    def as_cells(name: str, upward: Array) -> Array:
        rows = np.full((len(vertical), *upward.shape[1:]), np.nan, upward.dtype)
        rows[lowest - np.arange(len(upward))] = upward
        return rows[-len(inclined) :] if name.startswith("u") else rows

    found = {name: as_cells(name, usable(cleaned, name)) for name in "uw"}
    if summary is not None:
        found |= {n: as_cells(n, summary[n].values) for n in _PROFILES if n in summary}

    # The processed u blends the reasons of two cells, so the cells' own are found again.
    reasons = np.zeros(raw["beam_velocity"].shape, np.int32)
    wet = np.flatnonzero(raw["range"].values <= cleaned["range"].values[0])
    reasons[wet] = clean_cells(raw, wet, context).reasons
    echo = (cleaned["u_reason"].values[:, 0] & int(Reason.BED_ECHO)) != 0
    reasons[inclined[as_cells("u", echo.astype(float)) == 1]] |= int(Reason.BED_ECHO)
    return found | flags(reasons, "bed_echo", "wrapped", "spike", "dropout")


def _sweeps(cdp: Cdp, raw: xr.Dataset) -> list[Sweep]:
    # Unlike a longer pulse lag, a higher frequency always fits into the profile.
    higher = tuple(factor * cdp.acoustic_frequency for factor in (2, 4, 8, 16))
    return [
        Sweep("acoustic_frequency", higher, "wraps sooner, as a longer pulse lag does"),
        Sweep("effects.scattering.level_db", (20, 15, 10, 5), "weaker echo"),
        *signal_sweeps(raw["beam_velocity"].values),
    ]


TRUTH = Truth(
    _truth,
    _answer,
    {},
    {
        "u": Series("m s-1", _sources_of_u),
        "w": Series("m s-1", lambda record: _cells(record, VERTICAL)[None], leak="u"),
    },
    _sweeps,
)
