"""From the trials of the stand-ins to the likely error of each result, and its cause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....pipeline.kernels.uncertainty import Z95
from ....records.quantities import Quantity
from ....records.user_code import UserFunction
from ....theory.base import Array, ratio
from ...experiment import not_simulated
from ...studies.accuracy import METHOD, error_bound, moments
from ...studies.options import IDEAL
from ...truth.pairing import paired, true_places
from ..bursts import BurstSums, as_array, in_rows_of_truth, scale_of
from ..scores import LikelyError
from .stand_in import StandIn
from .trials import SHAPE, TAIL, Trial

# A stand-in is only like its record. Without this factor, 84% of the true errors in
# benchmarks/stand_ins.py were within the limit.
_ALLOWANCE = 1.5
_FEWEST = 3  # trials with a result, for an error to be stated
_UNLIKE = 0.25  # of a result's scale, beyond the scatter of the trials
_NOT_SCORED = ("noise_floor",)  # the stand-in's noise is taken from the record
_LEVELS = ("mean_level", "wave_level", "water_level", "mean_depth")  # a stand-in has its own zero
# The results that need no surface, by the start of their names.
_OF_THE_CURRENT = (
    *("u_mean", "v_mean", "w_mean", "depth_mean_", "undertow"),
    *("dissipation", "structure_dissipation", "turbulent_kinetic_energy", "reynolds_"),
)
_OF_ORBITS = ("u_", "orbital_", "minor_share", "mean_frequency", "spectral_width")
# These change their sign if the sea is turned by 180°.
_SHOREWARD = (
    *("u_mean", "v_mean", "depth_mean_u", "depth_mean_v", "undertow", "u_skewness", "u_asymmetry"),
    *("uw", "uw_corrected", "reynolds_uw", "reynolds_vw", "energy_flux_", "slope_deg"),
)


@dataclass(frozen=True)
class Tried:
    """A stand-in and its trials."""

    stand_in: StandIn
    trials: Sequence[Trial]

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """Those of which it is a test."""
        burst, campaign = self.stand_in.burst, self.stand_in.campaign(0)
        found = {}
        for name, quantity in burst.reference.quantities.items():
            untested = (
                name in _NOT_SCORED,
                not_simulated(name, campaign),
                burst.gauge and not quantity.along,  # it is of the whole row
                self.stand_in.sea.calm and not name.startswith((*_OF_THE_CURRENT, *_LEVELS)),
                burst.tracks_surface and name in _LEVELS,
                burst.corrected_before and not name.startswith((*_OF_THE_CURRENT, *_OF_ORBITS)),
            )
            if not any(untested):
                found[name] = quantity
        return found

    def recorded_values(self, chain: str, function: UserFunction | None) -> dict[str, Array]:
        """What a chain makes of the real burst, laid out as the stand-in's truth is."""
        burst, quantities, known = self.stand_in.burst, self.quantities, self.trials[0].sums.known
        names = [name for name in quantities if name in known]
        if function:
            schedule = {
                "rate": burst.rate,
                "burst_duration": burst.whole.sizes["time"] / burst.rate,
            }
            given = function(burst.whole.copy(deep=True), burst.setup.model_copy(update=schedule))
            names = [name for name in names if name in (given or ())]
            return {name: as_array(given[name], known[name].shape, chain, name) for name in names}
        values = {}
        for name in filter(burst.results.__contains__, names):
            pair = paired(name, quantities[name], burst.results[name], [known])
            value = quantities[name].beside(pair.value, burst.results[name].value)
            values[name] = in_rows_of_truth(value, pair.places, name, quantities[name], known)
        return values


def likely_errors(
    tried: Sequence[Tried], chain: str, function: UserFunction | None
) -> list[LikelyError]:
    """For each stand-in and each result that the chain gives for its real burst."""
    found: list[LikelyError] = []
    for each in tried:
        # Causes are tried on few seeds, so the bursts share theirs.
        same_point = [o for o in tried if o.stand_in.burst.gauge == each.stand_in.burst.gauge]
        quantities = each.quantities
        for name, values in each.recorded_values(chain, function).items():
            causes = _causes(same_point, chain, name, quantities[name], values.shape)
            found += _of_result(each, chain, name, quantities[name], values, causes)
    return found


def _error(sums: BurstSums, chain: str, name: str, quantity: Quantity) -> Array:
    true = sums.known[name]
    return np.asarray(
        quantity.beside(sums.chains[chain].values.get(name, true * np.nan), true) - true
    )


def _causes(
    tried: Sequence[Tried], chain: str, name: str, quantity: Quantity, shape: tuple[int, ...]
) -> dict[str, Array]:
    """The rms of the error that goes with each cause, over the result's scale, as in `design`."""
    trials = [t for each in tried for t in each.trials if t.without]
    trials = [t for t in trials if t.sums.known[name].shape == shape]

    def mean_square(errors: list[Array]) -> Array:
        scales = [scale_of(name, quantity, trial.sums.known) for trial in trials]
        squares = np.ma.masked_invalid(ratio(np.array(errors), np.array(scales), np.nan)) ** 2
        return np.ma.filled(squares.mean(axis=0), 0)

    causes, whole = {}, [_error(trial.sums, chain, name, quantity) for trial in trials]
    for cause in dict.fromkeys(cause for trial in trials for cause in trial.without):
        left = [_error(t.without.get(cause, t.sums), chain, name, quantity) for t in trials]
        if cause == IDEAL:
            causes[METHOD] = np.sqrt(mean_square(left))
            continue
        square = mean_square(list(np.subtract(whole, left)))
        # Another flow has other eddies, whose errors differ by chance. Only a fall counts then.
        if cause in (TAIL, SHAPE) or cause.startswith("site: "):
            square = np.clip(mean_square(whole) - mean_square(left), 0, square)
        causes[cause] = np.sqrt(square)
    return causes


def _limit(errors: Array, stated: float) -> float:
    """The 95% limit. `stated` is the variance from the stated uncertainties, which is exact."""
    own = error_bound(errors, stated) ** 2
    return float(np.sqrt(own + (_ALLOWANCE**2 - 1) * max(own - Z95**2 * stated, 0)))


def _of_result(
    tried: Tried,
    chain: str,
    name: str,
    quantity: Quantity,
    values: Array,
    causes: Mapping[str, Array],
) -> Iterator[LikelyError]:
    stand_in, sums = tried.stand_in, [trial.sums for trial in tried.trials]
    errors = np.array([_error(each, chain, name, quantity) for each in sums])
    truths = np.array([each.known[name] for each in sums])
    scales = np.array([scale_of(name, quantity, each.known) for each in sums])
    sign = -1 if stand_in.sea.turned and name.startswith(_SHOREWARD) else 1
    places = true_places(quantity, [each.known for each in sums], len(np.atleast_1d(values)))
    for index in np.ndindex(values.shape):
        value, column = float(values[index]), (slice(None), *index)
        if np.isnan(value) or np.isnan(errors[column]).all():
            continue
        error = sign * errors[column]
        scale = moments(scales[column])[0]
        own = sign * truths[column] + error + (180 if stand_in.sea.turned and quantity.turn else 0)
        typical, scatter = moments(quantity.beside(own, values[index]))
        shares = {cause: float(size[index]) for cause, size in causes.items() if size[index]}
        stated = sum(size**2 for cause, size in shares.items() if "_uncertainty" in cause)
        enough = np.isfinite(error).sum() >= _FEWEST
        at = float(stand_in.burst.gauge or places[index[0]]) if quantity.along and index else None
        yield LikelyError(
            name,
            stand_in.burst.number,
            at,
            index[-1] + 1 if quantity.harmonics else None,
            value,
            *(moments(error) if enough else (np.nan, np.nan)),
            _limit(error, stated * scale**2) if enough else np.nan,
            quantity.units,
            scale,
            typical,
            name in _LEVELS or bool(abs(typical - value) <= _UNLIKE * scale + 3 * scatter),
            dict(sorted(shares.items(), key=lambda item: -item[1])),
        )
