"""measure and process give what `run` gives, and a raw record tells only what may be known."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
SEA = {"site": st.Site(depth=4), "sea": st.Jonswap(hm0=0.8, tp=7), "seed": 1}
PRESSURE = st.Pressure(height=0.2, rate=4)


@pytest.fixture(scope="module")
def raw():
    return st.measure(PRESSURE, duration=512, **SEA)[0]


def test_the_first_example():
    from matplotlib.figure import Figure

    raw, truth = st.measure(st.Pressure(height=0.2, rate=4), duration=1024, **SEA)
    results = st.process(raw)
    (line,) = st.spectrum(truth.elevation).plot(ax=Figure().subplots())
    assert raw.sizes["time"] == 4096
    assert results.hm0.item() == pytest.approx(0.8, rel=0.05)
    assert line.get_xdata()[line.get_ydata().argmax()] == pytest.approx(1 / 7, rel=0.1)
    assert "pass: pressure: the data are usable" in results.attrs["checks"]


TWO = {"burst_duration": 128, "rate": 4}


@pytest.mark.parametrize(
    ("instruments", "joint"),
    [
        ([st.Pressure(height=0.2, **TWO), st.Bass(**TWO)], {"bass_pressure"}),
        ([st.Sounder(x=5, **TWO), st.WaveGauges(x=[10, 14], **TWO)], {"cross_shore"}),
        ([st.Adv(height=0.4, **TWO)], set()),
        ([st.Ldv(heights=[0.01, 0.04], dwell=32, **TWO)], set()),
        ([st.Cdp(bin_size=0.02, **TWO)], set()),
    ],
)
def test_every_kind_gives_the_numbers_of_a_run(instruments, joint, tmp_path):
    keys = SEA | {
        "duration": 256,
        "tide": st.Tide(amplitude=0.3),
        "housing": st.Housing(radius=0.1, height=1, x=1),
    }
    st.run(keys | {"instrument": instruments}, tmp_path / "out", workers=1)
    raws, truths = st.measure(instruments, **keys)
    assert list(raws) == list(truths) == [each.kind for each in instruments]
    for name, raw in raws.items():
        raw.to_netcdf(tmp_path / f"{name}.nc")
    results = st.process([xr.load_dataset(tmp_path / f"{name}.nc") for name in raws])
    with xr.open_datatree(tmp_path / "out/results.nc") as written:
        assert joint <= set(results.children) == set(written.children)
        for name, group in written.children.items():
            found, expected = results[name].to_dataset(), group.to_dataset()
            expected.attrs.pop("seed")  # a record does not tell it
            xr.testing.assert_identical(found, expected)
            assert dict(found.dtypes) == dict(expected.dtypes)


@pytest.mark.parametrize("decoded", [True, False])
def test_a_file_from_raw_is_processed(decoded, tmp_path):
    adv = st.Adv(height=0.4, rate=4, burst_duration=256, first_burst=100)
    keys = SEA | {"duration": 356, "start": "2024-03-01T12:00:00Z"}
    expected = st.run(keys | {"instrument": adv}, tmp_path / "out", workers=1).results["adv"]
    with xr.open_dataset(tmp_path / "out/raw/adv/00000.nc", decode_cf=decoded) as file:
        found = st.process(file, adv, site=SEA["site"])
        handled = st.process(file.squeeze().transpose(), adv, site=SEA["site"])
    xr.testing.assert_identical(handled, found)
    xr.testing.assert_allclose(found, expected.to_dataset())
    dated = st.measure(adv, **keys)[0]
    assert dated.time[0] == np.datetime64("2024-03-01T12:01:40")
    xr.testing.assert_allclose(st.process(dated), expected.to_dataset())


def test_a_record_tells_nothing_that_is_hidden():
    hidden = {"bed": st.Bed(depth_error=0.123), "sea": st.Jonswap(hm0=0.789, tp=7)}
    raw, _ = st.measure(
        st.Pressure(rate=2, burst_duration=64, effects={"noise": {"std": 4.56}}),
        site=st.Site(depth=4),
        seed=97531,
        interval=[st.Interval(name="storm", duration=128, **hidden)],
        housing=[
            st.Housing(radius=0.321, height=1, declared=False),
            st.Housing(radius=0.25, height=2),
        ],
        **hidden,
    )
    text = str(raw.attrs)
    assert "0.25" in text and "storm" in text
    for secret in ("0.123", "0.789", "4.56", "97531", "0.321", "effects", "seed"):
        assert secret not in text


def test_arguments_change_what_the_record_carries(raw):
    depth = st.process(raw).mean_depth.item()
    assert depth == pytest.approx(4, abs=0.02)
    assert st.process(raw, {"height": 0.5}).mean_depth.item() == pytest.approx(depth + 0.3)
    fresh = st.process(raw, st.Pressure(), site={"density": 1000}).mean_depth.item()
    assert fresh == pytest.approx(0.2 + (depth - 0.2) * 1.025)
    assert st.process(raw, burst_samples=1024).sizes["burst"] == 2


def test_a_record_may_be_sliced_and_changed(raw):
    half = st.analyse(raw.sel(time=slice(256, None))).results["pressure"]
    assert half.samples.item() == 1024 and not half.flagged.sel(reason="short_burst").any()
    in_dbar = raw.assign(pressure=(raw.pressure / 1e4).assign_attrs(units="dbar")).chunk(time=99)
    assert st.process(in_dbar).hm0.item() == pytest.approx(st.process(raw).hm0.item(), rel=1e-4)
    with pytest.raises(st.InputError, match="not evenly spaced"):
        st.process(raw.drop_isel(time=range(100, 200)))


def test_faults_are_not_hidden(raw):
    with pytest.warns(st.QualityWarning, match="Failed check: pressure: .*depth"):
        assert "fail: " in st.process(raw, site={"depth": 6}).attrs["checks"]
    dead = raw.assign(pressure=raw.pressure.where(raw.time < 256))
    with pytest.warns(st.QualityWarning, match="pressure, burst 1"):
        st.process(dead, {"processing": {"max_unusable": 0.9}}, burst_samples=1024)


def test_code_that_a_record_names_is_not_run(raw, tmp_path):
    code = tmp_path / "mine.py"
    code.write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\ndef f(x, rate): return x < 0")
    label = json.loads(raw.attrs["seatrial_deployment"])
    label["instrument"]["processing"] = {"despike": f"{code}:f"}
    named = raw.assign_attrs(seatrial_deployment=json.dumps(label))
    with pytest.raises(st.InputError, match="pass the instrument with this key again"):
        st.process(named)
    results = st.process(named, st.Pressure(processing={"despike": lambda x, rate: x < 0}))
    assert not results.flagged.sel(reason="spike").any()
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instrument": st.Sounder()}, "of the kind 'pressure'"),
        ({"sea": SEA["sea"]}, "`sea` is for `measure`"),
        ({"units": "dbar"}, "`units` is for `read`"),
        ({"siet": {}}, "did you mean 'site'"),
    ],
)
def test_wrong_arguments(raw, keys, message):
    with pytest.raises(st.InputError, match=message):
        st.process(raw, **keys)


def test_records_that_disagree_on_the_site(raw):
    other = st.measure(st.Sounder(rate=4), duration=512, **SEA | {"site": {"depth": 5}})[0]
    with pytest.raises(st.InputError, match="differ in their site"):
        st.process([raw, other])
    assert {"pressure", "sounder"} <= set(st.process([raw, other], site={"depth": 4}).children)


FLUME = {"site": st.Site(depth=0.6), "sea": st.Regular(height=0.1, period=2), "duration": 64}
ROW = st.WaveGauges(x=[5, 5.35, 6], rate=8, processing={"reflection_gauges": [1, 3]})


@pytest.mark.parametrize(
    "instrument", [st.Adv(height=0.2, rate=8), st.Bass(height=0.3, rate=4), st.WaveGauges(x=5)]
)
def test_a_record_may_be_squeezed_transposed_and_reversed(instrument):
    raw, _ = st.measure(instrument, **FLUME)
    backward = {dim: slice(None, None, -1) for dim in raw.dims if dim != "time"}
    handled = raw.isel(backward).squeeze().transpose()
    xr.testing.assert_identical(st.process(handled), st.process(raw))


def test_dimensions_that_xarray_adds_are_dropped_unless_they_hold_other_values():
    profiler = st.AquadoppHR(rate=2, height=0.4, cell_size=0.04)
    raw, _ = st.measure(profiler, site={"depth": 3}, sea={"hm0": 0.5, "tp": 6}, duration=100)
    repeated = raw.where(raw.time >= raw.time[0]).expand_dims(run=[1])
    np.testing.assert_allclose(st.process(repeated).u_rms, st.process(raw).u_rms, rtol=1e-4)
    with pytest.raises(st.InputError, match="one run at a time"):
        st.process(xr.concat([raw, raw.assign(velocity=-raw.velocity)], "run", data_vars="all"))


def test_gauges_take_their_positions_with_them():
    raw, _ = st.measure(ROW, beach=st.Beach(short_wave_reflection=0.3, reflector_x=15), **FLUME)
    whole = st.process(raw).squeeze()
    for instrument in (None, ROW):
        results = st.process(raw.isel(gauge=[1, 0, 2]), instrument).squeeze()
        assert results.x.values.tolist() == [5.35, 5, 6]
        assert results.reflection_gauge.values.tolist() == [0, 1, 1]
        assert results.reflection.item() == pytest.approx(0.3, abs=0.02)
    alone = st.process(raw.isel(gauge=1)).squeeze()
    assert alone.x == 5.35 and alone.hm0.item() == pytest.approx(whole.hm0[1].item())
    assert st.process(raw.isel(gauge=[1, 0]), {"x": [7, 9]}).x.values.tolist() == [7, 9]


def test_channels_that_cannot_be_placed_are_refused():
    with pytest.raises(st.InputError, match=r"1 of its 3 gauges.*Give their x"):
        st.process(st.measure(ROW, **FLUME)[0].isel(gauge=1, drop=True))
    with pytest.raises(st.InputError, match=r"component_number \[2, 3\]"):
        st.process(st.measure(st.Adv(height=0.2, rate=2), **FLUME)[0].isel(component=[1, 2]))


def test_the_dates_of_a_raw_record_may_be_given_a_zone():
    raw, _ = st.measure(PRESSURE, duration=128, start="2024-03-01T12:00", **SEA)
    local = pd.DatetimeIndex(raw.time.values, tz="UTC").tz_convert("Australia/Sydney")
    xr.testing.assert_identical(st.process(raw.assign_coords(time=local)), st.process(raw))
