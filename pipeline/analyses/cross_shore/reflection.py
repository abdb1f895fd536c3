"""Reflection of the short waves, from a few close gauges."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ....records.quantities.waves import HARMONICS
from ....theory import wavenumber
from ....theory.base import Array, ratio
from ....theory.ranges import Regime
from ...interfaces import Table
from ...kernels.harmonics import second_order_error
from ...kernels.reflection import (
    Reflection,
    RegularReflection,
    Waves,
    close_gauges,
    false_reflection_of_two,
    reflection_analysis,
    regular_reflection,
)
from ...kernels.uncertainty import Estimate, excess_over
from ...results import (
    Fields,
    commonest,
    described,
    frequency_axis,
    labels,
    method_error,
    plus_minus,
    point_table,
    tabled,
)
from ..dispersion import rate_by_gauges
from ..harmonics import harmonic_axis
from .row import FEWEST_PERIODS, Row

LEAST_RESOLVED = 0.5  # a coefficient needs this share of the variance at resolved frequencies
_AXIS = "relative_frequency"
_BINS = 30
# The most parts into which a burst is cut, to see whether its reflection changes.
_RANDOM_PARTS, _REGULAR_PARTS = 4, 12
_FEWEST_REGULAR = 3  # periods in such a part
PROBLEM = "reflection_problem"
SPECTRA = ("incident_spectrum_hz", "reflected_spectrum_hz")
AMPLITUDES = ("incident_harmonic_amplitude", "reflected_harmonic_amplitude")
_BOUND, _FREE = 0.1, 1.5  # over this Ursell number, only waves below so many peaks are free
_IN_PHASE = 1 / 3  # of a false reflection of random waves, which adds to the true one's amplitude
_UNSPLIT_ERROR = (0.08, 0.15)  # of the coefficient where it is not measured: absolute, and relative
_NAME_THEM = "To use gauges all the same, name them in processing.reflection_gauges."


def no_reflection(why: str) -> Fields:
    return {PROBLEM: labels((), why, "why there is no reflection coefficient")}


def why_no_reflection(bursts: xr.Dataset) -> str:
    """The commonest reason, unless some burst has a coefficient."""
    if "reflection" in bursts and bursts["reflection"].notnull().any():
        return ""
    return commonest(bursts[PROBLEM].values, "No burst could be analysed as a row.")


class Split(NamedTuple):
    """The short waves at a few gauges, split by direction."""

    found: Reflection | RegularReflection
    spectral: Reflection  # the same, unless the waves are regular
    free_below: float  # Hz
    systematic: float  # error of the coefficient


def split_waves(row: Row, gauges: Array, gain_error: float) -> Split:
    """`gain_error` is the relative uncertainty of one gauge's calibration."""
    records = row.elevation[gauges], row.rate, row.x[gauges], row.depth[gauges]
    # Bound harmonics read as reflection. A third gauge shows them as a misfit, but two cannot.
    ursell = Regime.of(4 * row.elevation[gauges[0]].std(), row.peak, row.depth[gauges[0]]).ursell
    free_below = _FREE * row.peak if len(gauges) == 2 and ursell > _BOUND else np.inf
    band = row.peak / 2, 2 * row.peak
    spectral = reflection_analysis(*records, band, _BINS, row.distinct, free_below)
    found = regular_reflection(*records, row.peak) if row.regular else spectral
    systematic = found.misfit
    if len(gauges) == 2:
        false = false_reflection_of_two(found.waves, *records[2:], gain_error, _obliquity(row))
        systematic = false * np.hypot(1, found.coefficient)
        if not row.regular:  # its phase against the true reflection turns with the frequency
            systematic = np.hypot(excess_over(found.coefficient, false), _IN_PHASE * systematic)
    elif row.regular:
        # The stated gains hold the errors that leave no misfit by chance, so that needs no margin.
        margin = scipy.special.fdtri(2, [2 * len(gauges) - 4, 1e9], 0.95)
        of_gains = gain_of_mean(gain_error, gauges, found.coefficient) / np.sqrt(2)
        systematic = max(systematic * np.sqrt(margin[1] / margin[0]), of_gains)
    return Split(found, spectral, free_below, systematic)


def gain_of_mean(gain_error: float, gauges: Array, reflection: float = 0.0) -> float:
    """The relative error of an incident height, from gauges with separate calibrations."""
    return float(gain_error * np.sqrt((1 + reflection**2) / len(gauges)))


def _obliquity(row: Row) -> float:
    """1 − cos θ of the short waves, from the most seaward velocity; 0 without one."""
    flow = next((each for each in row.flows if each), None)
    if flow is None:
        return 0.0
    frequency, power = scipy.signal.periodogram(flow.velocity, row.rate)
    u, v = power[:, (frequency > row.peak / 2) & (frequency < _FREE * row.peak)].sum(axis=1)
    return float(1 - np.sqrt(ratio(u, u + v, 1.0)))


def short_wave_reflection(row: Row, named: tuple[int, ...] | None, gain_error: float) -> Fields:
    """`named` are the numbers of the gauges that the user chose, if any."""
    if named:
        gauges = np.flatnonzero(np.isin(row.points + 1, named))
        why = "Fewer than two of processing.reflection_gauges are sound."
    else:
        gauges, why = _nearby(row)
    if len(gauges) < 2:
        return no_reflection(why)

    split, why = split_waves(row, gauges, gain_error), ""
    found, spectral, free_below, _ = split
    fields = _heights(split, row, gauges, gain_error) | _spectra(found.waves, row.frequency)
    if not found.resolved >= LEAST_RESOLVED:
        fields = {name: each.copy(data=each.values * np.nan) for name, each in fields.items()}
        why = why_singular(row, gauges, found.resolved)
    else:
        fields |= _change(row, gauges, free_below)
    records = row.elevation[gauges], row.rate, row.x[gauges], row.depth[gauges]
    fields |= rate_by_gauges(*records, row.peak)
    if row.regular:
        fields["harmonic"] = harmonic_axis()
    used = np.isin(np.arange(row.x.size), gauges).astype(float)
    return (
        fields
        | {"frequency": frequency_axis(row.frequency)}
        | no_reflection(why)
        | tabled((), {"reflection_resolved": found.resolved})
        | described("reflection_gauge", "gauge", used, "1", "1 for the gauges that measured it")
        | _relative_spectra(spectral)
    )


def with_hertz(results: xr.Dataset) -> xr.Dataset:
    """The frequencies that `relative_frequency` stands for in each burst."""
    if _AXIS not in results.dims:
        return results
    hertz = (results["peak_frequency"] * results[_AXIS]).variable
    hertz.attrs = {"units": "Hz", "long_name": "frequency at each relative_frequency"}
    return results.assign_coords(reflection_frequency=hertz)


def reflection_table(results: xr.Dataset) -> Table:
    columns = {
        "reflection": "coefficient",
        "incident_height": "incident H (m)",
        "incident_hm0": "incident Hm0 (m)",
        "reflected_hm0": "reflected Hm0 (m)",
        "transmitted_hm0": "transmitted Hm0 (m)",
        "transmission": "transmission",
        "energy_loss": "energy lost",
        "beach_reflection": "far beach's reflection",
    }

    def cells(at: xr.Dataset) -> dict[str, str]:
        row = {}
        for name, heading in columns.items():
            if f"interval_{name}" in at:
                value, ci = at[f"interval_{name}"], at[f"interval_{name}_ci"]
                row[heading] = plus_minus(value, ci, 4 if float(value) < 0.2 else 3)
        return row | {"no coefficient": str(at[f"interval_{PROBLEM}"].values) or "–"}

    return point_table(results.drop_dims("gauge", errors="ignore"), cells)


def _change(row: Row, gauges: Array, free_below: float) -> Fields:
    """The clearest change of the coefficient from one part of the burst to a later one."""
    count = min(int(row.periods / FEWEST_PERIODS), _RANDOM_PARTS)
    if row.regular:
        count = min(int(row.periods / _FEWEST_REGULAR), _REGULAR_PARTS)
    if count < 2:
        return {}
    parts: list[Reflection | RegularReflection] = []
    for elevation in np.array_split(row.elevation[gauges], count, axis=-1):
        records = elevation, row.rate, row.x[gauges], row.depth[gauges]
        if row.regular:
            parts.append(regular_reflection(*records, row.peak))
        else:
            band, distinct = (row.peak / 2, 2 * row.peak), min(row.distinct, row.duration / count)
            parts.append(reflection_analysis(*records, band, _BINS, distinct, free_below))

    # Before the waves start, and after they stop, there is nothing to reflect.
    variance = np.nan_to_num([part.waves.incident.sum() for part in parts])
    parts = [part for part, own in zip(parts, variance, strict=True) if own > variance.max() / 4]
    changes = [
        Estimate(
            np.asarray(late.coefficient - early.coefficient),
            np.hypot(early.ci + early.misfit, late.ci + late.misfit),
        )
        for early, late in combinations(parts, 2)
    ]
    if not changes:
        return {}
    clearest = max(changes, key=lambda each: np.nan_to_num(abs(each.value) - each.ci, nan=-np.inf))
    text = "change of the reflection coefficient during the burst"
    return described("reflection_change", (), clearest, "1", text)


def _wavelength(row: Row, gauge: int) -> float:
    return float(2 * np.pi / wavenumber(row.peak, row.depth[gauge]))


def _nearby(row: Row) -> tuple[Array, str]:
    """Unbroken gauges that are close together, and what to say if there is only one."""
    near = close_gauges(row.x, row.depth, row.peak)
    if len(near) < 2:
        return near, (
            f"The second gauge is {row.x[1] - row.x[0]:.3g} m from the first, which is over a "
            f"wavelength ({_wavelength(row, 0):.3g} m). {_NAME_THEM}"
        )
    # Regular waves on a level bed stand far higher than the limit for random ones.
    unbroken = near < row.unbroken
    if row.regular:
        unbroken |= row.as_deep_as_first[near]
    why = f"The surf zone starts at x = {row.x[min(row.unbroken, near[-1])]:g} m. {_NAME_THEM}"
    return near[unbroken], why


def why_singular(row: Row, gauges: Array, resolved: float) -> str:
    length, apart = _wavelength(row, gauges[0]), row.x[gauges[1:]] - row.x[gauges[0]]
    return (
        f"The spacing is singular for {1 - resolved:.0%} of the variance: the gauges are "
        f"{', '.join(f'{each / length:.2f}' for each in apart)} wavelengths from the first, and "
        "near 0, 0.5 or 1 they cannot tell the directions apart. "
        f"Put one {length / 4:.2g} m from it."
    )


def _heights(split: Split, row: Row, gauges: Array, gain_error: float) -> Fields:
    """The coefficient and the heights."""
    found, systematic = split.found, split.systematic
    waves = found.waves
    incident, reflected = 4 * np.sqrt([waves.incident.sum(), waves.reflected.sum()])
    values = {
        "reflection": Estimate(found.coefficient, found.ci),
        "incident_hm0": Estimate(incident, incident * waves.relative_ci),
        "reflected_hm0": Estimate(
            reflected, np.hypot(incident * found.ci, reflected * waves.relative_ci)
        ),
    }
    fields = tabled((), values) | method_error("reflection", (), systematic)
    # What was not split is taken to reflect as the rest does.
    most = found.coefficient + _UNSPLIT_ERROR[0] + _UNSPLIT_ERROR[1] * found.coefficient
    unsplit = np.where(waves.split, waves.reflected, most**2 * waves.incident)
    more = 4 * np.sqrt(unsplit.sum()) - reflected
    fields |= method_error("reflected_hm0", (), np.hypot(incident * systematic, more))
    if isinstance(found, Reflection):
        return fields
    height = 2 * found.incident[0]
    fields |= tabled((), {"incident_height": Estimate(height, 2 * found.amplitude_ci[0, 0])})
    of_gains = gain_of_mean(gain_error, gauges, found.coefficient)
    share = np.hypot(of_gains, systematic * found.coefficient)
    fields |= method_error("incident_height", (), height * share)
    # A higher harmonic's error follows its incident amplitude, as the first one's does.
    error = systematic * found.incident[:HARMONICS]
    if row.from_pressure[gauges].any():
        k = wavenumber(row.peak, row.depth[gauges[0]])
        error = np.hypot(
            error, second_order_error((found.incident + found.reflected)[:HARMONICS], k)
        )
    for name, amplitude, ci in zip(
        AMPLITUDES, (found.incident, found.reflected), found.amplitude_ci, strict=True
    ):
        fields |= tabled("harmonic", {name: Estimate(amplitude[:HARMONICS], ci[:HARMONICS])})
        fields |= method_error(name, "harmonic", error)
    return fields


def on_frequencies(waves: Waves, variance: Array, axis: Array) -> Array:
    """A density, in which each line goes whole to the nearest frequency of the `axis`."""
    nearest = np.rint(waves.frequency / axis[1]).astype(int).clip(1, len(axis) - 1)
    return np.bincount(nearest, variance, len(axis)) / axis[1]


def _spectra(waves: Waves, axis: Array) -> Fields:
    incident, reflected, split = (
        on_frequencies(waves, variance, axis)
        for variance in (waves.incident, waves.reflected, waves.incident * waves.split)
    )
    share = ratio(split, incident, 0.0)
    return (
        described(SPECTRA[0], "frequency", incident, "m2 s", "density of incident short waves")
        | described(SPECTRA[1], "frequency", reflected, "m2 s", "density of reflected short waves")
        | described("split_share", "frequency", share, "1", "share whose directions were measured")
    )


def _relative_spectra(found: Reflection) -> Fields:
    centres = np.linspace(0.5, 2, 2 * _BINS + 1)[1::2]
    return (
        described(_AXIS, _AXIS, centres, "1", "frequency over the peak frequency")
        | described("incident_spectrum", _AXIS, found.incoming, "m2 s", "incident short waves")
        | described("reflected_spectrum", _AXIS, found.outgoing, "m2 s", "reflected short waves")
        | described("singular", _AXIS, found.singular * 1.0, "1", "1 where the spacing is singular")
    )
