import numpy as np
import xarray as xr

from seatrial.records.layout import joined_bursts, make_record, split_bursts


def burst(start, length, height, **attributes):
    variables = {"u": (("gauge", "time"), np.arange(2.0 * length).reshape(2, -1) + start)}
    places = {"x": ("gauge", [0.0, 5.0]), "height": ("gauge", [height, 1.0])}
    return make_record(start + np.arange(length), variables, places, axes="xyz", **attributes)


def test_bursts_come_back_whole_with_what_differs_between_them():
    bursts = [burst(0, 3, 0.2, hm0=1.0, note="calm"), burst(60, 2, 0.3, hm0=2.0)]
    joined = joined_bursts(bursts)
    assert joined.time.values.tolist() == [0, 1, 2, 60, 61]
    assert joined.burst.values.tolist() == [0, 0, 0, 1, 1]
    assert joined.x.dims == ("gauge",) and joined.attrs == {"axes": "xyz"}
    assert joined.burst_hm0.values.tolist() == [1, 2]
    assert joined.height.isel(gauge=0).values.tolist() == [0.2, 0.3]
    for found, given in zip(split_bursts(joined), bursts, strict=True):
        xr.testing.assert_identical(found, given)
    (later,) = split_bursts(joined.sel(time=slice(30, None)))
    xr.testing.assert_identical(later, bursts[1])


def test_one_burst_is_itself():
    one = burst(0, 3, 0.2)
    assert joined_bursts([one]) is one and split_bursts(one)[0] is one
