"""What quality control did to one instrument's bursts, for the report."""

from ...records.numerals import percent
from ..engine.groups import Group
from ..measurements.flags import REASON_NAMES

_MAX_LISTED = 30


def quality_of(group: Group) -> dict[str, object]:
    results = group.findings.dataset
    samples, counts = int(results["samples"].sum()), results["flagged"].sum("burst").values
    reasons = [
        {
            "reason": name.replace("_", " "),
            "samples": f"{count:,}",
            "share": percent(count / samples),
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
