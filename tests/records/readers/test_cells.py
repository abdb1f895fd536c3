"""Profilers: every layout gives the same cells, in the same order."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.readers.dataset import as_dataset, open_dataset
from seatrial.records.source import BeamSource, ProfileSource

HEIGHT, TIME = np.array([0.02, 0.05, 0.15]), np.arange(40) / 4
U = HEIGHT[:, None] + np.sin(TIME)
W = -HEIGHT[:, None] * np.cos(TIME)
SPEED = {"units": "m/s"}


def profile():
    variables = {"u": (("height", "time"), U, SPEED), "w": (("height", "time"), W, SPEED)}
    return xr.Dataset(variables, {"height": HEIGHT, "time": TIME})


def read_cells(data, kind=ProfileSource, **keys):
    if isinstance(data, xr.Dataset | pd.DataFrame):
        held = open_dataset(as_dataset(data))
        return read_source(kind(files="-", **keys), 1, "velocity", held=held)
    return read_source(kind(files=data, **keys), 1, "velocity")


def assert_is_the_profile(recording):
    assert recording.facts["height"] == HEIGHT.tolist()
    assert (recording.facts["components"], recording.rate) == ("uw", 4)
    np.testing.assert_allclose(recording.bursts[0].values, [*U, *W], atol=1e-12)


def test_dimensions_in_any_order_and_heights_in_any_unit(tmp_path):
    odd = profile().isel(height=[2, 0, 1]).rename(height="level", u="a", w="b")[["b", "a"]]
    odd["level"] = ("level", 100 * odd.level.values, {"units": "cm", "axis": "Z"})
    odd["a"] = (100 * odd.a.T).assign_attrs(units="cm/s", standard_name="sea_water_x_velocity")
    odd["b"] = odd.b.assign_attrs(standard_name="upward_sea_water_velocity")
    odd.to_netcdf(tmp_path / "odd.nc")
    for data in (profile(), odd, tmp_path / "odd.nc"):
        assert_is_the_profile(read_cells(data))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_components_along_a_dimension(tmp_path, form):
    stacked = profile()[["w", "u"]].to_dataarray("dir").assign_attrs(SPEED)
    stacked = stacked.transpose("time", "height", "dir").to_dataset(name="vel")
    stacked.to_netcdf(tmp_path / "vel.nc", format=form)
    for data in (stacked, tmp_path / "vel.nc"):
        assert_is_the_profile(read_cells(data))


def test_bursts_and_fills():
    u = np.stack([U, U + 1])
    u[1, 2, 7] = -9999
    starts = pd.to_datetime(["2025-01-01 00:00", "2025-01-01 01:00"])
    variables = {"u": (("time", "z", "sample"), u, SPEED)}
    recording = read_cells(xr.Dataset(variables, {"time": starts, "z": HEIGHT}), rate=4)
    assert recording.bursts[1].time[0] == 3600
    np.testing.assert_allclose(recording.bursts[1].values, np.where(u[1] < -99, np.nan, u[1]))


def test_matlab(tmp_path):
    savemat(tmp_path / "p.mat", {"t": TIME, "z": HEIGHT[::-1], "U": U[::-1].T, "W": W[::-1]})
    assert_is_the_profile(read_cells(tmp_path / "p.mat", time="t", units="m/s"))


@pytest.mark.parametrize("order", [["time", "height"], ["height", "time"]])
def test_long_table(tmp_path, order):
    table = profile().to_dataframe(order)
    assert_is_the_profile(read_cells(table, units="m/s"))
    table = table.reset_index().assign(height=lambda rows: 1000 * rows.height)
    table.rename(columns={"height": "z (mm)"}).to_csv(tmp_path / "long.csv", index=False)
    assert_is_the_profile(read_cells(tmp_path / "long.csv", units="m/s"))


@pytest.mark.parametrize(
    ("name", "keys"),
    [("{c}_{m}", {}), ("{c} at {cm:g} cm", {}), ("{c}{n}", {"height": list(HEIGHT)})],
)
def test_wide_table(tmp_path, name, keys):
    columns = {
        name.format(c=letter, m=height, cm=100 * height, n=n + 1): values[n]
        for n, height in enumerate(HEIGHT)
        for letter, values in {"w": W, "u": U}.items()
    }
    table = pd.DataFrame({"time": TIME} | columns)
    table.to_csv(tmp_path / "wide.csv", index=False)
    for data in (table, tmp_path / "wide.csv"):
        assert_is_the_profile(read_cells(data, units="m/s", **keys))


def test_two_components_without_telling_names():
    unnamed = profile().rename(u="a", w="b")
    with pytest.raises(InputError, match="set components"):
        read_cells(unnamed, columns=["a", "b"])
    assert_is_the_profile(read_cells(unnamed, columns=["a", "b"], components="uw"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (profile().drop_vars("height"), "at which height"),
        (pd.DataFrame({"time": TIME, "u1": U[0], "u2": U[1]}), "at which height"),
        (profile().assign_coords(height=-HEIGHT), "above the bed"),
        (profile().assign_coords(height=("height", HEIGHT, {"positive": "down"})), "positive down"),
        (profile().assign_coords(height=[0.1, 0.1, 0.2]), "not one for each"),
        (profile().assign_coords(height=[0.1, np.nan, 0.2]), "is missing"),
        (profile().rename(height="cell").assign(height=(("cell", "time"), U)), "change with time"),
        (profile().expand_dims(mooring=3), "other dimension"),
        (profile().drop_vars("u"), "has no u"),
        (profile().to_dataframe().iloc[[0, *range(120)]], "come again"),
    ],
)
def test_unclear_cells_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read_cells(data, units="m/s")


def test_beams_as_cells_or_as_a_grid(tmp_path):
    values = np.vstack([U, W[1:]])
    beam, distance = [0, 0, 0, 1, 1], [0.5, 0.6, 0.7, 0.6, 0.7]
    cells = xr.Dataset(
        {
            "beam_velocity": (("cell", "time"), values, SPEED),
            "correlation": (("time", "cell"), np.abs(values.T)),
        },
        {"beam": ("cell", beam), "range": ("cell", distance), "time": TIME},
    )
    cells.isel(cell=[4, 2, 0, 1, 3]).to_netcdf(tmp_path / "cells.nc")
    recording = read_cells(tmp_path / "cells.nc", BeamSource)
    assert (recording.facts["beam"], recording.facts["range"]) == (beam, distance)
    np.testing.assert_allclose(recording.bursts[0].values, values)
    np.testing.assert_allclose(recording.bursts[0].extras["correlation"], np.abs(values))

    grid = cells.set_index(cell=["beam", "range"]).unstack().transpose("range", "time", "beam")
    recording = read_cells(grid.drop_vars("beam"), BeamSource)
    assert recording.facts["beam"] == [0, 0, 0, 1, 1, 1]
    assert recording.facts["range"] == [0.5, 0.6, 0.7] * 2
    np.testing.assert_allclose(recording.bursts[0].values, np.insert(values, 3, np.nan, axis=0))
