"""What a Doppler record shows of its own settings: the step at which it wraps, and up or down."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.pipeline.kernels.unwrap import wrap_step
from seatrial.records.readers import read_source
from seatrial.records.source import DopplerSource

TIME = np.arange(1920) / 16
PHASE = 2 * np.pi * TIME / 6
NOISE = np.random.default_rng(4).normal(0, 0.005, (3, len(TIME)))
AZIMUTH, SLANT = np.radians([0, 120, 240]), np.radians(15)
BEAMS = np.c_[np.sin(SLANT) * np.c_[np.cos(AZIMUTH), np.sin(AZIMUTH)], np.full(3, np.cos(SLANT))]


def processed(velocity, more=None, **setup):
    variables = {"vel": (("dir", "time"), velocity, {"units": "m s-1"})}
    variables |= {name: ("time", np.full(len(TIME), value)) for name, value in (more or {}).items()}
    coords = {"time": ("time", TIME, {"units": "seconds since 2024-03-01"})}
    record = xr.Dataset(variables, coords, {"inst_model": "Vector", "coord_sys": "inst"})
    return st.process(record, st.Adv(height=3, **setup)).squeeze()


@pytest.mark.parametrize(
    "setup", [{}, {"ambiguity": 0.4}, {"preset": "nortek-vector", "velocity_range": 4}]
)
def test_beams_are_unwrapped_by_their_own_step(setup):
    along = BEAMS @ (np.array([0.5 + 1.2 * np.cos(PHASE), 0 * TIME, 0.5 * np.sin(PHASE)]) + NOISE)
    found = processed(np.linalg.solve(BEAMS, (along + 0.55) % 1.1 - 0.55), **setup)
    assert found.orbital_velocity == pytest.approx(1.2 / np.sqrt(2), rel=0.02)
    assert found.u_mean == pytest.approx(0.5, abs=0.02)


def test_a_second_pair_of_pulses_leaves_steps_in_a_flow_beyond_half_of_one():
    along = BEAMS @ (np.array([3 + 0.5 * np.cos(PHASE), 0 * TIME, 0 * TIME]) + NOISE)
    along[0] += 1.1 * (np.arange(len(TIME)) % 90 > 80)
    found = processed(np.linalg.solve(BEAMS, along))
    assert found.u_mean == pytest.approx(3, abs=0.02)
    assert found.orbital_velocity == pytest.approx(0.5 / np.sqrt(2), rel=0.02)


def test_the_steps_of_a_real_vector(field_data):
    source = DopplerSource(files=field_data / "nortek-vector/vector_data01.VEC")
    found = read_source(source, None, "velocity")
    along = np.linalg.solve(found.facts["beam_matrix"], found.bursts[0].values)
    assert wrap_step(along, 2.9, alone=True) == pytest.approx(1.508, rel=0.05)
    assert wrap_step(along[:, :50_000], alone=True) is None


@pytest.mark.parametrize(
    ("status", "setup", "sign"),
    [(112, {}, 1), (113, {}, -1), (113, {"roll_deg": 0}, 1), (112, {"roll_deg": 180}, -1)],
)
def test_the_bit_for_up_or_down_holds_unless_the_roll_is_given(status, setup, sign):
    flow = np.array([0.3 * np.cos(PHASE), 0.2 + 0 * TIME, 0.05 + 0 * TIME]) + NOISE
    found = processed(flow, {"heading": 77, "pitch": 2, "roll": -3, "status": status}, **setup)
    assert [found.v_mean, found.w_mean] == pytest.approx([0.2 * sign, 0.05 * sign], abs=0.002)


def test_a_saved_setup_still_leaves_the_roll_to_the_files():
    for given, roll in (({}, 180), ({"roll_deg": 0}, 0)):
        saved = st.Adv(height=1, **given).model_dump(exclude_none=True)
        assert st.Adv.model_validate(saved).mounting(0, upside_down=True)[2] == roll


def test_an_aquadopp_is_unwrapped_too():
    profiler = st.AquadoppHR(rate=8, height=0.5, cell_size=0.04, extended_range=False)
    sea = {"hm0": 1.0, "tp": 8}
    raw, truth = st.measure(profiler, site={"depth": 3}, sea=sea, duration=120, seed=3)
    left = st.analyse(raw, {"processing": {"unwrap": False}}).results["aquadopp_hr"]
    found = st.analyse(raw).results["aquadopp_hr"]
    true = float(truth.u[0].std())
    assert left["u_rms"].values[0, 0] != pytest.approx(true, rel=0.15)
    assert found["u_rms"].values[0, 0] == pytest.approx(true, rel=0.1)
