"""Anyone's profile gets the wave stress, the boundary layer, the moments and the dissipation.

The records are Grant and Madsen's layer under linear waves, written out here from Bessel functions.
"""

from typing import Literal

import numpy as np
import pytest
import scipy
import xarray as xr

import seatrial as st
from seatrial.campaigns import extending as kit
from seatrial.campaigns.extending import kinds

SEA = {"period": 8.0, "depth": 4.0, "hm0": 0.8, "z0": 3e-4, "rate": 2}
FLUME = {"period": 2.0, "depth": 0.6, "hm0": 0.15, "z0": 1e-4, "rate": 10}
NEAR_BED = np.geomspace(0.004, 0.2, 10)
SLOPE, UNDERTOW = 0.03, -0.03


def layer(heights, period, depth, hm0, z0, rate, *, regular=False, noise=0.003, start=0.0):
    """Return 60 waves' record with u, w and the elevation, and its true values."""
    rng, z = np.random.default_rng(7), np.asarray(heights)[:, None]
    time = np.arange(round(60.3 * period * rate)) / rate
    relative = np.ones(1) if regular else rng.uniform(0.7, 2, 80)
    spectrum = relative**-5 * np.exp(-1.25 / relative**4) * 3.3 ** np.exp(-78 * (relative - 1) ** 2)
    amplitude, omega = hm0 * np.sqrt(spectrum / spectrum.sum() / 8), 2 * np.pi * relative / period
    k = scipy.optimize.newton(lambda k: 9.81 * k * np.tanh(k * depth) - omega**2, omega / 3)
    at_bed = amplitude * omega / np.sinh(k * depth)
    speed, mean_omega, friction = np.linalg.norm(at_bed), np.average(omega, weights=at_bed**2), 0.03

    def bessel(height, omega):
        """The velocity defect and the stress, both unscaled."""
        root = np.sqrt(1j * height * omega / (0.4 * friction))
        return scipy.special.kv(0, 2 * root), root * scipy.special.kv(1, 2 * root)

    for _ in range(40):
        defect, stress = bessel(z0, mean_omega)
        friction = 0.4 * speed * abs(stress / defect)
    (defect, stress), (bed_defect, bed_stress) = bessel(z, omega), bessel(z0, omega)
    displaced = z0 + 0.4j * friction / omega * (stress - bed_stress) / bed_defect
    to_u = at_bed * (np.cosh(k * z) - defect / bed_defect)
    to_w = 1j * at_bed * (np.sinh(k * z) - k * displaced) + SLOPE * to_u
    phases = np.exp(1j * (np.outer(omega, time) + rng.uniform(0, 7, (len(k), 1))))
    u, w = (to_u @ phases).real, (to_w @ phases).real

    def recorded(values):
        return ("height", "time"), values + rng.normal(0, noise, u.shape), {"units": "m s-1"}

    elevation = "time", (amplitude @ phases).real, {"units": "m"}
    record = xr.Dataset(
        {"u": recorded(u + UNDERTOW), "w": recorded(w), "elevation": elevation},
        {"height": heights, "time": ("time", start + time, {"units": "s"})},
    )
    return record, {"u*": friction, "u_rms": u.std(axis=-1), "uw": np.mean(u * w, axis=-1)}


def process(record, depth, instrument="velocity_profile"):
    site = {"depth": depth, "slope_deg": np.degrees(SLOPE)} if depth else None
    return st.process(record.drop_vars("elevation"), instrument, site=site).isel(burst=0)


def assert_profiles(found, true, cells=slice(None)):
    """The band leaves out a few per cent of a random sea."""
    assert found.u_rms.values[cells] == pytest.approx(true["u_rms"][cells], rel=0.03)
    assert found.uw.values[cells] == pytest.approx(true["uw"][cells], rel=0.07)
    assert found.undertow.values[cells] == pytest.approx(UNDERTOW, abs=0.004)


def assert_layer(found, true, z0):
    assert float(found.friction_velocity) == pytest.approx(true["u*"], rel=0.1)
    assert z0 / 1.5 < found.z0 < z0 * 1.5 and found.layer_problem == ""


@pytest.mark.parametrize(
    "site, heights, more",
    [
        (SEA, NEAR_BED, {}),
        (SEA, [0.005, 0.02, 0.2], {"noise": 0}),
        (FLUME, NEAR_BED / 4, {}),
        (FLUME | {"rate": 100}, NEAR_BED[::2] / 4, {"regular": True}),
        (FLUME | {"rate": 2}, NEAR_BED / 4, {"regular": True, "noise": 0}),
    ],
)
def test_the_layer_is_found_at_sea_and_in_a_flume_with_no_band(site, heights, more):
    record, true = layer(heights, **site, **more)
    found = process(record.isel(height=slice(None, None, -1)), site["depth"])
    assert_profiles(found, true)
    assert_layer(found, true, site["z0"])
    assert found.band_low < 1 / site["period"] < found.band_high
    assert float(found.slope_deg) == pytest.approx(np.degrees(SLOPE), abs=0.2)


def test_a_profile_above_the_layer_gives_all_but_the_layer():
    record, true = layer(np.arange(2, 8) / 10, **SEA)
    found = process(record, 4)
    assert_profiles(found, true)
    assert np.isnan(found.friction_velocity) and np.isnan(found.z0)
    assert "above the wave boundary layer" in found.layer_problem.item()


def test_u_alone_gives_the_layer_and_no_stress():
    record, true = layer(NEAR_BED, **SEA)
    found = process(record.drop_vars("w"), 4)
    assert_layer(found, true, SEA["z0"])
    assert not found.uw.count() and np.isnan(found.slope_deg)


def test_oblique_waves_stir_the_layer_with_their_whole_speed():
    record, true = layer(NEAR_BED, **SEA)
    turned = record.assign(u=0.6 * record.u, v=0.8 * record.u).drop_vars("w")
    for name in "uv":
        turned[name].attrs["units"] = "m/s"
    assert_layer(process(turned, 4), true, SEA["z0"])
    back = process(turned, 4, {"kind": "velocity_profile", "heading_deg": -53.13})
    assert back.u_rms.values == pytest.approx(true["u_rms"], rel=0.03)
    with pytest.raises(st.InputError, match="needs v"):
        process(record, 4, {"kind": "velocity_profile", "heading_deg": 30})


def test_without_a_depth_it_gives_the_rest_and_says_what_is_missing():
    record, true = layer(NEAR_BED, **SEA)
    with pytest.warns(st.QualityWarning, match="give site.depth"):
        found = process(record, None)
    assert_profiles(found, true)
    assert np.isnan(found.friction_velocity) and found.uw_ci[-1] < found.uw[-1] / 2


def test_spikes_gaps_and_empty_cells_do_no_harm():
    record, true = layer(NEAR_BED, **SEA | {"rate": 8})
    luck = np.random.default_rng(1).random(record.u.shape)
    record.u.values[luck < 0.005] += 2
    record.w.values[luck > 0.97] = np.nan
    record.u.values[[4, 9]] = np.nan
    found = process(record, 4)
    assert_profiles(found, true, [0, 1, 2, 3, 5, 6, 7, 8])
    assert_layer(found, true, SEA["z0"])
    assert found.uw.count() == 8 and found.w_rms.count() == 10
    assert "fail" not in found.attrs["checks"]


def test_a_steady_current_has_no_wave_layer():
    record, _ = layer(NEAR_BED, **SEA | {"hm0": 0.05})
    record.u.values += 0.05 * np.log(NEAR_BED / 3e-4)[:, None]
    found = process(record, 4)
    assert np.isnan(found.z0) and "current" in found.layer_problem.item()


@pytest.mark.figures
def test_a_campaign_follows_changing_waves_and_pairs_the_profile_with_a_gauge(tmp_path):
    bursts = [
        layer(NEAR_BED / 4, **FLUME | {"period": period, "hm0": 0.1}, noise=0.001, start=start)
        for period, start in ((2.0, 0), (3.2, 1000))
    ]
    xr.concat([record for record, _ in bursts], "time").to_netcdf(tmp_path / "flume.nc")
    source = {"files": str(tmp_path / "flume.nc")}
    instruments = [
        {"kind": "velocity_profile", "name": "profile", "source": source},
        {
            "kind": "wave_gauges",
            "x": [0],
            "source": source | {"columns": "elevation", "time": "time"},
        },
    ]
    site = {"depth": 0.6, "slope_deg": np.degrees(SLOPE)}
    outcome = st.replay({"site": site, "instrument": instruments}, tmp_path / "out", workers=1)
    found = outcome.results["profile"].to_dataset()
    assert found.band_high[1] < found.band_high[0]
    for n, (_, true) in enumerate(bursts):
        assert_profiles(found.isel(burst=n), true)
        assert_layer(found.isel(burst=n), true, FLUME["z0"])
    # Linear theory at 0.5 Hz in 0.6 m has k = 1.44, and u/η = ω·cosh kz / sinh kh.
    gain = outcome.results["profile_wave_gauges"].interval_u_gain.isel(height=-1, interval=0)
    assert float(gain.sel(frequency=0.5, method="nearest")) == pytest.approx(3.23, rel=0.03)
    assert (outcome.folder / "report.html").read_text("utf-8").count("Wave shear stress") > 0


def test_a_given_band_stays_and_one_that_cannot_be_used_is_refused():
    record, _ = layer(NEAR_BED[::3], **SEA)
    found = process(record, 4, {"kind": "velocity_profile", "processing": {"band": [0.2, 0.7]}})
    assert (found.band_low, found.band_high) == (0.2, 0.7) and found.u_rms.max() < 0.15
    for band, why in (([0.1, 1.2], "half the rate"), ([0.12, 0.125], "too short")):
        with pytest.raises(st.InputError, match=why):
            process(record, 4, {"kind": "velocity_profile", "processing": {"band": band}})
    with pytest.raises(st.InputError, match="above the bed"):
        process(record.assign_coords(height=-record.height), 4)


def test_a_simulated_profile_gives_the_planted_layer_and_dissipation():
    profiler = st.VelocityProfile(heights=np.arange(1, 25) / 100, rate=16, burst_duration=256)
    site, sea = {"depth": 3, "slope_deg": 1}, {"hm0": 0.8, "tp": 7}
    eddies = {"dissipation": 1e-4}  # the waves' own are lost in the noise above the layer
    raw, truth = st.measure(profiler, site=site, sea=sea, turbulence=eddies, duration=256, seed=3)
    found = st.process(raw).isel(burst=0)
    assert (
        abs(found.friction_velocity - truth.attrs["friction_velocity"]) < found.friction_velocity_ci
    )
    for name in ("dissipation", "structure_dissipation"):
        assert float((found[name] / truth.dissipation).median()) == pytest.approx(1, abs=0.3)


class Rake(kit.Setup):
    kind: Literal["rake"] = "rake"


class RakeEmulator(Rake, kit.Emulator):
    def emulate(self, scene):
        record = layer(NEAR_BED, **SEA)[0].drop_vars("elevation")
        return kit.Emulated(record, record)


@pytest.mark.parametrize("u_dim, w_dim", [("height", "height"), ("u_bin", "bin")])
def test_a_plug_in_profiler_gets_the_same_analyses(u_dim, w_dim, monkeypatch):
    def clean(record, context):
        u, w = (kit.Flagged.of(record[name].values) for name in "uw")
        variables = u.variables("u", u_dim) | w.variables("w", w_dim)
        return kit.make_record(record["time"].values, variables, {"height": (w_dim, NEAR_BED)})

    sensor = kit.Sensor(("u", "w"), clean, (kit.Measurement.VELOCITY_PROFILE,), along="height")
    monkeypatch.setitem(kinds()._loaded, "rake", kit.Kind(Rake, RakeEmulator, sensor))
    campaign = {"site": {"depth": 4}, "sea": {"hm0": 1, "tp": 8}, "duration": 483}
    campaign["instrument"] = [{"kind": "rake", "rate": 2, "burst_duration": 482.5}]
    found = st.run(campaign, workers=1).results["rake"].isel(burst=0)
    true = layer(NEAR_BED, **SEA)[1]
    assert_profiles(found, true)
    assert_layer(found, true, SEA["z0"])
