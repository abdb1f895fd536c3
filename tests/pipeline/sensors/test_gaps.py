"""A gap that is too long to fill costs the gap, and no more than a wave or two beside it."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st

LOGGER, ADV = st.Pressure(height=0.2, quantity="gauge"), st.Adv(height=0.5, quantity="gauge")


def holed(sea, series, *spans):
    lost = np.any([(sea.time >= start) & (sea.time < end) for start, end in spans], axis=0)
    return np.where(lost, np.nan, series)


@pytest.mark.parametrize(
    "spans",
    [
        [(500, 510)],
        [(0, 30), (990, 1024)],
        [(200, 230), (400, 600), (800, 812)],
        [(start, start + 4) for start in range(50, 1000, 100)],
    ],
)
def test_the_rest_of_a_pressure_record_is_analysed(waves, spans):
    sea = waves()
    tide = 3e-4 * (sea.time - 512)
    found = st.process(sea.read(LOGGER, "m", p=holed(sea, sea.head(0.2) + tide, *spans))).squeeze()
    eta = holed(sea, sea.series(), *spans)
    assert found.hm0.item() == pytest.approx(4 * np.nanstd(eta), rel=0.02)
    assert found.hm0_infragravity < 0.03
    assert found.mean_depth.item() == pytest.approx(8 + np.nanmean(eta + tide), abs=0.005)
    assert 0 <= np.isfinite(eta).sum() / 4 - found.duration <= 12 * len(spans)


def test_the_highest_wave_may_be_in_the_shorter_part_and_the_gap_stays_empty(waves):
    sea = waves()
    eta = holed(sea, 0.3 * np.cos(sea.time) * np.interp(sea.time, [800, 900], [1, 1.4]), (700, 720))
    raw = sea.read(st.Sounder(depth=8, quantity="elevation"), "m", eta=eta)
    assert st.process(raw).h_max.item() == pytest.approx(0.84, rel=0.01)
    cleaned = st.analyse(raw).cleaned["sounder"]
    assert np.array_equal(cleaned.elevation.isnull(), np.isnan(eta))
    assert np.array_equal(cleaned.elevation_flag == 9, np.isnan(eta))


@pytest.mark.parametrize("gappy", ["uvw", ["head"], [*"uvw", "head"]])
def test_velocity_and_pressure_stay_in_step(waves, gappy):
    sea = waves(degrees=30, current=(0, -0.5))
    whole = sea.flow(0.5) | {"head": sea.head(0.5)}
    columns = whole | {name: holed(sea, whole[name], (300, 340)) for name in gappy}
    found, clean = (st.process(sea.read(ADV, "m/s", **each)).squeeze() for each in (columns, whole))
    assert found.wave_direction.item() == pytest.approx(30, abs=0.2) and found.wave_spread < 2
    for name in ("hm0", "orbital_velocity", "v_mean"):
        assert found[name].item() == pytest.approx(clean[name].item(), rel=0.03)


@pytest.mark.filterwarnings("ignore:Failed check")
def test_a_profile_loses_a_gap_that_its_cells_share_and_a_cell_that_has_its_own(waves):
    sea, heights = waves(rate=2), [0.2, 0.3, 0.4, 0.5, 0.6]
    u, w = (np.array([sea.flow(height)[name] for height in heights]) for name in "uw")
    u = holed(sea, u, (300, 330))
    u[0] = holed(sea, u[0], (700, 730))
    flow = {
        name: (("height", "time"), each, {"units": "m/s"}) for name, each in (("u", u), ("w", w))
    }
    record = xr.Dataset(flow, {"height": heights, "time": sea.time})
    found = st.process(record, "velocity_profile", site={"depth": 8}).u_rms.squeeze().values
    assert np.isnan(found[0]) and found[1:] == pytest.approx(np.nanstd(u[1:], axis=1), rel=0.02)


def test_separate_instruments_with_gaps_at_different_times(waves):
    sea = waves(degrees=30)
    flow = {name: holed(sea, each, (600, 630)) for name, each in sea.flow(0.5).items()}
    head = holed(sea, sea.head(0.2), (200, 230))
    found = st.process([sea.read(st.Adv(height=0.5), "m/s", **flow), sea.read(LOGGER, "m", p=head)])
    assert found["adv_pressure"].wave_direction.item() == pytest.approx(30, abs=0.5)
    assert found["adv_pressure"].pressure_correlation > 0.995


@pytest.mark.filterwarnings("ignore:Failed check")
def test_a_row_keeps_its_reflection_and_sets_aside_a_gauge_that_is_mostly_missing(waves):
    sea, x = waves(), [0, 4, 9, 15]
    eta = {f"g{p}": sea.series(np.exp(-1j * sea.k * p) + 0.3 * np.exp(1j * sea.k * p)) for p in x}
    eta["g4"], eta["g15"] = holed(sea, eta["g4"], (400, 430)), holed(sea, eta["g15"], (100, 600))
    found = st.process(sea.read(st.WaveGauges(x=x, depth=8), "m", **eta)).squeeze()
    assert found.reflection.item() == pytest.approx(0.3, abs=0.01) and found.duration > 980
    assert list(found.hm0.isnull()) == [False, False, False, True]
    assert "a gap of 500 s" in found.problem.values[3]


@pytest.mark.filterwarnings("ignore:Failed check")
def test_gaps_that_come_with_the_high_waves_are_not_left_out(waves):
    """What is left would be the low waves only."""
    sea = waves()
    eta = np.where(sea.series() > 0.2, np.nan, sea.series())
    assert np.isnan(st.process(sea.read(st.WaveGauges(x=[0], depth=8), "m", eta=eta)).hm0.item())
