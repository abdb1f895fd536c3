"""Levels on a datum, buried ports, a bed that moves, and the sensor's zero.

The records are made here from linear theory, without the emulators.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import newton

import seatrial as st

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
RATE, WEIGHT, AIR = 2, 1025 * 9.81, 101325
START = pd.Timestamp("2025-05-13 09:00")


def seconds(duration):
    return np.arange(duration * RATE) / RATE


def wave_head(time, depth, height, period=6.0, amplitude=0.2):
    omega = 2 * np.pi / period
    k = newton(lambda k: 9.81 * k * np.tanh(k * depth) - omega**2, omega / np.sqrt(9.81 * depth))
    felt = np.where(np.less(height, 0), np.exp(k * height), np.cosh(k * height))
    return amplitude * felt / np.cosh(k * depth) * np.cos(omega * time)


def record(time, pressure):
    noisy = pressure + np.random.default_rng(0).normal(0, 2, len(time))
    dates = START + pd.to_timedelta(time, "s")
    return xr.Dataset({"pressure": ("time", noisy, {"units": "Pa"})}, {"time": dates})


def logged(time, level, sensor_level, bed):
    """Gauge pressure under a water level, with waves whose Hm0 is 0.566 m."""
    head = level - sensor_level + wave_head(time, level - bed, sensor_level - bed)
    return record(time, WEIGHT * head)


def test_a_buried_port_allows_for_the_sand():
    data = logged(seconds(600), 3.0, -1.0, 0.0)
    found = st.process(data, st.Pressure(height=-1, quantity="gauge"))
    assert found.hm0.item() == pytest.approx(0.566, rel=0.01)
    assert found.mean_depth.item() == pytest.approx(3, abs=0.002)


def test_a_buried_port_under_a_dry_bed_gives_no_waves():
    time = seconds(600)
    data = record(time, WEIGHT * (0.9 + 0.02 * np.sin(time / 5)))
    found = st.process(data, st.Pressure(height=-1, quantity="gauge"))
    assert np.isnan(found.hm0.item())
    assert "out of the water" in found.set_aside.item()


@pytest.mark.parametrize("decay", [1, 3])
def test_a_buried_port_is_emulated(decay):
    logger = st.Pressure(height=-1, rate=RATE, sensor_level=-4, effects={"sand": {"decay": decay}})
    sea = st.Regular(height=0.04, period=6)
    raw, truth = st.measure(logger, site=st.Site(depth=3), sea=sea, duration=600)
    k = 0.2045  # of 6 s in 3 m
    expected = 0.02 * np.exp(-decay * k) / np.cosh(3 * k) / np.sqrt(2)
    assert truth.gauge_pressure.std() / WEIGHT == pytest.approx(expected, rel=0.01)
    found = st.process(raw)
    assert found.hm0.item() == pytest.approx(0.0566 * np.exp(k * (1 - decay)), rel=0.02)
    assert found.water_level.item() == pytest.approx(0, abs=0.005)


def test_a_velocimeter_may_have_a_buried_port():
    meter = st.Adv(height=0.4, pressure_height=-1, rate=4)
    raw, _ = st.measure(meter, site=st.Site(depth=3), sea=st.Jonswap(hm0=0.5, tp=6), duration=600)
    found = st.process(raw)
    assert found.hm0.item() == pytest.approx(0.5, rel=0.04)
    assert found.velocity_ratio.item() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("air", "period", "quantity"),
    [
        (103500, 20, "absolute"),
        (103500, 3, "absolute"),
        (98000, 20, "absolute"),
        (2000, 20, "gauge"),
    ],
)
def test_gusts_are_not_waves(air, period, quantity):
    time = seconds(600)
    data = record(time, air + 20 * np.sin(2 * np.pi * time / period))
    found = st.process(data, st.Pressure(height=0.2, quantity=quantity))
    assert np.isnan(found.hm0.item())
    assert "out of the water" in found.set_aside.item()


@pytest.mark.parametrize("keys", [{"quantity": "gauge"}, {"quantity": "absolute", "depth": 0.3}])
def test_the_smallest_waves_in_a_flume_are_not_gusts(keys):
    time = np.arange(4000) / 20
    water = WEIGHT * (0.3 + wave_head(time, 0.3, 0, period=2, amplitude=0.002))
    data = record(time, water + AIR * (keys["quantity"] == "absolute"))
    assert st.process(data, st.Pressure(**keys)).hm0.item() == pytest.approx(0.00566, rel=0.05)


def test_a_row_on_a_datum_needs_no_tide_and_no_profile():
    time = seconds(1200)
    tide = 1.2 + 0.8 * np.sin(2 * np.pi * time / 44714)
    # One is far out at sea, and one is buried in a bed that lies above the sea's level.
    places = {-2000: (-7.5, -8.0, 0.0), 0: (-1.7, -2.0, -0.02), 30: (0.0, -0.3, 0.05)}
    places[60] = (0.9, 1.4, 0.7)
    raws = []
    for x, (port, bed, setup) in places.items():
        logger = st.Pressure(name=f"at{x}", x=x, height=port - bed, sensor_level=port)
        data = logged(time, tide + setup, port, bed)
        raws.append(st.read(data, logger, overrides={f"instrument.at{x}.quantity": "gauge"}))
    found = st.process(raws)
    setups = np.array([setup for *_, setup in places.values()])
    assert found["cross_shore"].setup.values[0] == pytest.approx(setups, abs=0.002)
    assert found["cross_shore"].water_level.values[0] == pytest.approx(
        tide.mean() + setups, abs=0.002
    )
    assert found["at30"].water_level.item() == pytest.approx(tide.mean() + 0.05, abs=0.002)
    assert 0.05 <= found["at30"].water_level_ci.item() < 0.06


@pytest.mark.parametrize(("rise", "status"), [(0.5, "inconclusive"), (0.0, "fail")])
def test_a_tide_that_is_measured_on_a_datum_does_not_fail_the_survey(rise, status):
    time = seconds(900)
    logger = st.Pressure(sensor_level=-3, depth=3, quantity="gauge")
    raw = st.read(logged(time, 0.6 + rise * time / 900, -3, -3), logger, burst_samples=600)
    (check,) = (check for check in st.analyse(raw).checks if check.id == "surveyed_depth")
    assert check.status == status


def test_an_undeclared_tide_cancels_over_a_bed_above_the_survey():
    time, site = seconds(600), st.Site(profile=[(0, 1.0), (40, -1.0)])
    raws = []
    for x, bed, setup in ((0, -1.0, 0.0), (30, 0.5, 0.04)):
        data = logged(time, 2 + time / 6000 + setup, bed, bed)
        raws.append(st.read(data, st.Pressure(name=f"at{x}", x=x, quantity="gauge"), site=site))
    assert st.process(raws)["cross_shore"].setup.values[0] == pytest.approx([0, 0.04], abs=0.002)


@pytest.mark.parametrize("form", ["surveys", "heights", "file"])
def test_the_bed_may_rise_over_the_port(form, tmp_path):
    time, end = seconds(1800), START + pd.Timedelta(1800, "s")
    bed = -3.0 + time / 1000  # from 0.8 m under the port to 1 m over it
    keys = {"bed_level": [(START, -3.0), (end, -1.2)]}
    if form == "heights":
        keys = {"height_series": [(0, 0.8), (1800, -1.0)]}
    if form == "file":
        heights = -2.2 - bed
        heights[::50] = 3  # false echoes
        table = pd.DataFrame({"t": START + pd.to_timedelta(time, "s"), "z": 100 * heights})
        table.to_csv(tmp_path / "altimeter.csv", index=False)
        keys = {"height_series": {"files": tmp_path / "altimeter.csv", "time": "t", "units": "cm"}}
    logger = st.Pressure(sensor_level=-2.2, quantity="gauge", **keys)
    found = st.process(st.read(logged(time, 1.0, -2.2, bed), logger, burst_samples=300 * RATE))
    middle = bed.reshape(6, -1).mean(axis=1)
    assert found.bed_level.values == pytest.approx(middle, abs=0.003)
    assert found.port_height.values == pytest.approx(-2.2 - middle, abs=0.003)
    assert found.mean_depth.values == pytest.approx(1 - middle, abs=0.003)
    assert found.water_level.values == pytest.approx(np.ones(6), abs=0.002)
    assert found.hm0.values == pytest.approx(np.full(6, 0.566), rel=0.015)


def test_a_velocimeter_that_the_bed_covers_still_gives_the_waves():
    time = seconds(600)
    data = logged(time, 1.0, -2.0, -1.5)
    for name in "uvw":
        data[name] = "time", np.random.default_rng(1).normal(0, 0.1, len(time)), {"units": "m/s"}
    surveys = [(-1000, -2.5), (0, -1.5)]
    meter = st.Adv(
        height=0.7, pressure_height=0.5, sensor_level=-2, bed_level=surveys, quantity="gauge"
    )
    found = st.process(data, meter)
    assert found.hm0.item() == pytest.approx(0.566, rel=0.015)
    assert "the bed has risen" in found.set_aside.item()


def test_surveys_of_another_year_are_doubted():
    surveys = [("2015-05-13", -3.0), ("2015-05-14", -2.9)]
    logger = st.Pressure(sensor_level=-2.2, bed_level=surveys, quantity="gauge")
    with pytest.warns(st.QualityWarning, match="outside the times of `bed_level`"):
        st.process(logged(seconds(300), 1.0, -2.2, -2.9), logger)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bed_level": -2}, "needs `sensor_level`"),
        ({"sensor_level": -1, "bed_level": -2, "height": 0.2}, "puts the port 1 m above"),
        ({"sensor_level": -8, "bed_level": 8.2}, "16.2 m under the bed"),
        ({"height_series": [(10, 0.2), (5, 0.3)]}, "times rising"),
        ({"height_series": [(10, 0.2), ("2025-01-01", 0.3)]}, "every time as a date"),
        ({"height": [(0, 0.2), (5, 0.3)]}, "as `height_series`"),
        ({"height": -30}, "at least -5"),
    ],
)
def test_levels_that_cannot_be_right_are_refused(keys, words):
    with pytest.raises(st.InputError, match=words):
        st.Pressure(**keys)


def deployed(tmp_path, in_air=(600, 600), floor=0.0, noise=0.0, **keys):
    """An hour in a falling barometer, with a zero that drifts from 300 to 700 Pa."""
    time = seconds(3600)
    air = 100500 - time / 3 + 40 * np.sin(time / 400)
    wet = np.clip(np.minimum(time - in_air[0], 3600 - in_air[1] - time) / 20 + 0.5, 0, 1)
    wet = np.where((time < 100) & (not in_air[0]) | (time > 3500) & (not in_air[1]), 1, wet)
    water = WEIGHT * np.maximum(wet * (3 + wave_head(time, 3.0, 0.0)), floor)
    weather = pd.DataFrame({"t": START + pd.to_timedelta(time, "s"), "p": air})[::120]
    weather.to_csv(tmp_path / "air.csv", index=False)
    barometer = {"files": tmp_path / "air.csv", "time": "t", "units": "Pa"}
    logger = st.Pressure(sensor_level=-2, barometer=barometer, **keys)
    data = record(
        time, air + water + 300 + time / 9 + np.random.default_rng(1).normal(0, noise, len(time))
    )
    return st.read(data, logger, burst_samples=600 * RATE)


def test_time_in_air_gives_the_zero_and_its_drift(tmp_path):
    raw = deployed(tmp_path)
    found = st.process(raw)
    assert np.isnan(found.water_level.values[[0, -1]]).all()
    assert found.water_level.values[1:-1] == pytest.approx(np.ones(4), abs=0.003)
    assert found.zero_offset.values[2:4] == pytest.approx([467, 533], abs=3)
    assert found.zero_drift.values[2] == pytest.approx(9600, rel=0.02)
    assert "before the deployment and +66" in found.attrs["notes"]
    left = st.process(raw, st.Pressure(zero_in_air=False))
    assert left.water_level.values[2] == pytest.approx(1 + 467 / WEIGHT, abs=0.003)
    assert "zero_offset" not in left


def test_a_noisy_sensor_shows_its_zero_too(tmp_path):
    found = st.process(deployed(tmp_path, noise=80))
    assert found.water_level.values[1:-1] == pytest.approx(np.ones(4), abs=0.003)


def test_one_time_in_air_gives_a_steady_zero(tmp_path):
    found = st.process(deployed(tmp_path, in_air=(600, 0)))
    assert found.zero_offset.values == pytest.approx(np.full(6, 333), abs=5)
    assert "drift is not known" in found.attrs["notes"]


def test_wet_sand_over_a_port_is_not_taken_for_air(tmp_path):
    found = st.process(deployed(tmp_path, floor=0.4, height=-0.4))
    assert "zero_offset" not in found
    assert "zero of the sensor is not known" in found.attrs["notes"]


def test_without_a_barometer_the_zero_is_subtracted_only_on_request():
    time = seconds(900)
    data = record(time, 500 + WEIGHT * (time > 300) * (3 + wave_head(time, 3.0, 0.0)))
    raw = st.read(data, st.Pressure(quantity="gauge", sensor_level=-3))
    found = st.process(raw)
    assert found.water_level.item() == pytest.approx(0.05, abs=0.003)
    assert "set zero_in_air = true" in found.attrs["notes"]
    zeroed = st.process(raw, st.Pressure(zero_in_air=True))
    assert zeroed.water_level.item() == pytest.approx(0, abs=0.003)


def test_the_last_seconds_of_a_lowering_are_not_waves():
    time = seconds(1800)
    lowered = np.clip((time - 600) / 30, 0, 1)
    data = record(time, WEIGHT * lowered * (7 + wave_head(time, 7.0, 0.0, period=9)))
    found = st.process(data, st.Pressure(quantity="gauge"))
    assert found.hm0.item() == pytest.approx(0.566, rel=0.02)


def test_doubts_about_a_file_of_surveys_are_not_silent(tmp_path):
    source = {"files": tmp_path / "bed.csv", "time": "time", "units": "m"}
    source["files"].write_text("time,height\n45790.25,0.35\n45791.25,0.25\n45795.25,0.15\n")
    with pytest.raises(st.InputError, match="spreadsheet's days"):
        st.Pressure(height_series=source)
    first, _ = st.Pressure(height_series=source | {"time_format": "excel"}).height_series[0]
    assert f"{first:%F %H}" == "2025-05-13 06"
    source["files"].write_text("time,height\n0,0.35\n1,0.25\n2,0.15\n3,0.2")
    with pytest.warns(st.QualityWarning, match="cut short"):
        st.Pressure(height_series=source)
