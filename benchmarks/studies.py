"""The bundled searches, and each winner on further seeds: python -m benchmarks.studies [NAME…]

The winner's own campaign file is judged, on seeds from 2001, which neither the search nor its
confirmation saw. For the flume, Mansard and Funke's spacing meets the same seas.
"""

import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from seatrial.campaigns import design
from seatrial.campaigns.config.toml_files import bundled_studies
from seatrial.campaigns.studies.schema import load_study
from seatrial.campaigns.studies.space import Space
from seatrial.campaigns.studies.trials import trial
from seatrial.theory import wavenumber

NAMES = ("flume-reflection", "two-seas", "beach-month")
FIRST_SEED = 2001
FLUME_SEEDS = range(1001, 1013)


def again(name: str, campaign: Path) -> None:
    """The same needs and conditions, with nothing left to choose."""
    study = tomllib.loads(bundled_studies()[name].read_text("utf-8"))
    wanted = Space(*load_study(name)).wanted
    study |= {"campaign": campaign, "vary": {}, "seeds": 3, "budget": "none"}
    study["quantity"] = [each.model_dump(exclude_none=True) for each in wanted]
    found = design(study, False, seed=FIRST_SEED - 3, workers=1)
    print(*found.sheet.verdict, *found.sheet.sections[1].rows, sep="\n")


def against_the_rule(campaign: Path) -> None:
    """Mansard and Funke (1980): L/10 to the second gauge, and L/6 to L/3 to the third."""
    study = load_study("flume-reflection")[0]
    seas, ours = study.across["sea"], tomllib.loads(campaign.read_text("utf-8"))
    first = ours["instrument"][0]["x"][0]

    def rule(period: float) -> list[float]:
        length = 2 * np.pi / float(wavenumber(1 / period, ours["site"]["depth"]))
        return [first, first + length / 10, first + length / 4]

    layouts: dict[str, Any] = {
        "recommended": lambda sea: ours["instrument"][0]["x"],
        **{f"rule for {t} s": lambda sea, t=t: rule(t) for t in (1.2, 1.8, 2.5)},
        "rule, moved for each run": lambda sea: rule(sea.get("period") or sea["tp"]),
    }
    print("rms error over all seas, and in the worst: incident height (%), reflection")
    for label, layout in layouts.items():
        errors = [[_errors(ours, sea, layout(sea), seed) for seed in FLUME_SEEDS] for sea in seas]
        squares = np.mean(np.square(errors), axis=1)
        print(label, np.sqrt([squares.mean(axis=0), squares.max(axis=0)]).T.round(4).tolist())


def _errors(campaign: dict[str, Any], sea: dict[str, Any], x: list[float], seed: int) -> list[Any]:
    changes, wanted = {"sea": sea, "instrument.gauges.x": x}, ["incident_hm0", "reflection"]
    found = {e.quantity: e for e in trial(campaign, changes, seed, wanted=wanted).estimates}
    height, reflection = (found[name] for name in wanted)
    return [100 * (height.value / height.truth - 1), reflection.value - reflection.truth]


def main(names: list[str]) -> None:
    for name in names or NAMES:
        campaign, start = Path(f"{name}-design/recommended.toml").absolute(), time.process_time()
        if not campaign.is_file():
            print(*design(name, workers=1).sheet.verdict, sep="\n")
            print(f"{name}: {time.process_time() - start:.0f} s of CPU")
        again(name, campaign)
        if name == "flume-reflection":
            against_the_rule(campaign)


if __name__ == "__main__":
    main(sys.argv[1:])
