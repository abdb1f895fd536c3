"""Scales and offsets, and the units that a file states."""

import numpy as np
import pytest
import xarray as xr

from seatrial.records.readers import read_source
from seatrial.records.source import DopplerSource, Source

ROWS = "1.5,3.5\n-999,2.5\n2.5,4.5\n"


@pytest.mark.parametrize(
    "files", [["a (V),b (V)\n" + ROWS], ["1.5\n-999\n2.5\n", "3.5\n2.5\n4.5\n"]]
)
def test_each_channel_has_its_own_scale_and_fills_have_none(read, files):
    found = read(*files, units="cm", scale=[2, -10], offset=[1, 50])
    expected = [[0.04, np.nan, 0.06], [0.15, 0.25, 0.05]]
    np.testing.assert_allclose(found.bursts[0].values, expected)


def test_a_scale_must_fit(refusal):
    assert "3 numbers for 2 channels" in refusal(ROWS, scale=[1, 2, 3])
    assert 'units = "cm"' in refusal("a [cm],b [cm]\n" + ROWS, scale=1.02)


def test_a_velocimeters_pressure_has_its_own(tmp_path):
    (path := tmp_path / "a.csv").write_text("u,p (V)\n" + ROWS)
    keys = {"pressure": 2, "pressure_units": "dbar", "pressure_scale": 2, "pressure_offset": -1}
    source = DopplerSource(files=path, rate=4, units="m/s", scale=-1, **keys)
    (burst,) = read_source(source, None, "velocity").bursts
    np.testing.assert_allclose(burst.values, [[-1.5, np.nan, -2.5]])
    np.testing.assert_allclose(burst.extras["pressure"], [[6e4, 4e4, 8e4]])


@pytest.mark.parametrize(
    "heading",
    [
        *("eta (elev)", "WG1 (ch1)", "eta [raw]", "WG [offshore]", "WG (u/s)", "WG (45°)"),
        *("eta [NAVD88]", "eta (50% gain)", "WG (spa)", "eta [furlong]", "WG [K]", "eta (bar 2)"),
        "gauge 5 m (ch1)",
    ],
)
def test_a_remark_in_brackets_leaves_the_declared_units(read, heading):
    found = read(f"t,{heading}\n0,1.5\n1,2.5\n", time=1, units="cm")
    assert found.bursts[0].values[0] == pytest.approx([0.015, 0.025])
    assert "in cm, as declared" in str(found.notes)


@pytest.mark.parametrize("heading", ['"Level, cm (LGR S/N: 123)"', "Level \uff08cm\uff09"])
def test_units_as_loggers_write_them(read, refusal, heading):
    text = f"t,{heading}\n0,1.5\n1,2.5\n"
    assert read(text, time=1, units=None).bursts[0].values[0] == pytest.approx([0.015, 0.025])
    assert "is in cm" in refusal(text, time=1)
    assert "is in cm" in refusal(text.replace("Level,", "Level"), time=1)


def test_a_velocity_may_give_its_height(read):
    found = read("t,u (m above bed)\n0,1.5\n1,2.5\n", time=1, units="m/s", dimension="velocity")
    assert found.bursts[0].values[0] == pytest.approx([1.5, 2.5])


@pytest.mark.parametrize("units", ["V", "counts", "°C", "dbar", "mm", "cm above MSL", "ftHg"])
def test_a_unit_that_contradicts_is_refused(refusal, units):
    assert units in refusal(f"t,eta [{units}]\n0,1.5\n1,2.5\n", time=1)


def test_an_unknown_units_attribute_gives_a_note(tmp_path):
    xr.Dataset({"eta": ("n", [1.5, 2.5], {"units": "Meter(s)"})}).to_netcdf(tmp_path / "a.nc")
    source = Source(files=tmp_path / "a.nc", columns="eta", units="m", rate=4)
    found = read_source(source, 1, "length")
    assert found.bursts[0].values[0] == pytest.approx([1.5, 2.5])
    assert "as declared" in str(found.notes)
