"""The cdp's beams from a user's own file, and what both Doppler profilers get in the end."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st

GEOMETRY = {"height": 0.6, "baseline": 0.3}
SITE = {"depth": 3, "slope_deg": 2}
RESULTS = ["uw", "u_rms", "w_skewness", "undertow", "friction_velocity", "slope_deg"]


@pytest.fixture(scope="module")
def measured():
    """A simulated record as a user would have it, and the results of the original."""
    cdp = st.Cdp(**GEOMETRY, rate=4, bin_size=0.01, vertical_top=0.2, inclined_top=0.12)
    raw, _ = st.measure(cdp, site=SITE, sea={"hm0": 0.7, "tp": 7}, duration=200, seed=2)
    cells = raw.reset_coords().set_index(cell=["beam", "range"])
    own = cells[["beam_velocity", "correlation", "amplitude"]].unstack("cell").drop_attrs()
    own.beam_velocity.attrs["units"] = "m/s"
    own = own.assign(correlation=100 * own.correlation)
    own = own.assign_coords(beam=own.beam + 1, time=("time", np.arange(800) / 4, {"units": "s"}))
    return own, st.process(raw)


def test_its_beams_are_read_from_a_plain_netcdf_file(measured, tmp_path):
    own, expected = measured
    own.to_netcdf(tmp_path / "beams.nc")
    found = st.process(st.read(tmp_path / "beams.nc", {"kind": "cdp", **GEOMETRY}), site=SITE)
    assert found.height.values == pytest.approx(expected.height.values)
    for name in RESULTS:
        assert expected[name].count()
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-3, atol=1e-7, err_msg=name)


def test_the_velocities_alone_will_do(measured):
    own, expected = measured
    found = st.process(own[["beam_velocity"]], st.Cdp(**GEOMETRY), site=SITE)
    np.testing.assert_allclose(found.u_rms, expected.u_rms, rtol=0.01)
    assert "no amplitude" in found.attrs["notes"]
    with pytest.raises(st.InputError, match="two beams"):
        st.process(own.isel(beam=[0]), "cdp")


def test_a_wrong_wrapping_speed_is_noticed(measured):
    with pytest.warns(st.QualityWarning, match="pulse_lag"):
        st.process(measured[0], {"kind": "cdp", **GEOMETRY, "pulse_lag": 3e-3}, site=SITE)


def test_the_cdp_follows_waves_in_a_flume_unless_it_is_given_a_band():
    cdp = st.Cdp(height=0.5, rate=10, bin_size=0.01, vertical_top=0.1, inclined_top=0.1)
    site, sea = {"depth": 1, "ripple_height": 0}, st.Regular(height=0.15, period=2)
    raw, truth = st.measure(cdp, site=site, sea=sea, duration=60, seed=1)
    found = st.process(raw)
    # Linear theory has k = 1.205, and an amplitude of 0.075·π / sinh(k·1 m) at the bed.
    assert float(found.u_rms.median()) == pytest.approx(0.1552 / np.sqrt(2), rel=0.03)
    # Its bins are above the layer, so it may give no u*, but must give no wrong one.
    miss = abs(found.friction_velocity - truth.attrs["friction_velocity"])
    assert not (miss > found.friction_velocity_ci).any()
    held = st.process(raw, {"processing": {"band": cdp.processing.band}})
    assert held.band_high == 0.3 and held.u_rms.median() < 0.01


def test_w_alone_gives_no_friction_velocity():
    cdp = st.Cdp(height=0.5, rate=20, vertical_top=0.2, inclined_top=0.15)
    site, sea = {"depth": 1, "ripple_height": 0}, st.Jonswap(hm0=0.2, tp=2)
    found = st.process(st.measure(cdp, site=site, sea=sea, duration=240, seed=1)[0])
    assert found.friction_velocity.isnull() and "lowest cell of u" in found.layer_problem.item()


def test_an_aquadopp_gets_the_wave_stress_along_its_cells():
    profiler = st.AquadoppHR(rate=2, height=0.5, cell_size=0.03)
    site = {"depth": 3, "slope_deg": 3}
    raw, truth = st.measure(profiler, site=site, sea={"hm0": 0.6, "tp": 8}, duration=480, seed=4)
    found = st.process(raw).isel(burst=0)
    assert found.uw.dims == found.height.dims == ("cell",)
    true = xr.cov(truth.u_wave, truth.w_wave, "time")
    assert found.uw.count() >= 8
    assert float((found.uw / true).median()) == pytest.approx(1, abs=0.1)
    assert float(found.slope_deg) == pytest.approx(3, abs=0.5)


def test_a_cdp_is_unwrapped_by_the_step_that_its_record_shows():
    keys = {"rate": 16, "bin_size": 0.02, "vertical_top": 0.2, "inclined_top": 0.2, **GEOMETRY}
    cdp = st.Cdp(pulse_lag=3e-3, **keys)
    raw, _ = st.measure(cdp, site=SITE, sea={"hm0": 0.9, "tp": 7}, duration=150, seed=2)
    told, misled = st.process(raw), st.process(raw, {"pulse_lag": 1.5e-3})
    assert told.u_rms.count() > 4
    np.testing.assert_allclose(misled.u_rms, told.u_rms, rtol=0.02)
