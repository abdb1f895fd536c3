"""What went wrong in one random campaign, if anything did."""

import time
import traceback
from typing import NamedTuple

import numpy as np

from seatrial.campaigns.studies.trials import Estimate, trial

from .drawing import campaign, rig_of

# The results that the summary tables give with an interval.
HEADLINES = {
    *("hm0", "skewness", "asymmetry", "reflection"),
    *("u_mean", "v_mean", "u_skewness", "u_asymmetry"),
    *("orbital_velocity", "wave_direction", "wave_spread"),
    *("dissipation", "reynolds_uw", "reynolds_vw"),
    *("slope_deg", "log10_z0", "z0", "bed_offset", "friction_velocity"),
    *("current_friction_velocity", "apparent_roughness"),
}
FAR = 3  # half-widths of a 95% interval


class Verdict(NamedTuple):
    seed: int
    rig: str
    seconds: float  # of CPU
    crash: str
    failed: list[str]  # checks, and bursts that were skipped
    wrong: list[str]  # headline results far from the truth, while no check failed
    passed: int
    inconclusive: int


def judged(seed: int) -> Verdict:
    start = time.process_time()
    try:
        done = trial(campaign(seed))
    except Exception:  # noqa: BLE001 - whatever it is, it counts as a crash
        return Verdict(seed, rig_of(seed), 0, traceback.format_exc(-3), [], [], 0, 0)
    failed = [f"{c.name} ({c.in_numbers()})" for c in done.checks if c.status == "fail"]
    failed += filter(None, [*done.skipped, done.problem])
    wrong = [] if failed else far_from_truth(done.estimates)
    counts = (sum(c.status == status for c in done.checks) for status in ("pass", "inconclusive"))
    return Verdict(seed, rig_of(seed), time.process_time() - start, "", failed, wrong, *counts)


def far_from_truth(estimates: list[Estimate]) -> list[str]:
    """The worst place of each headline result that is over FAR half-widths from its truth."""
    worst: dict[str, tuple[float, str]] = {}
    for e in (e for e in estimates if e.quantity in HEADLINES):
        reach = e.value - e.low if e.value > e.truth else e.high - e.value
        miss, name = abs(e.value - e.truth), f"{e.instrument} {e.quantity}"
        widths = miss / reach if reach else np.inf * (miss > 0)
        if widths > worst.get(name, (FAR, ""))[0]:
            place = "" if e.at is None else f" at {e.at:.3g}"
            worst[name] = widths, f"{name}{place}: {e.value:.3g} ± {reach:.2g} for {e.truth:.3g}"
    return [text for _, text in worst.values()]
