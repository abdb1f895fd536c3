"""Bed profiles in files of arrays."""

import numpy as np
import pytest
import scipy.io
import xarray as xr

from seatrial.records.errors import InputError
from seatrial.records.profile_file import ProfileFile

X, DEPTH = np.array([0.0, 50, 100]), np.array([4.0, 1.5, 0.5])
POINTS = np.c_[X, DEPTH]


@pytest.mark.parametrize(
    ("arrays", "keys"),
    [
        ({"x": X, "h": DEPTH, "g": 9.81}, {}),
        ({"profile": POINTS}, {}),
        ({"profile": POINTS.T}, {}),
        ({"survey": {"x": X[:, None], "depth": DEPTH[:, None]}}, {}),
        ({"a": 100 * DEPTH, "b": 100 * X}, {"columns": ["b", "a"], "units": "cm"}),
    ],
)
def test_matlab(tmp_path, arrays, keys):
    scipy.io.savemat(path := tmp_path / "a.mat", arrays)
    assert ProfileFile(files=str(path), holds="depth", **keys).read() == pytest.approx(POINTS)


def test_netcdf_with_its_own_units_and_direction(tmp_path):
    bed = ("x", -100 * DEPTH, {"units": "cm", "positive": "up"})
    xr.Dataset({"zb": bed}, {"x": ("x", X / 1e3, {"units": "km"})}).to_netcdf(tmp_path / "a.nc")
    files = str(tmp_path / "a.nc")
    assert ProfileFile(files=files, holds="elevation").read() == pytest.approx(POINTS)
    with pytest.raises(InputError, match="positive up"):
        ProfileFile(files=files, holds="depth").read()
