"""An ADCP's burst of 5 beams × 40 cells × 4096 samples: its processing, and its emulation."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import seatrial as st

from .measure import Figure, medians

RATE, SAMPLES = 4, 4096


def for_mhkit(raw: xr.Dataset) -> xr.Dataset:
    """The same burst, as MHKiT would have decoded it from a Signature."""
    across, up = 1 / (2 * np.sin(np.radians(25))), 1 / (2 * np.cos(np.radians(25)))
    matrix = [[across, 0, -across, 0], [0, -across, 0, across], [up, 0, up, 0], [0, up, 0, up]]
    time = np.datetime64("2020-01-01", "ns") + (1e9 * raw["time"].values).astype("m8[ns]")
    level, numbers = np.zeros(SAMPLES), [1, 2, 3, 4]
    variables: dict[str, tuple[Any, ...]] = {
        "pressure": ("time", (raw["pressure"].values - 101325) / 1e4),
        "temp": ("time", level + 10),
        "beam2inst_orientmat": (("x1", "x2"), np.array(matrix)),
        "orientmat": (("earth", "inst", "time"), np.eye(3)[..., None] + level),
        **dict.fromkeys(("heading", "pitch", "roll"), ("time", level)),
    }
    for theirs, dim, units, values in (
        ("vel", "dir", "m s-1", raw["beam_velocity"].values),
        ("corr", "beam", "%", 100 * raw["correlation"].values),
        ("amp", "beam", "dB", raw["amplitude"].values),
    ):
        variables[theirs] = ((dim, "range", "time"), values[:4], {"units": units})
        variables[f"{theirs}_b5"] = (("range_b5", "time_b5"), values[4], {"units": units})
    ranges = raw["range"].values
    coords = {"time": time, "time_b5": time, "range": ranges, "range_b5": ranges}
    attrs = {"inst_make": "Nortek", "inst_model": "Signature1000", "inst_type": "ADCP", "fs": RATE}
    attrs |= {"coord_sys": "beam", "rotate_vars": ["vel"], "orientation": "up", "beam_angle": 25}
    attrs |= {"cell_size": 0.5, "has_imu": 0}
    return xr.Dataset(variables, coords | {"dir": numbers, "beam": numbers}, attrs)


def with_mhkit(decoded: xr.Dataset) -> None:
    """Screening, rotation, averages, spectra and turbulence."""
    from mhkit import dolfyn
    from mhkit.dolfyn.adp import api

    data = decoded.copy(deep=True)
    api.clean.water_depth_from_pressure(data, salinity=35)
    data = api.clean.remove_surface_interference(data)
    beams = api.clean.correlation_filter(data, thresh=50)
    binner = api.ADPBinner(n_bin=SAMPLES, fs=RATE, n_fft=512)
    binner.bin_average(dolfyn.rotate2(beams, "earth", inplace=False))
    binner.power_spectral_density(beams["pressure"], freq_units="Hz")
    binner.reynolds_stress_4beam(beams, noise=np.array([0.04]))
    for beam in beams["vel"]:
        binner.dissipation_rate_SF(beam, r_range=[1, 5])


def adcp() -> Iterator[Figure]:
    sea = st.Jonswap(hm0=1.5, tp=8, direction_deg=30, spread_deg=20)
    profiler = st.Adcp(preset="nortek-signature1000", rate=RATE, cells=40)
    site, duration = st.Site(depth=20), SAMPLES / RATE
    emulate = partial(st.measure, profiler, site=site, sea=sea, duration=duration)
    peer = partial(st.measure, st.Cdp(), site=st.Site(depth=5), sea=sea, duration=480)
    raw, _ = emulate()
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        jobs = partial(st.process, raw), partial(with_mhkit, for_mhkit(raw))
        medians(*jobs, repeats=1)
        ours, theirs = medians(*jobs, repeats=5)
    yield Figure("processing one burst", 1e3 * ours, "ms")
    yield Figure("speed over MHKiT's", theirs / ours, at_least=1)
    ours, theirs = medians(emulate, peer, repeats=3)
    yield Figure("cost of emulating it, over a default cdp burst's", ours / theirs, at_most=2)
