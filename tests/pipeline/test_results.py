import numpy as np
import pytest
import xarray as xr

from seatrial.pipeline.results import concatenated


def part(n, heights=(0.1, 0.2), **more):
    variables = {
        "u": ("height", np.float32(heights) * n, {"units": "m s-1"}),
        "problem": ((), "x" * n),
    }
    coords = {"height": list(heights), "burst": n, "time": 60.0 * n, "x": 3.0}
    return xr.Dataset(variables | more, coords, {"note": n})


@pytest.mark.parametrize(
    "last", [part(3), part(3, (0.2, 0.3)), part(3, (0.1,)), part(3, extra=2.0)], ids=range(4)
)
def test_parts_are_joined_as_xarray_joins_them(last):
    parts = [part(1), part(2), last]
    expected = xr.concat(parts, "burst", "all", ["time"], "override", join="outer")
    found = concatenated(parts, "burst", ["time"], join="outer")
    xr.testing.assert_identical(found, expected)
    assert found.dtypes == expected.dtypes
