"""Pool the transfer functions from the surface by interval, and compare them with theory.

The theory and the figure numbers are those of Zou, Hay & Bowen (2003).
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ....records.options.profile import ProfileProcessing
from ....theory import bound_velocity_transfer, velocity_transfer
from ....theory.base import Array, ratio
from ....theory.ranges import CROSS_SHORE, LINEAR, Regime
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...kernels.spectra import CrossSpectra
from ...kernels.uncertainty import REPLICATES, Z95, frequency_scatter, half_width, student
from ...measurements.profile import along_height, along_own_cells
from ...results import (
    Fields,
    burst_mean,
    by_interval,
    over_intervals,
    plus_minus,
    quantity,
    rounded,
    with_ci,
)
from .profiles import BANDS, BISPECTRUM_SUMS, bicoherence
from .transfer import SPECTRUM_SUMS, transfer_variables

ORDERS = (2, 3)  # of the harmonics at which free and forced waves are compared
_WIDTH = 0.15  # of each harmonic's band, either way, as a share of its frequency
_PAPER = "Zou, Hay & Bowen (2003)"
# Linear theory takes bound harmonics for free waves.
_LINEAR_ALLOWANCE = 0.05
_MOMENT_ALLOWANCE = 0.1
_PRECISION = 0.25  # a misfit that is known less well than this decides nothing
_MISFIT = (
    "Rms misfit of the complex transfer function over height and band, relative to theory's for "
    "waves as oblique as w shows them to be."
)
_UNCLEAR = "u is weak, and w is too noisy to tell oblique waves from a low gain."

_CLOCK = CheckDefinition(
    "the clocks agree",
    "s",
    "the phase of u against the surface",
    "The worst burst, after the declared corrections. The allowance is both clock_uncertainty "
    "values. The analysis removes this offset whatever the verdict.",
    id="clock_agreement",
    about="record",
    title="The instruments' clocks agree",
    advice="One clock is wrong by more than was declared. Set clock_offset or clock_drift_ppm.",
)
_SAME_WAVES = CheckDefinition(
    "both instruments see the same waves",
    "1",
    f"{_PAPER}, fig. 3",
    "Correlation of u with its prediction from the surface, in the worst burst. The allowance is "
    "for spread and turbulence. A miss suggests clocks further apart than max_clock_lag.",
    id="surface_coherence",
    about="record",
    title="The profiler and the surface sensor see the same waves",
    advice="Their clocks may be far apart, or a sign may be wrong. Set clock_offset, or raise "
    "processing.max_clock_lag.",
    sense="least",
)
_W = CheckDefinition(
    "sloping-bed theory fits w",
    "1",
    f"{_PAPER}, figs. 4 and 5",
    f"{_MISFIT} The allowance is 5%, plus the survey's uncertainty in slope.",
    id="w_sloping_bed",
    about="theory",
    title="Sloping-bed theory predicts w from the surface",
    advice="Check the tilt, the slope, the depth and the gains.",
    sense="most",
    share=True,
)
_FLAT = CheckDefinition(
    "flat-bed theory is rejected for w",
    "1",
    f"{_PAPER}, figs. 4 and 5",
    f"{_MISFIT} It must exceed the tolerance, which allows 5%.",
    id="w_flat_bed",
    about="theory",
    title="The bed slope is detected in w",
    advice="The bed may be flatter than surveyed, or the instrument tilted. Check both.",
    sense="effect",
    share=True,
)
_U = CheckDefinition(
    "sloping-bed theory fits u",
    "1",
    f"{_PAPER}, figs. 4 and 5",
    f"{_MISFIT} The allowance is 5%.",
    id="u_sloping_bed",
    about="theory",
    title="Sloping-bed theory predicts u from the surface",
    advice="Check the gains, the depth and the heading.",
    sense="most",
    share=True,
)
_U_FLAT = CheckDefinition(
    "the gain of u ignores the slope",
    "1",
    f"{_PAPER}, figs. 4 and 5",
    "Rms misfit of the gain to flat-bed theory, relative to that theory's. The allowance is 5%.",
    id="u_gain",
    about="theory",
    title="The amplitude of u follows flat-bed theory",
    advice="Check the gains, the depth and the heading.",
    sense="most",
    share=True,
)
_THIRD = CheckDefinition(
    "the surface predicts the third moments of u",
    "1",
    f"{_PAPER}, fig. 9",
    "Distance between measured and predicted (skewness, asymmetry) in the upper cells. The "
    "allowance is 0.1, because linear theory takes bound harmonics for free waves.",
    id="u_third_moments",
    about="theory",
    title="The surface predicts the skewness and asymmetry of u",
    advice="A sign may be wrong, or spikes may remain. Look at the cleaned records.",
    sense="most",
)
_BETWEEN = CheckDefinition(
    "the second harmonic of u lies between a free and a forced wave",
    "1",
    "Zou, Hay & Bowen (2003), fig. 14",
    "The gain from the surface to u around twice the peak frequency, in the upper cells, over a "
    "free wave's. The expected value is the nearest that a mixture of the two can give. The "
    "allowance is 5%. A miss suggests a filter in either instrument, or a wrong depth.",
    id="u_second_harmonic",
    about="theory",
    title="The second harmonic of u lies between a free and a forced wave",
    advice="One instrument may filter its signal, or the depth may be wrong.",
)


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    upward = along_height(bursts)
    pooled = over_intervals(upward, context.deployment, _pool)
    pooled["order"] = quantity("order", list(ORDERS), "1", "multiple of the peak frequency")
    checks, table = list(_clock_checks(bursts, context)), []
    for survey, part in by_interval(upward, context.deployment):
        variance = float(part["spectrum"].mean("burst").fillna(0).integrate("frequency"))
        high, oblique = 4 * variance**0.5 / float(part["depth"].mean()), _obliquity(part)
        regime = Regime(relative_height=high, obliquity=np.degrees(np.arccos(oblique.cosine)))
        why = LINEAR.exceeded(regime) or CROSS_SHORE.exceeded(regime)
        found = [check.unless(why) for check in _interval_checks(part, oblique, context)]
        checks += [check.within(survey.name) for check in found]
        misfits = {c.id: rounded(np.nan if c.observed is None else c.observed, 2) for c in found}
        offset = burst_mean(part, "clock_offset", normal=["clock_offset"])
        table.append(
            {
                "interval": survey.name,
                "bursts": str(part.sizes["burst"]),
                "clock offset (s)": plus_minus(offset.clock_offset, offset.clock_offset_ci, 3),
                "mean cosine of direction": f"{oblique.cosine:.2f}",
                "misfit of w, sloping": misfits[_W.id],
                "misfit of w, flat": misfits[_FLAT.id],
                "misfit of u": misfits[_U.id],
            }
        )
    internal = [
        "example",
        "example_duration",
        "example_height",
        "has_cell",
        "third_scatter",
        "cutoff",
    ]
    results = bursts.drop_dims("interval").drop_vars(internal).assign(_example(bursts))
    results = results.merge(along_own_cells(pooled, bursts), compat="override")
    return AnalysisResult(results, checks, table)


def _pool(part: xr.Dataset) -> xr.Dataset:
    profiles = [name for name in map(str, part.data_vars) if name.startswith(("u_", "w_"))]
    mean = burst_mean(part, *profiles, *BISPECTRUM_SUMS, *BANDS, "spectrum", "depth")
    mean["dof"] = part["dof"].sum().assign_attrs(part["dof"].attrs)
    spectra, expected = _pooled_spectra(part), part["expected"].values
    cosine = _obliquity(part).cosine
    words = "mean cosine of the waves' angle to the profiler's axis, as theory takes it"
    added = {
        **bicoherence(mean.variables),
        "wave_cosine": quantity((), cosine, "1", words),
        **_harmonic_gains(part, spectra, _for_oblique_waves(expected, cosine)[0]),
        **transfer_variables(spectra, expected),
    }
    return mean.assign(added).drop_vars(BISPECTRUM_SUMS[2:])


def _pooled_spectra(part: xr.Dataset) -> CrossSpectra:
    """Return the spectra (2, height, frequency) of all those bursts in which a cell is usable."""
    weight, *terms = (part[name].values for name in SPECTRUM_SUMS)
    surface, signal, cross = (term * ratio(1.0, weight, np.nan) for term in terms)
    # The weight is a mean over the bursts that reach each height and frequency.
    count = part["has_cell"].fillna(0).values.T @ part["spectrum"].notnull().values
    return CrossSpectra(part["frequency"].values, surface, signal, cross, weight * count)


def _in_band(part: xr.Dataset) -> Array:
    """Return a mask of the wave band, as far as a surface from pressure is corrected for depth."""
    low, high = np.median(part["band_low"]), min(np.median(part["band_high"]), part["cutoff"].min())
    return (part["frequency"].values >= low) & (part["frequency"].values <= float(high))


def _example(bursts: xr.Dataset) -> Fields:
    """Return the time series of the most energetic burst."""
    chosen = bursts.isel(burst=int(bursts["spectrum"].sum("frequency").argmax("burst")))
    seconds = np.linspace(0, float(chosen["example_duration"]), chosen.sizes["elapsed"])
    variables = {
        "elapsed": quantity("elapsed", seconds, "s", "time into the example series"),
        "example_height": chosen["example_height"].variable,
    }
    traces = {"elevation": "m"} | dict.fromkeys(("u", "w", "u_predicted", "w_predicted"), "m s-1")
    for (name, units), series in zip(traces.items(), chosen["example"].values, strict=True):
        words = f"example of {name.replace('_', ' ')}"
        variables[f"example_{name}"] = quantity("elapsed", series, units, words)
    return variables


def _clock_checks(bursts: xr.Dataset, context: Context[Any]) -> Iterator[Check]:
    assert context.partner_instrument is not None
    yield _SAME_WAVES.agrees(bursts["stream_correlation"].min(), 1, 0, 0.3)
    miss = (abs(bursts["clock_offset"]) - bursts["clock_offset_ci"]).fillna(-np.inf)
    worst = bursts.isel(burst=int(miss.argmax("burst")))
    allowance = context.instrument.uncertainty.clock + context.partner_instrument.uncertainty.clock
    # A tenth of the shortest wave: a coarser timing could not support the phases.
    precision = 0.1 / float(worst["band_high"])
    yield _CLOCK.agrees(worst.clock_offset, 0, worst.clock_offset_ci, allowance, precision)


def _interval_checks(
    part: xr.Dataset, oblique: "_Obliquity", context: Context[Any]
) -> Iterator[Check]:
    spectra = _pooled_spectra(part)
    models = part["expected"].values
    sloping, flat, _ = _for_oblique_waves(models, _cosine_by_frequency(spectra, models, oblique))
    used = _in_band(part) & (spectra.coherence > context.options(ProfileProcessing).min_coherence)
    unclear = ""
    if oblique.ci > _PRECISION and oblique.cosine < 1 - _LINEAR_ALLOWANCE:
        unclear = _UNCLEAR

    def size(values: Array, axis: int) -> float:
        """Rms over the coherent points, weighted by the waves' energy, relative to theory's."""
        weight = spectra.reference[axis][used[axis]]
        top, bottom = (weight @ np.abs(x[axis][used[axis]]) ** 2 for x in (values, sloping))
        return float(np.sqrt(ratio(top, bottom, np.nan)))

    # Gain and phase each have this error. Cells share their turbulence, so it is not averaged down.
    error = Z95 * np.sqrt(2) * np.where(used, spectra.error, 0) * np.abs(spectra.transfer)
    per_degree = np.radians(1) * sloping[[0, 0]]  # w gains s·u
    survey = context.deployment.site.slope_uncertainty_deg * size(per_degree, 1)
    miss = spectra.transfer - sloping
    yield _W.agrees(size(miss, 1), 0, size(error, 1), _LINEAR_ALLOWANCE + survey, _PRECISION)
    yield _FLAT.shows(
        size(spectra.transfer - flat, 1), size(sloping - flat, 1), size(error, 1), _LINEAR_ALLOWANCE
    )
    yield _U.agrees(size(miss, 0), 0, size(error, 0), _LINEAR_ALLOWANCE, _PRECISION).unless(unclear)
    gain_miss = np.abs(spectra.transfer) - np.abs(flat)
    yield _U_FLAT.agrees(
        size(gain_miss, 0), 0, size(error, 0) / np.sqrt(2), _LINEAR_ALLOWANCE, _PRECISION
    ).unless(unclear)
    gains = _harmonic_gains(part, spectra, sloping)
    seen, ci, forced = (gains[f"harmonic_gain{end}"].values[0] for end in ("", "_ci", "_forced"))
    if np.isfinite(seen):
        nearest = np.clip(seen, min(1, forced), max(1, forced))
        yield _BETWEEN.agrees(seen, nearest, ci, 0.05, precision=0.15).unless(unclear)

    upper = part.sel(model="sloping").dropna("height", how="all", subset=["u_skewness"])
    upper = upper.isel(height=slice(upper.sizes["height"] // 2, None))
    apart = [
        (upper[f"u_{m}"] - upper[f"u_{m}_predicted"]).mean() for m in ("skewness", "asymmetry")
    ]
    count = part.sizes["burst"]
    ci = student((REPLICATES - 1) * count) * np.linalg.norm(part["third_scatter"]) / count
    yield _THIRD.agrees(np.linalg.norm(apart), 0, ci, _MOMENT_ALLOWANCE, _PRECISION)


# Oblique waves. Direction and spread lower u by the mean cosine, and leave alone the part of w that
# a flat bed would have. A wrong gain changes both.


class _Obliquity(NamedTuple):
    cosine: float = 1.0  # the mean over the waves: of those that w allows, the best for u
    ci: float = 0.0  # of what w allows
    gain: float = np.nan  # the instrument's, as near 1 as w allows


def _flat_bed_w(models: Array) -> Array:
    """The part of w/η that does not follow u, as the slope's and the housings' parts do."""
    sloping, flat, unblocked = models[:, 1]
    return np.asarray(flat - (sloping - unblocked))


def _for_oblique_waves(models: Array, cosine: Array | float) -> Array:
    """Each model's (2, height, frequency) transfer functions, for waves with that mean cosine."""
    result = cosine * models
    result[:, 1] += (1 - cosine) * _flat_bed_w(models)
    return result


def _obliquity(part: xr.Dataset) -> _Obliquity:
    spectra, in_band = _pooled_spectra(part), _in_band(part)
    seen, models = spectra.transfer[..., in_band], part["expected"].values[..., in_band]
    weight = np.nan_to_num(spectra.reference[..., in_band]) * np.isfinite(seen + models[0])
    if in_band.sum() < REPLICATES or not weight.any(axis=(1, 2)).all():
        return _Obliquity()
    seen, models = np.nan_to_num(seen), np.nan_to_num(models)

    def gain(axis: int, basis: Array) -> tuple[float, float]:
        """The real multiple of the first basis function, with its interval."""
        inverse = np.linalg.pinv(
            np.einsum("ihf,jhf,hf->ij", basis.conj(), basis, weight[axis]).real
        )
        dual = np.tensordot(inverse, basis.conj() * weight[axis], 1)
        fit = np.sum(dual * seen[axis], axis=(1, 2)).real
        pull = np.sum(dual[0] * (seen[axis] - np.tensordot(fit, basis, 1)), axis=0).real
        # A Hann window makes about two neighbouring lines one.
        return float(fit[0]), float(np.sqrt(2) * half_width(frequency_scatter(pull)))

    of_u, _ = gain(0, models[:1, 0])
    of_w, ci = gain(1, np.stack([_flat_bed_w(models), models[0, 0]]))
    if not of_u > 0:
        return _Obliquity()
    # The instrument's gain is as near 1 as w allows, and the rest of u's shortfall is direction.
    own_gain = max(float(np.clip(1, of_w - ci, of_w + ci)), of_u)
    return _Obliquity(of_u / own_gain, ci, own_gain)


def _cosine_by_frequency(spectra: CrossSpectra, models: Array, oblique: _Obliquity) -> Array:
    """As `_obliquity`, for each frequency: swell and wind sea may come from different sides."""
    theory = np.stack([models[0, 0], _flat_bed_w(models)])
    known = np.isfinite(spectra.transfer + theory)
    seen, error, theory = (
        np.where(known, each, 0) for each in (spectra.transfer, spectra.error, theory)
    )
    size = np.sum(np.abs(theory) ** 2, axis=1)
    of_u, of_w = ratio(np.sum(theory.conj() * seen, axis=1).real, size, np.nan)
    ci = Z95 * ratio(np.sum(np.abs(theory * seen) * error, axis=1), size, np.nan)[1]
    # A filter lowers w too, so the gain follows w down where w is precise enough to show it. A high
    # w is no sign of gain: under long waves, a small error of the slope or a housing makes one.
    gain = np.minimum(oblique.gain, of_w + ci)
    return np.clip(np.nan_to_num(ratio(of_u, gain, np.nan), nan=oblique.cosine), 0.1, 1)


# Forced and free waves at the harmonics of the peak (fig. 14)


def free_and_forced(frequency: Array, order: int, height: Array, depth: float) -> Array:
    """|u/η| and |w/η| as (free or forced, u or w, ...). The peak and a harmonic force the next."""
    free = velocity_transfer(frequency, height, depth)
    first = frequency / order
    return np.abs([free, bound_velocity_transfer(first, frequency - first, height, depth)])


def _harmonic_gains(part: xr.Dataset, spectra: CrossSpectra, sloping: Array) -> Fields:
    """One interval's gain of u over that of `sloping`, and what forced waves would make of it."""
    surface, depth = part["spectrum"].mean("burst").values, float(part["depth"].mean())
    frequency, power = spectra.frequency, np.nan_to_num(surface / np.nanmax(surface)).astype(float)
    peak = float(np.average(frequency, weights=power**4))  # Young's (1995) weighted mean
    cells = np.flatnonzero(np.isfinite(spectra.transfer[0, :, 1]))
    cells = cells[len(cells) // 2 :]
    height = float(part["height"].values[cells].mean()) if len(cells) else np.nan
    highest = min(frequency[-1], float(part["cutoff"].min()))
    found = np.full((3, len(ORDERS)), np.nan)
    for n, order in enumerate(ORDERS):
        lines = np.abs(frequency / (order * peak) - 1) <= _WIDTH
        if len(cells) and lines.any() and highest >= (1 + _WIDTH) * order * peak:
            chosen, weight = np.ix_(cells, lines), surface[lines] / surface[lines].sum()
            shares = spectra.transfer[0][chosen] / sloping[0][chosen]
            errors = (spectra.error[0][chosen] * np.abs(shares)).mean(axis=0)
            free, forced = free_and_forced(frequency[lines], order, np.array(height), depth)[:, 0]
            # Cells share their eddies, and a Hann window makes about two lines one.
            ci = Z95 * np.sqrt(min(2, lines.sum())) * np.linalg.norm(weight * errors)
            found[:, n] = abs(shares.mean(axis=0) @ weight), ci, (forced / free) @ weight
    gain = quantity("order", found[0], "1", "gain to u at a harmonic, over a free wave's")
    return {
        **with_ci("harmonic_gain", gain, found[1]),
        "harmonic_gain_forced": quantity("order", found[2], "1", "the same for a forced wave"),
        "harmonic_height": quantity((), height, "m", "height of those gains"),
        "peak_frequency": quantity((), peak, "Hz", "peak frequency of the surface"),
    }
