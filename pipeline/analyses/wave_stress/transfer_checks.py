"""Transfer functions pooled by interval, and held to Zou, Hay & Bowen (2003)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....records.setups.cdp import CdpSetup
from ....theory.base import Array, ratio
from ....theory.ranges import CROSS_SHORE, LINEAR, Regime
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...kernels.uncertainty import REPLICATES, student
from ...results import burst_mean, by_interval, over_intervals, plus_minus, quantity, rounded
from . import forced
from .bispectra import SUMS, bicoherence
from .gains import pooled_spectra, transfers
from .obliquity import Obliquity, obliquity, turned

_PAPER = "Zou, Hay & Bowen (2003)"
# Linear theory takes bound harmonics for free waves.
_LINEAR_ALLOWANCE = 0.05
_MOMENT_ALLOWANCE = 0.1
_PRECISION = 0.25  # a misfit that is known less well than this decides nothing
_MISFIT = (
    "Rms misfit of the complex transfer function over height and band, relative to theory's for "
    "waves as oblique as w shows them to be."
)
_UNTOLD = "u is weak, and w is too noisy to tell oblique waves from a low gain."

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
    "Distance between measured and predicted (skewness, asymmetry) in the upper bins. The "
    "allowance is 0.1, because linear theory takes bound harmonics for free waves.",
    id="u_third_moments",
    about="theory",
    title="The surface predicts the skewness and asymmetry of u",
    advice="A sign may be wrong, or spikes may remain. Look at the cleaned records.",
    sense="most",
)


def pool_and_check(bursts: xr.Dataset, context: Context[CdpSetup]) -> AnalysisResult:
    means = [n for n in map(str, bursts.data_vars) if n.startswith(("u_", "w_"))]

    def pool(part: xr.Dataset) -> xr.Dataset:
        mean = burst_mean(part, *means, *SUMS, "spectrum", "depth")
        mean["dof"] = part["dof"].sum().assign_attrs(part["dof"].attrs)
        mean = mean.assign(bicoherence(mean.variables)).drop_vars(SUMS[2:])
        cosine = _obliquity(part, context).cosine
        words = "mean cosine of the waves' angle to the profiler's axis, as theory takes it"
        mean["wave_cosine"] = quantity((), cosine, "1", words)
        sloping = turned(part["expected"].values, cosine)[0]
        mean = mean.assign(forced.harmonics(part, pooled_spectra(part), sloping))
        return mean.assign(transfers(pooled_spectra(part), part["expected"].values))

    pooled = over_intervals(bursts, context.deployment, pool)
    pooled["order"] = quantity("order", list(forced.ORDERS), "1", "multiple of the peak frequency")
    checks, table = list(_clock_checks(bursts, context)), []
    for survey, part in by_interval(bursts, context.deployment):
        variance = float(part["spectrum"].mean("burst").fillna(0).integrate("frequency"))
        high, oblique = 4 * variance**0.5 / float(part["depth"].mean()), _obliquity(part, context)
        regime = Regime(relative_height=high, obliquity=oblique.degrees)
        why = LINEAR.exceeded(regime) or CROSS_SHORE.exceeded(regime)
        found = [check.unless(why) for check in _interval_checks(part, oblique, context)]
        checks += [check.within(survey.name) for check in found]
        misfits = {c.name: rounded(np.nan if c.observed is None else c.observed, 2) for c in found}
        offset = burst_mean(part, "clock_offset", normal=["clock_offset"])
        table.append(
            {
                "interval": survey.name,
                "bursts": str(part.sizes["burst"]),
                "clock offset (s)": plus_minus(offset.clock_offset, offset.clock_offset_ci, 3),
                "mean cosine of direction": f"{oblique.cosine:.2f}",
                "misfit of w, sloping": misfits[_W.name],
                "misfit of w, flat": misfits[_FLAT.name],
                "misfit of u": misfits[_U.name],
            }
        )

    dataset = bursts.drop_dims("interval").drop_vars(
        ["example", "example_height", "has_bin", "third_scatter"]
    )
    dataset = dataset.assign(_example(bursts))
    return AnalysisResult(dataset.merge(pooled, compat="override"), checks, table)


def _example(bursts: xr.Dataset) -> dict[str, xr.Variable]:
    """Time series from the most energetic burst."""
    chosen = bursts.isel(burst=int(bursts["spectrum"].sum("frequency").argmax("burst")))
    traces = {"elevation": "m"} | dict.fromkeys(("u", "w", "u_predicted", "w_predicted"), "m s-1")
    return {"example_height": chosen["example_height"].variable} | {
        f"example_{name}": quantity(
            "elapsed", series, units, f"example of {name.replace('_', ' ')}"
        )
        for (name, units), series in zip(traces.items(), chosen["example"].values, strict=True)
    }


def _clock_checks(bursts: xr.Dataset, context: Context[CdpSetup]) -> Iterator[Check]:
    assert context.partner is not None
    yield _SAME_WAVES.agrees(bursts["stream_correlation"].min(), 1, 0, 0.3)
    miss = (abs(bursts["clock_offset"]) - bursts["clock_offset_ci"]).fillna(-np.inf)
    worst = bursts.isel(burst=int(miss.argmax("burst")))
    allowance = context.setup.clock_uncertainty + context.partner.clock_uncertainty
    # A tenth of the shortest wave: a coarser timing could not support the phases.
    precision = 0.1 / context.setup.processing.band[1]
    yield _CLOCK.agrees(worst.clock_offset, 0, worst.clock_offset_ci, allowance, precision)


def _in_band(part: xr.Dataset, context: Context[CdpSetup]) -> Array:
    frequency, (low, high) = part["frequency"].values, context.setup.processing.band
    return np.asarray((frequency >= low) & (frequency <= high))


def _obliquity(part: xr.Dataset, context: Context[CdpSetup]) -> Obliquity:
    return obliquity(pooled_spectra(part), part["expected"].values, _in_band(part, context))


def _interval_checks(
    part: xr.Dataset, oblique: Obliquity, context: Context[CdpSetup]
) -> Iterator[Check]:
    options, spectra = context.setup.processing, pooled_spectra(part)
    sloping, flat, _ = turned(part["expected"].values, oblique.cosine)
    untold = _UNTOLD * (oblique.ci > _PRECISION and oblique.cosine < 1 - _LINEAR_ALLOWANCE)
    used = _in_band(part, context) & (spectra.coherence > options.min_coherence)

    def size(values: Array, axis: int) -> float:
        """Rms over the coherent points, weighted by the waves' energy, relative to theory's."""
        weight = spectra.reference[axis][used[axis]]
        top, bottom = (weight @ np.abs(x[axis][used[axis]]) ** 2 for x in (values, sloping))
        return float(np.sqrt(ratio(top, bottom, np.nan)))

    # Gain and phase each have this error. Bins share their turbulence, so it is not averaged down.
    error = 1.96 * np.sqrt(2) * np.where(used, spectra.error, 0) * np.abs(spectra.transfer)
    per_degree = np.radians(1) * sloping[[0, 0]]  # w gains s·u
    survey = context.deployment.site.slope_uncertainty_deg * size(per_degree, 1)
    miss = spectra.transfer - sloping
    yield _W.agrees(size(miss, 1), 0, size(error, 1), _LINEAR_ALLOWANCE + survey, _PRECISION)
    yield _FLAT.shows(
        size(spectra.transfer - flat, 1), size(sloping - flat, 1), size(error, 1), _LINEAR_ALLOWANCE
    )
    yield _U.agrees(size(miss, 0), 0, size(error, 0), _LINEAR_ALLOWANCE, _PRECISION).unless(untold)
    gain_miss = np.abs(spectra.transfer) - np.abs(flat)
    yield _U_FLAT.agrees(
        size(gain_miss, 0), 0, size(error, 0) / np.sqrt(2), _LINEAR_ALLOWANCE, _PRECISION
    ).unless(untold)
    for check in forced.checks(forced.harmonics(part, spectra, sloping)):
        yield check.unless(untold)

    upper = part.sel(model="sloping").dropna("height", how="all", subset=["u_skewness"])
    upper = upper.isel(height=slice(upper.sizes["height"] // 2, None))
    apart = [
        (upper[f"u_{m}"] - upper[f"u_{m}_predicted"]).mean() for m in ("skewness", "asymmetry")
    ]
    count = part.sizes["burst"]
    ci = student((REPLICATES - 1) * count) * np.linalg.norm(part["third_scatter"]) / count
    yield _THIRD.agrees(np.linalg.norm(apart), 0, ci, _MOMENT_ALLOWANCE, _PRECISION)
