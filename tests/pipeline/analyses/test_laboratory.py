"""Regular waves in a flume or a tunnel: phase averages, and u* and z0 from an LDV alone."""

import numpy as np
import pytest

import seatrial as st
from seatrial.theory import wave_friction_velocity, wave_profile

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
PHASE = np.radians(np.arange(0, 360, 10))
HEIGHTS = np.array([0.001, 0.002, 0.005, 0.012, 0.03, 0.12])
FEW_EDDIES = {"max_frequency": 1}


def statuses(outcome):
    return {check.id: check.status for check in outcome.checks}


@pytest.fixture(scope="module")
def flume():
    instruments = [
        st.WaveGauges(x=[0, 0.9], burst_duration=40),
        st.Adv(preset="nortek-vectrino", velocity_range=1, height=0.25, x=0.9, burst_duration=40),
        st.AquadoppHR(height=0.3, cell_size=0.05, rate=8, burst_duration=40),
    ]
    sea = st.Regular(height=0.08, period=1.7)
    campaign = {"duration": 40, "site": {"depth": 0.5}, "sea": sea, "turbulence": FEW_EDDIES}
    return st.run(campaign | {"instrument": instruments}, workers=1)


def test_a_row_of_gauges_shares_the_phase_of_the_first(flume):
    gauges = flume.results["wave_gauges"]
    lag = st.theory.wavenumber(1 / 1.7, 0.5) * np.array([[0], [0.9]])
    mean = gauges["interval_elevation_phase_mean"].values[0]
    assert mean - mean.mean(1, keepdims=True) == pytest.approx(0.04 * np.sin(PHASE - lag), abs=1e-3)
    assert gauges["phase_averaged_height"].values[0] == pytest.approx([0.08, 0.08], rel=0.02)
    assert "wave_gauges: The surface through the cycle" in flume.figures


def test_velocities_take_their_phase_from_the_nearest_gauge(flume):
    u, w = (0.04 * abs(each) for each in st.theory.velocity_transfer(1 / 1.7, 0.25, 0.5))
    joint = flume.results["adv_wave_gauges"]
    assert joint["phase_reference"].item() == "the surface at x = 0.9 m"
    assert joint["u_phase_mean"].values.ravel() == pytest.approx(u * np.sin(PHASE), abs=0.012)
    assert joint["w_phase_mean"].values.ravel() == pytest.approx(w * np.cos(PHASE), abs=0.005)
    assert flume.results["aquadopp_hr"]["u_phase_mean"].dims == ("burst", "cell", "phase")
    assert "aquadopp_hr: The flow through the cycle" in flume.figures


def test_random_waves_get_none():
    raw, _ = st.measure(
        st.WaveGauges(x=0), site={"depth": 3}, sea={"hm0": 0.3, "tp": 5}, duration=300
    )
    assert "phase" not in st.process(raw).dims


def test_an_ldv_alone_in_a_tunnel_gives_the_bed_and_the_stress():
    ldv = st.Ldv(heights=HEIGHTS, dwell=80, burst_duration=480, components="uw", rate=20)
    campaign = {
        "duration": 480,
        "site": {"depth": 0.3, "ripple_height": 0},
        "sea": st.Tunnel(velocity=1.2, period=4),
        "bed": {"z0": 4e-5},
        "turbulence": FEW_EDDIES,
        "instrument": ldv,
    }
    outcome = st.run(campaign, overrides={"instrument.ldv.effects.arrivals.share": 0.8}, workers=1)
    found, friction = outcome.results["ldv"].ds.squeeze(), wave_friction_velocity(1.2, 0.25, 4e-5)
    assert found.interval_friction_velocity == pytest.approx(friction, rel=0.08)
    assert 2e-5 < found.interval_z0 < 8e-5
    stress = found.uw_phase_mean.sel(station=3) / friction**2
    assert stress.sel(phase=slice(70, 110)).mean() == pytest.approx(-0.9, abs=0.4)
    assert stress.sel(phase=slice(250, 290)).mean() == pytest.approx(0.9, abs=0.4)
    assert found.u_phase_mean.sel(station=1, phase=0) > 0.1  # it leads the top station
    assert "fail" not in statuses(outcome).values()
    assert {"ldv: The boundary layer", "ldv: The flow through the cycle"} <= set(outcome.figures)


def test_an_adv_in_a_tunnel_is_not_taken_to_be_in_air():
    keys = {"site": {"depth": 0.3}, "sea": st.Tunnel(velocity=1, period=4), "duration": 40}
    raw, _ = st.measure(st.Adv(height=0.15), turbulence=FEW_EDDIES, **keys)
    assert st.process(raw).u_phase_mean.sel(phase=90).item() == pytest.approx(1, abs=0.03)


def traverse(folder, heights, flow, length=100):
    """Process a file for each height. `flow(n, time)` gives u. Each has its own zero of time."""
    rng = np.random.default_rng(0)
    for n in range(len(heights)):
        time = np.sort(rng.uniform(0, length, 2000))
        u = flow(n, time + rng.uniform(0, 50)) + rng.normal(0, 0.02, time.size)
        np.savetxt(folder / f"stop{n}.txt", np.transpose([time, u]))
    ldv, site = st.Ldv(heights=heights), {"ripple_height": 0}
    return st.analyse(st.read(folder / "*.txt", ldv, time=1, units="m/s", site=site))


@pytest.mark.parametrize(("spoilt", "status"), [(1, "pass"), (0.7, "fail")])
def test_files_with_their_own_clocks_are_fitted_by_amplitude(tmp_path, spoilt, status):
    friction = wave_friction_velocity(1, 0.2, 1e-4)
    response = wave_profile(HEIGHTS, 0.2, 1e-4, friction, 2) * [1, 1, 1, spoilt, 1, 1]
    outcome = traverse(
        tmp_path, HEIGHTS, lambda n, t: (response[n] * np.exp(0.4j * np.pi * t)).real
    )
    found = outcome.results["ldv"].ds.squeeze()
    assert statuses(outcome)["wave_layer_fit"] == status
    assert found.interval_traverse_lead.isnull().all() and "itself" in found.phase_reference.item()
    if status == "pass":
        assert found.interval_friction_velocity == pytest.approx(friction, rel=0.05)
        assert found.interval_z0 == pytest.approx(1e-4, rel=0.3)


@pytest.mark.parametrize(("bump", "status"), [(0, "pass"), (0.1, "fail")])
def test_a_steady_current_gets_the_law_of_the_wall(tmp_path, bump, status):
    speed = -0.03 / 0.4 * np.log(HEIGHTS / 5e-5) + bump * (HEIGHTS == 0.005)
    outcome = traverse(tmp_path, HEIGHTS, lambda n, t: speed[n])
    assert statuses(outcome)["law_of_the_wall"] == status
    if status == "pass":
        found = outcome.results["ldv"].ds.squeeze()
        assert found.interval_friction_velocity == pytest.approx(0.03, rel=0.01)
        assert found.interval_z0_low < 5e-5 < found.interval_z0_high < 7e-5


def test_the_measured_profiles_of_jensen_sumer_and_fredsoe_as_files(tmp_path, field_data):
    """Their peak u* is 0.111 m/s, and their sand gives z0 = 0.028 mm."""
    table = np.loadtxt(field_data / "jensen-1989/P13MEANU.DAT")[[1, 8, 12, 18, 23, 26, 29, 33, 38]]
    half, phase = table[:, 1:-1] / 1000, np.arange(0, 360, 15)

    def flow(n, time):
        return np.interp(360 * time / 9.72, phase, np.r_[half[n], -half[n]], period=360)

    found = traverse(tmp_path, table[:, 0] / 1000, flow, 200).results["ldv"].ds.squeeze()
    assert found.interval_friction_velocity == pytest.approx(0.111, rel=0.15)
    assert found.interval_z0_low < 2.8e-5 < found.interval_z0_high
