"""QARTOD flags for each burst's results, and a record of the tests that raised them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
import xarray as xr

from ...pipeline.analyses.cutoff import MOST_MISSED, MOST_NOISE, PEAK_LIMIT
from ...pipeline.kernels.wave_statistics import FEWEST_PERIODS
from ...pipeline.measurements.flags import QARTOD
from ...records.layout import bit_flags
from ...theory import breaking_height
from ..config.schema import Campaign
from .gathering import STATION, Gathered
from .variables import Topic, entry_of

TESTS = "quality_tests"  # the variable that says which tests a burst did not pass
SUSPECT, FAIL = QARTOD["suspect"], QARTOD["fail"]
_ALL: tuple[Topic, ...] = get_args(Topic)
_WAVES: tuple[Topic, ...] = ("height", "period", "direction", "row")
_FLOW: tuple[Topic, ...] = ("flow", "direction", "row")
_MOST_REPAIRED = 0.1  # of the samples. At twice this, by default, the pipeline gives no result.
_MOST_SATURATED = 0.01
_SPIKE = 2.0  # the factor by which a burst's Hm0 must differ from both its neighbours'
_NEIGHBOURS = 3 * 3600.0  # s. In a longer time, the sea itself may change by that much.

# Checks whose subject is tested here burst by burst, by their ids and by their names in folders
# that have no ids. Their failure says nothing about the other bursts.
_TESTED_BY_BURST = {
    "usable_data": "the data are usable",
    "steady_record": "the record is steady",
    "breaking_limit": "waves are within the breaking limit",
    "surveyed_depth": "mean depth matches the survey",
    "hm0_precision": "the wave height is larger than its interval",
    "peak_inside_band": "the spectral peak lies inside the band",
    "record_length": "the record is long enough to fix the peak",
    "sensor_range": "the sensor stays within its range",
    "peak_below_cutoff": "",
    "amplified_noise": "",
    "usable_cells": "",
    "energy_above_cutoff": "",
}
# What the failure of another check of the record puts in doubt. For the rest, it is everything.
_IN_DOUBT: dict[str, tuple[Topic, ...]] = {
    "shoreward_waves": _FLOW,
    "velocity_own_pressure": _FLOW,
    "velocity_partner_pressure": _FLOW,
    "beam_velocity_size": _FLOW,
    "beam_velocity_phase": _FLOW,
    "sampling_rate": _WAVES,
    "wave_arrival_times": ("row",),
    "short_wave_flux": ("row",),
    "reflection_below_one": ("row",),
    "steady_reflection": ("row",),
    "run_window": ("row",),
    "structure_energy": ("row",),
    "far_beach": ("row",),
    "target_height": (),  # the wave board missed, but the record is sound
    "target_period": (),
    "surveyed_slope": ("other",),
}


class Test(NamedTuple):
    """A test of each burst. It is left out if the results lack a variable that it needs."""

    name: str
    flag: int
    topics: tuple[Topic, ...]
    needs: str
    fails: Callable[..., xr.DataArray]  # of those variables
    meaning: str


def _over_breaking_limit(
    hm0: xr.DataArray, ci: xr.DataArray, period: xr.DataArray, depth: xr.DataArray
) -> xr.DataArray:
    known = (period > 0) & (depth > 0)
    frequency, water = (1 / period).where(known, 1).values, depth.where(known, 1).values
    limit = np.sqrt(2) * breaking_height(frequency, water, gamma=1.2)
    return known & (hm0 - ci.fillna(0) > limit)


def _is_spike(hm0: xr.DataArray, time: xr.DataArray, interval: xr.DataArray) -> xr.DataArray:
    """QARTOD's spike test. The runs of a test programme are not a series, so they are exempt."""
    higher = lower = xr.full_like(hm0, "run" not in hm0.coords, bool)
    for step in (1, -1):
        near = abs(time - time.shift(burst=step)) <= _NEIGHBOURS
        other = hm0.shift(burst=step).where(near & (interval == interval.shift(burst=step)))
        higher, lower = higher & (hm0 > _SPIKE * other), lower & (hm0 < other / _SPIKE)
    return higher | lower


# The order gives the bits of `quality_tests`, so add new tests at the end.
_TESTS = (
    Test(
        "surface_repaired",
        SUSPECT,
        (*_WAVES, "level"),
        "surface_repaired",
        lambda share: share > _MOST_REPAIRED,
        f"over {_MOST_REPAIRED:.0%} of the surface's samples were replaced or lost, or it is short",
    ),
    Test(
        "velocity_repaired",
        SUSPECT,
        _FLOW,
        "velocity_repaired",
        lambda share: share > _MOST_REPAIRED,
        "the same for the velocity",
    ),
    Test(
        "unsteady",
        SUSPECT,
        _ALL,
        "unsteady",
        lambda words: words != "",
        "only a part of the burst is steady",
    ),
    Test(
        "some_saturated",
        SUSPECT,
        _WAVES,
        "saturated_share",
        lambda share: share > 0,
        "samples reach the end of the sensor's range",
    ),
    Test(
        "many_saturated",
        FAIL,
        _WAVES,
        "saturated_share",
        lambda share: share > _MOST_SATURATED,
        f"over {_MOST_SATURATED:.0%} do",
    ),
    Test(
        "over_breaking_limit",
        FAIL,
        _WAVES,
        "hm0 hm0_ci tm01 mean_depth",
        _over_breaking_limit,
        "the waves are higher than Miche's limit for the depth",
    ),
    Test(
        "height_spike",
        SUSPECT,
        _WAVES,
        "hm0 time interval_index",
        _is_spike,
        f"Hm0 differs from that of both neighbouring bursts by a factor of over {_SPIKE:g}",
    ),
    Test(
        "height_uncertain",
        SUSPECT,
        _WAVES,
        "hm0 hm0_ci",
        lambda hm0, ci: ci > hm0 / 2,
        "the 95% interval of Hm0 is wider than Hm0",
    ),
    Test(
        "noise_amplified",
        SUSPECT,
        _WAVES,
        "noise_share",
        lambda share: share > MOST_NOISE,
        f"noise is over {MOST_NOISE:.0%} of the variance",
    ),
    Test(
        "short_waves_missed",
        SUSPECT,
        _WAVES,
        "missed_share",
        lambda share: share > MOST_MISSED[0],
        f"over {MOST_MISSED[0]:.0%} of the variance may be in waves too short to reach the sensor",
    ),
    Test(
        "peak_near_cutoff",
        SUSPECT,
        _WAVES,
        "tp cutoff",
        lambda tp, cutoff: PEAK_LIMIT * tp * cutoff < 1,
        "the spectral peak is near the frequency at which the correction for depth ends",
    ),
    Test(
        "peak_at_edge",
        SUSPECT,
        ("period",),
        "peak_at_edge",
        lambda at_edge: at_edge > 0,
        "the spectral peak is at an end of the analysed band",
    ),
    Test(
        "few_waves",
        SUSPECT,
        ("period",),
        "duration tp",
        lambda duration, tp: duration < FEWEST_PERIODS * tp,
        f"the burst holds fewer than {FEWEST_PERIODS} peak periods",
    ),
    Test(
        "depth_unlike_survey",
        SUSPECT,
        ("level",),
        "mean_depth expected_depth depth_allowance",
        lambda depth, expected, allowance: abs(depth - expected) > allowance,
        "the depth is unlike the survey plus the tide, and nothing explains it",
    ),
)
_CHECK_FAILED = "check_failed"


class Raised(NamedTuple):
    name: str
    flag: int
    topics: tuple[Topic, ...]
    where: xr.Variable


def failed_checks(checks: Sequence[Mapping[str, Any]], gathered: Gathered) -> list[dict[str, Any]]:
    """Return the failed checks of this instrument's record, from those of validation.json.

    Earlier versions did not say which checks are about the record, so there all of them count.
    """
    titles = [gathered.setup.name]
    if gathered.partner:
        titles.append(f"{gathered.setup.name} with {gathered.partner}")
    failed = []
    for check in checks:
        if check["status"] != "fail" or check.get("about", "record") != "record":
            continue
        for title in titles:
            if check["name"].startswith(f"{title}: "):
                *scopes, sentence = check["name"].removeprefix(f"{title}: ").split(": ")
                ids = (key for key, name in _TESTED_BY_BURST.items() if name == sentence)
                failed.append({"id": next(ids, ""), "scopes": scopes, **check})
    return failed


def flags_of(
    results: xr.Dataset,
    values: Mapping[str, xr.Variable],
    failed: Sequence[Mapping[str, Any]],
    campaign: Campaign,
) -> tuple[dict[str, xr.Variable], dict[str, str]]:
    """Return the variables of flags, and for each of `values` the name of its own.

    Results of one topic share a variable if their flags are the same.
    """
    raised = _run_tests(results, failed, campaign)
    variables: dict[str, xr.Variable] = {}
    owners: dict[str, list[str]] = {}
    for name, value in values.items():
        topic = entry_of(name).topic
        flag = _flag(value, [each for each in raised if topic in each.topics])
        alike = (
            key
            for key, names in owners.items()
            if entry_of(names[0]).topic == topic and variables[key].equals(flag)
        )
        key = next(alike, f"{name}_flag")
        variables.setdefault(key, flag)
        owners.setdefault(key, []).append(name)
    for key, names in owners.items():
        variables[key].attrs = {
            "long_name": f"QARTOD flag of {', '.join(names)}",
            "standard_name": "aggregate_quality_flag",
            "flag_values": np.array(list(QARTOD.values()), np.int8),
            "flag_meanings": " ".join(QARTOD),
            "coverage_content_type": "qualityInformation",
            "comment": f"The worst outcome of the tests that apply. {TESTS} says which failed.",
        }
    variables[TESTS] = _tests_variable(results, raised)
    return variables, {name: key for key, names in owners.items() for name in names}


def _run_tests(
    results: xr.Dataset, failed: Sequence[Mapping[str, Any]], campaign: Campaign
) -> list[Raised]:
    if "u_removed" in results:  # a profile has this for each height
        results = results.assign(velocity_repaired=results["u_removed"])
    if "expected_depth" in results and any(check["id"] == "surveyed_depth" for check in failed):
        given = campaign.site.depth_uncertainty
        allowance = 0.05 * results["expected_depth"] if given is None else given
        results = results.assign(depth_allowance=allowance)
    raised = []
    for test in _TESTS:
        if all(name in results.variables for name in test.needs.split()):
            where = test.fails(*(results[name].load() for name in test.needs.split()))
            raised.append(Raised(test.name, test.flag, test.topics, where.variable))
    for check in failed:
        if check["id"] not in _TESTED_BY_BURST:
            where = _scope(check["scopes"], results, campaign)
            raised.append(Raised(_CHECK_FAILED, SUSPECT, _IN_DOUBT.get(check["id"], _ALL), where))
    return raised


def _scope(scopes: Sequence[str], results: xr.Dataset, campaign: Campaign) -> Any:
    """Return a mask of the interval, run and gauge that a check names."""
    where = xr.Variable("burst", np.ones(results.sizes["burst"], bool))
    for number, interval in enumerate(campaign.intervals):
        if interval.name in scopes and "interval_index" in results.coords:
            where = where & (results.variables["interval_index"] == number)
    if "run" in results.coords and np.isin(results["run"], scopes).any():
        where = where & xr.Variable("burst", np.isin(results["run"], scopes))
    if "gauge" in results.coords and results["gauge"].ndim:
        named = [f"gauge {gauge}" in scopes for gauge in results["gauge"].values]
        if any(named):
            where = where & xr.Variable(STATION, named)
    return where


def _flag(value: xr.Variable, raised: Sequence[Raised]) -> xr.Variable:
    flag = np.full(value.shape, QARTOD["pass"], np.int8)
    for each in raised:
        where = each.where
        if STATION in where.dims and STATION not in value.dims:  # a result of all the stations
            where = where.mean(STATION) >= 0.5
        flag[where.set_dims(value.sizes).values & (flag < each.flag)] = each.flag
    flag[np.isnan(value.values)] = QARTOD["missing"]
    return xr.Variable(value.dims, flag)


def _tests_variable(results: xr.Dataset, raised: Sequence[Raised]) -> xr.Variable:
    names = [*(test.name for test in _TESTS), _CHECK_FAILED]
    sizes = {dim: results.sizes[dim] for dim in ("burst", STATION) if dim in results.dims}
    bits = np.zeros(tuple(sizes.values()), np.int32)
    for each in raised:
        bits[each.where.set_dims(sizes).values] |= 1 << names.index(each.name)
    used = {each.name for each in raised}
    outcome = {SUSPECT: "suspect", FAIL: "fail"}
    lines = [f"{t.name} ({outcome[t.flag]}): {t.meaning}." for t in _TESTS if t.name in used]
    lines.append(f"{_CHECK_FAILED} (suspect): a check of the whole record is in failed_checks.")
    attributes = bit_flags("tests that the burst did not pass", names, np.int32) | {
        "standard_name": "status_flag",
        "coverage_content_type": "qualityInformation",
        "comment": "These tests were applied.\n" + "\n".join(lines),
    }
    return xr.Variable(tuple(sizes), bits, attributes)
