"""Pressure loggers and velocimeters across a beach, from records made by linear theory."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.theory import wavenumber

RATE, DURATION, DEPTH, HEIGHT, RHO_G = 2, 1024, 4.0, 0.3, 1025 * 9.81
TIME = np.arange(RATE * DURATION) / RATE


def waves(hm0, period, x, way=1, depth=DEPTH):
    """The pressure head and u of a random sea that goes shoreward, or with `way` = −1 seaward."""
    lines = np.arange(round(0.7 * DURATION / period), round(1.3 * DURATION / period))
    frequency = lines[:, None] / DURATION
    k, omega = wavenumber(frequency, depth), 2 * np.pi * frequency
    phase = np.random.default_rng(period + way).uniform(0, 2 * np.pi, k.shape)
    each = hm0 / np.sqrt(8 * len(lines)) * np.cos(omega * TIME - way * k * x + phase)
    each *= np.cosh(k * HEIGHT)
    return np.sum([each / np.cosh(k * depth), way * each * omega / np.sinh(k * depth)], axis=1)


def puv(x, turned=False):
    head, u = waves(0.4, 8, x) + waves(0.1, 50, x) + waves(0.06, 50, x, -1)
    noise = np.random.default_rng(0).normal(0, 0.001, (2, len(TIME)))
    flow = dict(zip("vuw" if turned else "uvw", [u, *noise], strict=True))
    variables = {name: ("time", values, {"units": "m/s"}) for name, values in flow.items()}
    variables["pressure"] = "time", RHO_G * (DEPTH - HEIGHT + head), {"units": "Pa"}
    meter = st.Adv(name=f"at{x}", x=x, height=HEIGHT, quantity="gauge")
    return xr.Dataset(variables, {"time": TIME}), meter


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
def test_one_sensor_with_velocity_splits_long_waves():
    found = st.process(*puv(0), site={"depth": DEPTH})
    assert found["incoming_hm0"].item() == pytest.approx(0.1, rel=0.03)
    assert found["outgoing_hm0"].item() == pytest.approx(0.06, rel=0.03)
    assert "incoming_hm0" not in st.process(*puv(0, turned=True), site={"depth": DEPTH})


def read(record, instrument, folder, **site):
    record.to_netcdf(folder / f"{instrument.name}.nc")
    keys = {"columns": ["u", "v", "w"]} if "u" in record else {}
    if {"u", "pressure"} <= set(record):
        keys["pressure"] = "pressure"
    return st.read(folder / f"{instrument.name}.nc", instrument, time="time", site=site, **keys)


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
def test_a_sparse_row_splits_long_waves_by_its_velocities(tmp_path):
    row = st.process([read(*puv(x), tmp_path, depth=DEPTH) for x in (0, 200)])["cross_shore"]
    assert row["incoming_hm0"].values.ravel() == pytest.approx([0.1, 0.1], rel=0.03)
    assert row["outgoing_hm0"].values.ravel() == pytest.approx([0.06, 0.06], rel=0.03)


@pytest.mark.filterwarnings("ignore:.*mean depth matches the survey")
@pytest.mark.parametrize("sea_level", [-0.5, 0.3 + 0.1 * TIME / DURATION], ids=["datum", "tide"])
def test_a_level_that_all_loggers_share_cancels_in_the_set_up(tmp_path, sea_level):
    raws = []
    for x, setup in ((0, 0), (30, 0.04)):
        head = (
            DEPTH
            - HEIGHT
            + sea_level
            + setup
            + waves(0.4, 8, x, depth=DEPTH + np.mean(sea_level))[0]
        )
        record = xr.Dataset({"pressure": ("time", RHO_G * head, {"units": "Pa"})}, {"time": TIME})
        logger = st.Pressure(name=f"at{x}", x=x, height=HEIGHT, quantity="gauge")
        raws.append(read(record, logger, tmp_path, depth=DEPTH, depth_uncertainty=0.005))
    row = st.process(raws)["cross_shore"]
    assert row["setup"].values.ravel() == pytest.approx([0, 0.04], abs=0.002)
    assert row["wave_level_ci"].isnull().all()


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
def test_a_velocimeter_beside_a_pressure_logger_splits_long_waves(tmp_path):
    record, _ = puv(0)
    meter = st.Adv(name="meter", height=HEIGHT)
    logger = st.Pressure(name="logger", height=HEIGHT, quantity="gauge")
    parts = (record[["u", "v", "w"]], meter), (record[["pressure"]], logger)
    found = st.process([read(*part, tmp_path, depth=DEPTH) for part in parts])["meter_logger"]
    assert found["outgoing_hm0"].item() == pytest.approx(0.06, rel=0.03)
