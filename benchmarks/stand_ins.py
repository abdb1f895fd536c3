"""Predicted against true errors: python -m benchmarks.stand_ins [--seed N] [CASE ...]

Each case is simulated with errors of calibration and mounting. Its raw files are then replayed as
a measured record, with nothing that a field scientist would not know, and are scored by stand-ins.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seatrial.campaigns import replay, score
from seatrial.campaigns.config.files import load
from seatrial.campaigns.config.schema import SCHEDULE
from seatrial.campaigns.experiment import experiment
from seatrial.campaigns.scoring.instruments import burst_task
from seatrial.campaigns.scoring.scores import BUILT_IN
from seatrial.campaigns.studies.uncertainties import uncertain
from seatrial.campaigns.truth.pairing import true_places
from seatrial.records.netcdf import Provenance, write_record

BURSTS = 3  # in a case, of which one gets a stand-in
BEACH = [[0, 5], [40, 4], [170, 0], [200, -1]]
OBLIQUE = {"direction_deg": 20, "spread_deg": 20}
CURRENT = {"current": {"friction_velocity": 0.015, "direction_deg": 70}}
NOT_IN_FILES = {*SCHEDULE, "effects"}


def cases(rng: np.random.Generator) -> Iterator[tuple[str, dict[str, Any]]]:
    """The seed changes each depth, height and period by up to a fifth."""

    def case(
        depth: float, hm0: float, tp: float, instrument: Any, sea: Any = (), **more: Any
    ) -> Any:
        depth, hm0, tp = np.array([depth, hm0, tp]) * rng.uniform(0.8, 1.2, 3)
        waves = {"hm0": hm0, "tp": tp, "bound_waves": True, "random_amplitudes": True, **dict(sea)}
        length = instrument.setdefault("burst_duration", 600)
        tables = {"duration": BURSTS * length, "state_duration": length, "site": {"depth": depth}}
        return tables | {"sea": waves, "instrument": [instrument | {"name": "it"}]} | more

    logger = {"kind": "pressure", "rate": 2, "height": 0.3, "burst_duration": 1024}
    two_peaks = {"kind": "two_peak", "sea_tp": 4.5}
    yield "pressure", case(6, 1, 8, dict(logger))
    yield "deep pressure", case(14, 1, 6, dict(logger), {"gamma": 1.5})
    yield "two peaks", case(8, 1, 11, dict(logger), two_peaks)
    yield "noisy pressure", case(5, 0.3, 6, logger | {"rate": 4, "effects": {"noise": {"std": 80}}})
    yield "sounder", case(6, 1, 7, {"kind": "sounder", "rate": 4})
    faults = {"noise": {"std": 0.03}, "spikes": {"share": 0.02}, "dropouts": {"share": 0.05}}
    yield "bad sounder", case(9, 1.2, 8, {"kind": "sounder", "rate": 4, "effects": faults})
    row = {"kind": "wave_gauges", "x": [0, 0.25, 0.7], "burst_duration": 200}
    yield "flume", case(0.6, 0.08, 1.6, row, beach={"short_wave_reflection": 0.3})
    adv = {"kind": "adv", "height": 0.6, "rate": 8, "ambiguity": 0.8}
    yield "adv", case(4, 0.7, 7, adv, OBLIQUE, **CURRENT)
    bass = {"kind": "bass", "height": 0.5, "rate": 4}
    yield "bass", case(5, 0.7, 8, bass, OBLIQUE, **CURRENT)
    adcp = {"kind": "adcp", "cell_size": 1.0, "cells": 11, "burst_duration": 512}
    yield "adcp", case(9, 1, 8, adcp | {"beam_angle_deg": 25}, OBLIQUE, **CURRENT)
    short = {"rate": 4, "burst_duration": 300}
    heights = [0.004, 0.008, 0.015, 0.03, 0.06, 0.12]
    yield "profile", case(4, 0.7, 7, {"kind": "velocity_profile", "heights": heights} | short)
    cdp = {"kind": "cdp", "bin_size": 0.015, "vertical_top": 0.2, "inclined_top": 0.2}
    yield "cdp", case(4, 0.7, 7, cdp | short)
    nonlinear = {"site": {"profile": BEACH}, "beach": {"model": "nonlinear"}}
    in_surf = logger | {
        "x": 125,
        "height": 0.1,
        "quantity": "gauge",
        "rate": 4,
        "burst_duration": 600,
    }
    surf = case(5, 0.9, 7, in_surf, {"bound_waves": False}, **nonlinear)
    yield "surf", surf
    yield "surf without its profile", surf


def compared(name: str, tables: dict[str, Any], seed: int, folder: Path) -> Iterator[Any]:
    """Yield a row for each likely error, beside the true error in each burst."""
    planted = uncertain(load(tables | {"name": name, "seed": seed})).realised()
    with experiment(planted) as done:
        comparison = done.comparison("it")
        assert comparison
        sums = [burst_task(done, comparison, n, {}).function() for n in range(BURSTS)]
        for n, raw in enumerate(done.raw["it"]):
            origin = Provenance(name, done.campaign.deployment().start, 1, None)
            write_record(raw, folder / "files" / f"{n}.nc", origin)  # type: ignore[arg-type]
    known = {k: v for k, v in tables["instrument"][0].items() if k not in NOT_IN_FILES}
    known["source"] = {"files": str(folder / "files/*.nc"), "burst_samples": raw.sizes["time"]}  # type: ignore[union-attr]
    if known["kind"] == "adv":
        known["source"] |= {"pressure": "pressure", "correlation": ["correlation"]}
    site = {} if "without" in name else tables["site"]
    replay(
        {"name": name, "site": site, "instrument": [known]}, folder / "out", workers=1, report=False
    )
    (card,) = score(folder / "out", bursts=1, workers=1, output=folder / "score").cards
    for likely in card.likely:
        quantity = comparison.reference.quantities[likely.result]
        for n, each in enumerate(sums):
            true = each.known[likely.result]
            error = (
                quantity.beside(each.chains[BUILT_IN].values.get(likely.result, np.nan), true)
                - true
            )
            if likely.at is not None:
                error = error[
                    np.abs(true_places(quantity, [each.known], len(true)) - likely.at).argmin()
                ]
            if likely.harmonic:
                error = error[likely.harmonic - 1]
            yield vars(likely) | {"case": name, "own": n == likely.burst, "error": float(error)}


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    """A row or a profile counts as one result, whatever its number of places."""
    rows = rows.assign(within=rows["error"].abs() <= rows["error95"] + 1e-5 * rows["scale"])
    own, others = (rows[rows["own"] == each].groupby(["case", "result"]) for each in (True, False))
    # How the sizes compare: the rms of the three true errors, and the predicted rms.
    squares = rows.assign(true=rows["error"] ** 2, told=rows["bias"] ** 2 + rows["spread"] ** 2)
    means = squares.groupby(["case", "result"])[["true", "told"]].mean()
    factor = np.sqrt(means["true"] / means["told"]).replace([0, np.inf], np.nan).dropna()
    return {
        "results": own.ngroups,
        "within the limit": f"{own['within'].mean().mean():.0%}",
        "in the other bursts": f"{others['within'].mean().mean():.0%}",
        "true over predicted size": f"{factor.median():.2f}",
        "within a factor of 2": f"{factor.between(0.5, 2).mean():.0%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a folder for the records, scores and errors")
    given, found = parser.parse_args(), []
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as temporary:
        for n, (name, tables) in enumerate(cases(np.random.default_rng(given.seed))):
            if given.cases and name not in given.cases:
                continue
            folder, start = Path(given.keep or temporary, name), time.process_time()
            rows = pd.DataFrame(compared(name, tables, 100 * given.seed + n, folder))
            found.append(rows.dropna(subset=["error", "error95"]))
            found[-1].to_csv(folder / "errors.csv")
            print(name, summary(found[-1]), f"{time.process_time() - start:.0f} s", flush=True)
    print("all", summary(pd.concat(found)))


if __name__ == "__main__":
    main()
