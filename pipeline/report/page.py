"""report.html: one file that needs no network."""

from collections import Counter
from collections.abc import Sequence

from ...records.netcdf import Provenance, seatrial_version
from ..checks import Check
from ..engine.groups import Group
from ..measurements.flags import REASON_NAMES
from .templates import filled

_MAX_LISTED = 30
_ORDER = {"fail": 0, "inconclusive": 1, "pass": 2}


def render(groups: Sequence[Group], origin: Provenance, campaign_text: str) -> str:
    checks: list[Check] = [check for group in groups for check in group.checks]
    return filled(
        "report.html",
        origin=origin,
        version=seatrial_version(),
        groups=groups,
        checks=sorted(checks, key=lambda check: _ORDER[check.status]),
        counts=Counter(check.status for check in checks),
        skipped=sum(bool(burst.skipped) for group in groups for burst in group.bursts),
        quality=[_quality(group) for group in groups if group.bursts],
        campaign=campaign_text,
    )


def _quality(group: Group) -> dict[str, object]:
    results = group.findings.dataset
    samples, counts = int(results["samples"].sum()), results["flagged"].sum("burst").values
    reasons = [
        {
            "reason": name.replace("_", " "),
            "samples": f"{count:,}",
            "share": f"{count / samples:.3%}",
        }
        for name, count in zip(REASON_NAMES, counts, strict=True)
        if count
    ]
    bursts: dict[str, list[int]] = {}
    for burst, set_aside in zip(group.bursts, results["set_aside"].values, strict=True):
        if burst.skipped or set_aside:
            why = f"skipped: {burst.skipped}" if burst.skipped else str(set_aside)
            bursts.setdefault(why, []).append(burst.index)
    losses = [
        {"bursts": _ranges(numbers), "what gives no numbers": why}
        for why, numbers in bursts.items()
    ]
    return {
        "group": group,
        "samples": f"{samples:,}",
        "reasons": reasons,
        "losses": losses[:_MAX_LISTED],
        "unlisted": len(losses[_MAX_LISTED:]),
    }


def _ranges(numbers: list[int]) -> str:
    firsts = [n for n, before in zip(numbers, [None, *numbers], strict=False) if before != n - 1]
    lasts = [n for n, after in zip(numbers, [*numbers[1:], None], strict=True) if after != n + 1]
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
