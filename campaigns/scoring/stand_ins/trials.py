"""One trial of a stand-in: its errors on one seed, and those with each cause taken away."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
import scipy

from ....instruments.base import Emulated
from ....pipeline.engine.cache import fingerprint
from ....records.errors import InputError
from ....records.user_code import UserCodeError, UserFunction
from ....synthetic.flow import Flow
from ....theory.base import Array
from ...config.schema import Campaign
from ...studies.options import IDEAL, Option
from ...studies.uncertainties import Uncertain, uncertain, with_only
from ..bursts import BurstSums
from ..instruments import burst_task
from .faults import GAPS, NOISE, SPIKES
from .sea import TAIL_LEVELS, TAIL_SLOPES
from .stand_in import SEEDS, StandIn, attainable_flow

TAIL, SHAPE = "unseen short waves", "bound harmonics"


@dataclass(frozen=True)
class Trial:
    sums: BurstSums
    without: Mapping[str, BurstSums]  # by cause; empty unless the causes were asked for
    density: Array | None  # of the signal in which the waves are seen, at the record's frequencies


def trial(
    stand_in: StandIn, seed: int, chains: Mapping[str, UserFunction], causes: bool
) -> Trial | str:
    """Each seed has other waves, another tail, and other errors of calibration and mounting.

    Return the reason if it cannot be simulated.
    """
    slope = float(np.linspace(*TAIL_SLOPES, SEEDS)[3 * (seed + 1) % SEEDS])
    sea = replace(stand_in.sea, tail_slope=slope, tail_level=TAIL_LEVELS[seed // 2 % 2])
    stand_in = replace(stand_in, sea=sea)
    simulator = _Simulator(stand_in, seed, chains)
    try:
        campaign = uncertain(stand_in.campaign(seed))
        flawless = simulator.flawless(campaign)
        raw = stand_in.with_faults(flawless, seed)
        sums, density = simulator.scored(campaign, flawless)
        without = {}
        for cause, other in _each_cause_away(stand_in, campaign) if causes else ():
            made = flawless if other is campaign else simulator.flawless(other)
            if cause == IDEAL or not stand_in.with_faults(made, seed, [cause]).equals(raw):
                without[cause] = simulator.scored(other, made, cause)[0]
    except UserCodeError:
        raise
    except InputError as error:
        return str(error)
    return Trial(sums, without, density)


class _Balanced:
    """In place of random numbers: one standard deviation up or down, by a Hadamard matrix.

    Over the seeds each error then has its stated variance and no mean, which so few random draws
    would not give.
    """

    def __init__(self, seed: int) -> None:
        self.signs = cycle(scipy.linalg.hadamard(SEEDS)[seed, 1:] * math.sqrt(1 - 1 / SEEDS))

    def normal(self, size: int | None = None) -> Any:
        return next(self.signs) if size is None else np.fromiter(self.signs, float, size)

    def uniform(self, low: float, high: float) -> float:
        return (low + high) / 2 + next(self.signs) * (high - low) / math.sqrt(12)


class _Simulator:
    """Variants of one trial share their flow, unless their sea or bed differs."""

    def __init__(self, stand_in: StandIn, seed: int, chains: Mapping[str, UserFunction]) -> None:
        self.stand_in, self.seed, self.chains = stand_in, seed, chains
        self.flows: dict[str, Flow] = {}

    def flawless(self, campaign: Campaign) -> Emulated:
        assert isinstance(campaign, Uncertain)
        planted = campaign.realised(_Balanced(self.seed))
        key = fingerprint(with_only(planted, []))
        if key not in self.flows:
            self.flows[key] = attainable_flow(planted)
        return self.stand_in.flawless(planted, self.flows[key])

    def scored(
        self, campaign: Campaign, flawless: Emulated, without: str = ""
    ) -> tuple[BurstSums, Array | None]:
        stand_in = self.stand_in
        raw = stand_in.with_faults(flawless, self.seed, [without])
        done = stand_in.process(campaign, raw, flawless.truth)
        if isinstance(done.error, UserCodeError):
            raise done.error
        comparison = done.comparison(stand_in.emulator.name)
        assert comparison
        sums = burst_task(done, comparison, 0, self.chains).function()
        if without or done.error:
            return sums, None
        found, record = stand_in.observe(done), stand_in.observed
        if found.signal != record.signal:
            return sums, None
        return sums, np.interp(record.frequency, found.frequency, found.density)


def _each_cause_away(stand_in: StandIn, campaign: Uncertain) -> Iterator[tuple[str, Campaign]]:
    """Yield each cause with the campaign that lacks it, and last IDEAL, which lacks them all."""
    for fault in (NOISE, SPIKES, GAPS):
        yield fault, campaign
    option = Option({}, math.nan, campaign, 0)
    # An effect that carries a stated uncertainty is named by that.
    carriers = [path[3] for label, path in campaign.drawn if label and path[0] == "instrument"]
    for effect in option.effects:
        cause = effect.removeprefix(f"{stand_in.emulator.name}: ")
        if cause not in carriers:
            yield cause, option.without(effect)
    ideal, sea = option.without(IDEAL), stand_in.sea
    if not (stand_in.beach or sea.calm):  # on a profile the model makes both
        short = replace(sea, tail_level=0.0)
        if math.isnan(sea.period):
            yield TAIL, campaign.model_copy(update={"sea": short.waves(shaped=True)})
        yield SHAPE, campaign.model_copy(update={"sea": sea.waves(shaped=False)})
        ideal = ideal.model_copy(update={"sea": short.waves(shaped=False)})
    yield IDEAL, ideal
