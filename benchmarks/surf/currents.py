"""The mean currents of the nonlinear sea against measured ones, through whole campaigns."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.theory.base import Array

from .cases import Errors, percent


def mean_flow(tables: dict[str, Any], x: Array, heights: Array) -> tuple[Array, Array, Array]:
    """Hm0 at each x, and the means of u and v. A meter reads zero while it is in air."""
    duration = tables["duration"]
    gauges = {"kind": "wave_gauges", "x": np.unique(x).tolist(), "burst_duration": duration}
    common = {"state_duration": duration, "beach": {"model": "nonlinear"}, "instrument": [gauges]}
    flow = flow_of(load(tables | common | {"turbulence": {"dissipation": 0}}))
    times = np.linspace(0, duration, 4000, endpoint=False)
    u, v, _ = flow.velocity(times, x, 0, heights).mean(axis=-1)
    return 4 * flow.elevation(times, x).std(axis=-1), u, v


def delilah(data: Path, seed: int, every: int = 1) -> dict[str, Errors]:
    """Twenty records at Duck, each with its tide, wind and waves, at the six meters' heights."""
    bed, records = (pd.read_csv(data / f"delilah/{name}.csv") for name in ("profile", "records"))
    found, groups = [], [meters for _, meters in records.dropna().groupby("time")][::every]
    for number, meters in enumerate(groups):
        at = meters.iloc[0]
        wind = complex(at.wind_x, at.wind_y)
        tables = {
            "seed": 100 * seed + number,
            "duration": 1200,
            "site": {"profile": np.c_[bed.x, at.tide - bed.elevation].tolist()},
            "sea": {"hm0": at.hm0_in, "tp": at.tp, "direction_deg": at.direction_deg},
            "wind": {"speed": abs(wind), "direction_deg": np.angle(wind, deg=True)},
        }
        found.append(mean_flow(tables, meters.x.to_numpy(), meters.height.to_numpy()))
    (height, u, v), measured = np.hstack(found), pd.concat(groups)
    return {
        "height": percent(height, measured.hm0.to_numpy()),
        "alongshore current": Errors(v - measured.v.to_numpy(), "m/s", 0.09),
        "undertow": Errors(u - measured.u.to_numpy(), "m/s", 0.035),
    }


def lstf(data: Path, seed: int) -> dict[str, Errors]:
    """Test 1, case 3, over ripples with a roughness k of 0.2 m. The source's axes are reversed."""
    bed, stations = (pd.read_csv(data / f"lstf/{name}.csv") for name in ("profile", "stations"))
    start, stations = bed.x_m.max(), stations.dropna()
    tables = {
        "seed": seed,
        "duration": 300,
        "site": {"density": 1000, "profile": np.c_[start - bed.x_m, -bed.bed_m][::-1].tolist()},
        "sea": {"hm0": 0.19 * 2**0.5, "tp": 1.5, "direction_deg": 10},
        "bed": {"z0": 0.2 / 30},
    }
    # A logarithmic profile has its mean at 0.37 of the depth.
    height, u, v = mean_flow(
        tables, start - stations.x_m.to_numpy(), -0.37 * stations.bed_m.to_numpy()
    )
    return {
        "height": percent(height, 2**0.5 * stations.hrms_m.to_numpy()),
        "alongshore current": Errors(v + stations.v_m_s.to_numpy(), "m/s", 0.05),
        "undertow": Errors(u + stations.u_m_s.to_numpy(), "m/s"),
    }


CURRENTS = {case.__name__: case for case in (delilah, lstf)}
