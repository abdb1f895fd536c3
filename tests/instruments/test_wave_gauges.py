import numpy as np
import pytest

from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.instruments.base import Scene


def emulated(x=(0, 2, 4), **settings):
    gauges = {"kind": "wave_gauges", "x": list(x), "burst_duration": 60} | settings
    tables = {
        "name": "flume",
        "duration": 60,
        "site": {"profile": [[0, 0.4], [8, 0]]},
        "beach": {"model": "linear"},
        "sea": {"kind": "regular", "height": 0.05, "period": 1.5},
        "instrument": [gauges],
    }
    campaign = load(tables, {})
    raw, truth = campaign.instrument[0].emulate(Scene(flow_of(campaign), (), 0, "gauges", 0))
    return raw["elevation"].values, truth


def only(**effects):
    return {"effects": {"enabled": False} | effects}


def test_without_effects_the_record_is_the_surface():
    record, truth = emulated(effects=False)
    assert record == pytest.approx(truth["elevation"].values)
    assert np.ptp(record[0]) == pytest.approx(0.05, 0.01)


def test_a_meniscus_trails_the_surface_both_ways():
    record, truth = emulated(**only(meniscus={"height": 1e-3}))
    surface = truth["elevation"].values
    behind, rise = (surface - record)[:, 1:], np.diff(surface)
    assert behind[rise > 3e-3] == pytest.approx(1e-3, abs=1e-6)
    assert behind[rise < -3e-3] == pytest.approx(-1e-3, abs=1e-6)


def test_a_dry_gauge_reads_its_tip():
    record, truth = emulated([7.9], **only(drying={"clearance": 0.012}))
    dry = truth["elevation"].values < 0.012 - 0.005
    assert dry.any()
    assert record[dry] == pytest.approx(0.012 - 0.005)
    assert ((truth["faults"].values & 1) == dry).all()


def test_gains_and_zeros_scatter_as_stated():
    drifts = {"gain_drift": {"std": 0.02, "per_hour": 0}, "zero_drift": {"std": 1e-3}}
    record, truth = emulated([1.0] * 200, **only(**drifts))
    gain, zero = np.polyfit(truth["elevation"].values[0], record.T, 1)
    assert (gain.std(), zero.std()) == pytest.approx((0.02, 1e-3), 0.15)


def test_moved_gauges_record_each_run_late():
    record, truth = emulated(gauges_per_run=2, **only(start_jitter=True))
    first, _, second, _ = np.fft.rfft(record)[:, 40]  # the fixed gauge, at 1/1.5 Hz
    late = np.angle(first / second) * 1.5 / (2 * np.pi)
    assert abs(late) > 0.01
    assert late == pytest.approx(float(truth["run_delay"][2]), abs=1e-4)
