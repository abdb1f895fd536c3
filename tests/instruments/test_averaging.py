"""What the velocimeter and the Aquadopp HR make of turbulence."""

import numpy as np
import pytest
from scipy.ndimage import median_filter
from scipy.signal import welch

import seatrial as st

SITE = {"site": {"depth": 5}, "sea": {"hm0": 0.5, "tp": 8}, "duration": 120}
SITE |= {"current": {"friction_velocity": 0.02}}


def vector_statistics(raw, beams):
    """Mean correlation, its median at spikes, the echo's scatter, and the noise floor of w."""
    velocity, correlation = raw["velocity"].values[0], raw["correlation"].values[0]
    along = beams @ np.nan_to_num(velocity)
    jump = np.abs(along - median_filter(along, (1, 9), mode="nearest"))
    spikes = (jump > 12 * np.median(jump)) & np.isfinite(velocity[0])
    frequency, density = welch(np.nan_to_num(velocity[2]), 32, average="median")
    return (
        correlation.mean(),
        np.median(correlation[spikes]) if spikes.any() else np.nan,
        raw["echo_counts"].values[0].std(axis=-1).mean(),
        np.sqrt(16 * density[frequency > 12].mean()),
    )


def test_a_simulated_vector_is_like_the_real_one_on_which_it_was_tuned(field_data):
    real = st.read(field_data / "nortek-vector/vector_data01.VEC", st.Adv(height=1))
    beams = np.linalg.inv(real["beam_matrix"].values)
    parts = [real.isel(time=slice(n, n + 4800)) for n in range(16000, 54400, 4800)]
    known = np.array([vector_statistics(part, beams) for part in parts])
    adv = st.Adv(height=2, rate=32, ambiguity=0.68)  # from the pulse lag in the file's header
    site = {"site": {"depth": 50}, "sea": {"hm0": 0.01, "tp": 4}, "duration": 300}
    raw, _ = st.measure(
        adv, current={"friction_velocity": 0.043}, turbulence={"dissipation": 2e-5}, **site
    )
    ours = np.array(vector_statistics(raw, adv.beams()))
    low, high = np.nanmin(known, axis=0), np.nanmax(known, axis=0)
    assert ((low <= ours) & (ours <= high)).all(), (low, ours, high)


def test_a_sample_is_the_mean_over_its_interval():
    def measured(rate, first, **effects):
        adv = st.Adv(height=0.5, rate=rate, burst_duration=30, first_burst=first, bursts=1)
        return st.measure(
            adv.as_table() | {"kind": "adv", "effects": {"enabled": False} | effects}, **SITE
        )

    raw, truth = measured(2, 1, sample_time=True)
    fine = measured(100, 0.755)[1]["u"].values.reshape(-1, 50).mean(axis=1)
    error = (raw["velocity"].values[0, 0] - fine)[1:-1]
    assert error.std() < 0.1 * (truth["u"].values[0] - fine).std()
    parts = truth["u_wave"] + truth["u_current"] + truth["u_turbulent"]
    assert parts.values == pytest.approx(truth["u"].values, abs=1e-6)


def test_correlation_falls_with_turbulence_shear_and_a_narrow_range():
    def correlation(dissipation=0, **keys):
        adv = st.Adv(**{"height": 0.5, "rate": 8, "ambiguity": 0.3} | keys)
        raw, _ = st.measure(adv, turbulence={"dissipation": dissipation}, **SITE)
        return raw["correlation"].mean().item()

    usual = correlation()
    assert max(correlation(1e-2), correlation(ambiguity=0.1)) < usual - 0.02
    off = {"broadening": False}
    assert correlation(height=0.003) < correlation(height=0.003, effects=off) - 0.002


@pytest.mark.parametrize("roll", [0, 180])
def test_an_aquadopp_without_effects_records_the_flow_along_its_beams(roll):
    raw, truth = st.measure(st.AquadoppHR(rate=2, roll_deg=roll, effects=False), **SITE)
    along = np.linalg.inv(raw["beam_matrix"].values) @ raw["velocity"].values
    wet = truth["height"].values > 0.01
    assert along[wet] == pytest.approx(truth["beam_velocity"].values[wet], abs=1e-5)
    # Kolmogorov's structure function, over 4 cm of range at about 0.42 m above the bed.
    step = np.mean((along[2:8] - along[:6]) ** 2)
    planted = truth["dissipation"].values[1:7].mean()
    assert step == pytest.approx(2 * (planted * 0.04 / np.cos(np.radians(25))) ** (2 / 3), rel=0.2)


def test_an_aquadopp_finds_the_bed_and_the_current_and_wraps_when_mounted_high():
    raw, truth = st.measure(st.AquadoppHR(rate=2, height=0.5, heading_deg=40), **SITE)
    found = st.process(raw)
    assert found["bed_range"].item() == pytest.approx(0.5, abs=0.02)
    assert found["v_mean"].values[0, :10] == pytest.approx(truth["v"][:10].mean("time"), abs=0.02)
    high = st.AquadoppHR(rate=2, height=1.5, cell_size=0.1, extended_range=False)
    wrapped = [(each["faults"] & 2 > 0).mean() for each in (truth, st.measure(high, **SITE)[1])]
    assert wrapped[0] < 0.001 and wrapped[1] > 0.1
