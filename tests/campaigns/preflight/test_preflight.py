"""The preflight's predictions against simulations of the same campaigns."""

import json

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, check, list_campaigns, run, simulate


def predicted(campaign, folder, **overrides):
    forecast = check(campaign, folder / "check", overrides=overrides)
    return {p.name: p.value for p in forecast.predictions}, {p.name for p in forecast.warnings}


def test_the_profiler(tripod, tmp_path):
    tripod |= {"duration": 600, "state_duration": 600}
    tripod["housing"] = [{"radius": 0.15, "height": 0.85, "x": 0.15}]
    tripod["instrument"][0] |= {"burst_duration": 600, "rate": 5, "bin_size": 0.01}
    expected, warnings = predicted(tripod, tmp_path)
    folder = run(tripod, tmp_path / "run", workers=1).folder
    raw, truth = (xr.load_dataset(folder / part / "cdp" / "00000.nc") for part in ("raw", "truth"))
    results = xr.load_dataset(folder / "results.nc", group="cdp").isel(burst=0)

    water = (truth.beam == 1) & (truth.range < 0.795)
    # A sea of 75 waves is not quite Gaussian.
    wrapped = ((truth.faults[water] & 2) > 0).mean().item()
    assert expected["wrapped_inclined"] == pytest.approx(wrapped, rel=0.15) and wrapped > 0.1
    assert expected["wrapped_vertical"] < 1e-4 > ((truth.faults[truth.beam == 0] & 2) > 0).mean()
    assert expected["bins_in_echo"] == results.echo_bins_seen > 0
    assert expected["layer_thickness"] == pytest.approx(truth.layer_thickness, rel=0.02)
    assert expected["bins_in_layer"] == np.sum(results.height <= truth.layer_thickness)
    assert expected["dof"] == pytest.approx(results.dof.item())
    assert expected["data_volume"] == 4 * sum(variable.size for variable in raw.values())
    assert expected["blocking_w"] == pytest.approx(-0.0065, abs=1e-4) and "blocking_w" in warnings


def test_a_regular_wave_wraps_by_the_arcsine_law(tripod, tmp_path):
    tripod["sea"] = {"kind": "regular", "height": 1.2, "period": 8}
    tripod["turbulence"] = {"dissipation": 0}  # the law is that of the wave alone
    tripod["instrument"][0]["effects"] = {"enabled": False, "wrapping": True}
    expected, _ = predicted(tripod, tmp_path)
    truth = xr.load_dataset(
        simulate(tripod, tmp_path / "run").folder / "truth" / "cdp" / "00000.nc"
    )
    wrapped = (truth.faults[(truth.beam == 1) & (truth.range < 0.785)] & 2) > 0
    assert expected["wrapped_inclined"] == pytest.approx(wrapped.mean().item(), abs=0.01)


def test_the_velocimeters_wrapping_and_volume(beach, tmp_path):
    beach |= {"duration": 600, "state_duration": 600}
    adv = {"kind": "adv", "rate": 2, "burst_duration": 600, "height": 0.5, "ambiguity": 0.06}
    beach["instrument"] = [adv | {"effects": {"enabled": False, "wrapping": True}}]
    expected, _ = predicted(beach, tmp_path)
    folder = simulate(beach, tmp_path / "run").folder
    raw, truth = (xr.load_dataset(folder / part / "adv" / "00000.nc") for part in ("raw", "truth"))
    assert expected["wrapped"] == pytest.approx(truth.faults.mean().item(), rel=0.15)
    assert expected["data_volume"] == 4 * sum(variable.size for variable in raw.values())


def test_the_pressure_band(beach, tmp_path):
    beach |= {
        "duration": 1200,
        "state_duration": 1200,
        "site": {"depth": 20.0},
        "sea": {"hm0": 1.0, "tp": 5.5},
    }
    options = {"above_cutoff": "drop"}
    beach["instrument"] = [
        {"kind": "pressure", "rate": 2, "burst_duration": 1200, "processing": options}
    ]
    expected, warnings = predicted(beach, tmp_path)
    folder = run(beach, tmp_path / "run", workers=1).folder
    results = xr.load_dataset(folder / "results.nc", group="pressure")
    assert expected["cutoff"] == pytest.approx(results.cutoff.item(), rel=1e-3)
    assert expected["beyond_cutoff"] == pytest.approx(1 - results.hm0.item() ** 2, abs=0.04)
    assert "beyond_cutoff" in warnings


@pytest.mark.parametrize(("spacing", "singular"), [(0.9, False), (2.18, True)])
def test_singular_spacings(flume, tmp_path, spacing, singular):
    flume["instrument"][0]["x"] = [4, 4 + spacing]
    flume["beach"]["short_wave_reflection"] = 0
    expected, warnings = predicted(flume, tmp_path)
    folder = run(flume, tmp_path / "run", workers=1).folder
    resolved = xr.load_dataset(folder / "results.nc", group="gauges").reflection_resolved.item()
    assert expected["singular"] == pytest.approx(1 - resolved, abs=0.05)
    assert ("singular" in warnings) == singular


def test_duck_has_the_published_heights_in_the_bed_and_layers(tmp_path):
    found = check("duck", tmp_path).predictions
    assert [p.value for p in found if p.name == "heights_in_bed"] == [2, 3]
    thickness = [p.value for p in found if p.name == "layer_thickness"]
    assert thickness == pytest.approx([0.0268, 0.0344], rel=0.05)


@pytest.mark.parametrize(
    ("key", "value", "warning"),
    [
        ("instrument.cdp.pulse_lag", 0.009, "correlation"),
        ("instrument.cdp.effects.mounting.height", 0.1, "range_past_bed"),
        ("instrument.cdp.processing.segment_samples", 1024, "dof"),
        ("instrument.cdp.processing.segment_samples", 64, "resolution"),
        ("tide.amplitude", 2.5, "cover"),
    ],
)
def test_a_planted_flaw_is_warned_of(tripod, tmp_path, key, value, warning):
    assert warning not in predicted(tripod, tmp_path)[1]
    assert warning in predicted(tripod, tmp_path, **{key: value})[1]


@pytest.mark.parametrize("name", list_campaigns())
def test_every_bundled_campaign(name, tmp_path):
    check(name, tmp_path)
    written = json.loads((tmp_path / "check.json").read_text("utf-8"))
    assert written["format_version"] == 1
    assert all(p["value"] is not None for p in written["predictions"])


def test_a_year_can_be_checked_though_not_simulated(tmp_path):
    year = {"interval.decaying.duration": 365 * 86400}
    assert predicted("queensland", tmp_path, **year)[0]["bursts"] > 17000
    with pytest.raises(InputError, match="of disk"):
        simulate("queensland", tmp_path / "run", overrides=year)


def test_a_study_is_not_taken_for_a_campaign(examples):
    with pytest.raises(InputError, match="is a study"):
        check(examples / "burst-length.toml")


def test_a_sea_too_high_for_a_plane_bed_is_warned_of(beach):
    assert "range of" not in " ".join(check(beach, False).sheet.verdict)
    high = check(beach, False, overrides={"sea.hm0": 2.0})
    assert "0.50 of the depth" in " ".join(high.sheet.verdict)
