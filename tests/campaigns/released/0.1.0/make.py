"""How the folders beside this file were written. See README.md, and do not run it again here."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

from seatrial.campaigns import check, design, replay, run, score

Path("data").mkdir()
rng = np.random.default_rng(0)

time = np.arange(500) / 5
frequency = np.linspace(0.45, 0.9, 24)[:, None]
surface = [
    (0.45 * np.cos(2 * np.pi * frequency * (time - x / 1.7) + phase)).sum(axis=0)
    for phase in [rng.uniform(0, 2 * np.pi, frequency.shape)]
    for x in (0, 4, 7)
]
table = np.c_[time, np.transpose(surface) + rng.normal(0, 0.03, (len(time), 3))]
np.savetxt("data/gauges.csv", table, "%.2f", ",", header="time,g1,g2,g3", comments="")

time, distance = np.arange(256) / 2, np.arange(12, 38, 3) / 100
wave = np.cos(2 * np.pi * time / 8) + 0.5 * np.cos(2 * np.pi * time / 5.3 + 1)
flow = np.array([0.4 * wave, 0.15 * wave + 0.1, 0.01 * np.gradient(wave)])
velocity = flow[:, None] + rng.normal(0, 0.005, (3, len(distance), len(time)))
weak = (rng.random(velocity.shape[1:]) < 0.03) | (distance > 0.31)[:, None]
velocity = np.where(weak, rng.uniform(-1, 1, velocity.shape), velocity)
level = np.select([distance < 0.29, distance < 0.31], [120, 150], 60)[:, None]
cells, every = ("beam", "range", "time"), np.ones(velocity.shape)
xr.Dataset(
    {
        "vel": (cells, velocity.astype("f4"), {"units": "m s-1"}),
        "corr": (cells, (np.where(weak, 20, 90) * every).astype("u1")),
        "amp": (cells, (level * every).astype("u1")),
        "pressure": ("time", 4.5 + 0.3 * wave, {"units": "dbar"}),
    },
    {"range": distance, "time": ("time", time, {"units": "seconds since 2024-03-01"})},
    {"inst_model": "Aquadopp", "coord_sys": "inst"},
).to_netcdf("data/profiler.nc")

check("tripod.toml")
for module in ("pipeline.graph", "pipeline.twin", "campaigns.studies.report"):
    mock.patch(f"seatrial.{module}.picture_of", lambda *_: None).start()
mock.patch("seatrial.campaigns.scoring.report.picture_of", lambda *_: None).start()

for name in ("tripod", "layer", "velocimeter", "flume"):
    run(f"{name}.toml", workers=1)
replay("profiler.toml", workers=1)
replay("gauges.toml", workers=1, twin=True)
design("study.toml", workers=1)
score(
    "tripod-output",
    "chain.py:plain",
    results="answers.csv",
    instrument="sounder",
    sweep={"instrument.sounder.effects.noise.std": [0.003, 0.1]},
    output="tripod-score",
    workers=1,
)

errors = {
    name: {
        card.instrument: {result: error.relative for result, error in card.errors.items()}
        for card in score(f"{name}-output", sweep=False, workers=1).cards
    }
    for name in ("tripod", "layer", "velocimeter", "flume")
}
Path("scores.json").write_text(json.dumps(errors, indent=1) + "\n")
