"""What the preflight refuses, warns of and advises, against runs of the same campaigns."""

import re

import numpy as np
import pytest

from seatrial.campaigns import InputError, check, run, simulate
from seatrial.campaigns.config.files import load
from seatrial.campaigns.preflight.expectations import seas_of

SHORE = [[0, 3.0], [60, 0.0], [90, -1.5]]
VECTOR = {"kind": "adv", "preset": "nortek-vector", "height": 0.5, "rate": 8}


def campaign(instrument, **tables):
    return {
        "duration": 120,
        "state_duration": 120,
        "site": {"depth": 4.0},
        "sea": {"hm0": 1.0, "tp": 7.0},
        "instrument": [{"name": "it", "rate": 2, "burst_duration": 120} | instrument],
    } | tables


def rows(given, overrides=None):
    return {p.name: p for p in check(given, False, overrides=overrides).predictions}


def truth(given, overrides=None):
    return simulate(given, False, overrides=overrides).truth["it"]


@pytest.mark.parametrize(
    "given",
    [
        campaign({"kind": "adv", "height": 4.5}),
        campaign({"kind": "bass", "height": 0.02}),
        campaign({"kind": "adv", "height": 1}, housing=[{"radius": 0.2, "height": 1.1}]),
        campaign({"kind": "adv", "height": 1}, site={"profile": SHORE}, beach={"model": "linear"}),
        campaign({"kind": "adv", "height": 1}, bed={"z0": 0}, current={"friction_velocity": 0.01}),
        campaign({"kind": "pressure"}, sea={"hm0": 0.1, "tp": 4, "skewness": 1.9}),
        campaign({"kind": "pressure", "processing": {"window": [500, 600]}}),
        campaign(
            {"kind": "wave_gauges", "x": [0, 1], "effects": {"mislabelling": {"position": 3}}}
        ),
    ],
)
def test_it_refuses_what_a_run_refuses(given):
    with pytest.raises(InputError) as refusal:
        run(given, False)
    with pytest.raises(InputError, match=re.escape(str(refusal.value))):
        check(given, False)


def test_the_advised_range_stops_the_wrapping():
    given = campaign(VECTOR | {"velocity_range": 0.1})
    warning = rows(given)["wrapped"]
    assert warning.warning.endswith("Raise velocity_range to 0.3 m/s.")
    before, after = ((truth(given, o).faults & 1).mean() for o in (None, warning.advice))
    assert before > 0.1 and after < 0.01


@pytest.mark.parametrize(
    "instrument",
    [VECTOR | {"velocity_range": 4}, {"kind": "aquadopp_hr", "height": 0.3, "cell_size": 0.04}],
)
def test_doppler_noise(instrument):
    """What the effect adds to u."""
    given = campaign(instrument, sea={"hm0": 0.1, "tp": 7.0})
    quiet = {f"instrument.it.effects.{name}": False for name in ("spikes", "dropouts")}
    noisy, clean = (
        simulate(given, False, overrides=quiet | {"instrument.it.effects.doppler_noise": on}).raw
        for on in (True, False)
    )
    added = (noisy["it"].velocity - clean["it"].velocity).values[0, 0]
    assert rows(given)["noise"].value == pytest.approx(added.std(), rel=0.12)


def test_noise_is_warned_of_in_a_calm_only():
    given = campaign(VECTOR | {"velocity_range": 2, "rate": 4})
    assert not rows(given)["noise"].warning
    assert "Lower velocity_range to" in rows(given, {"sea.hm0": 0.15})["noise"].warning


def test_the_advised_height_recovers_the_waves():
    sensor = {"kind": "pressure", "burst_duration": 600, "processing": {"above_cutoff": "drop"}}
    deep = {"site": {"depth": 15.0}, "sea": {"hm0": 1.0, "tp": 5.5}}
    given = campaign(sensor, duration=600, state_duration=600, **deep)
    warning = rows(given)["beyond_cutoff"]
    assert re.search(r"Raise height to \d+ m\.$", warning.warning)
    before, after = (
        run(given, False, overrides=o).results["it"].hm0.item() for o in (None, warning.advice)
    )
    assert before < 0.95 < 0.97 < after


def test_an_intertidal_logger():
    """It stands 0.5 m above mean level, and cos θ > ½ for a third of the time."""
    logger = {"kind": "pressure", "x": 66, "height": 0.2}
    given = campaign(logger, site={"profile": SHORE}, tide={"amplitude": 1.0})
    given["sea"] = {"hm0": 0.5, "tp": 7.0}
    found = rows(given)
    assert found["submerged"].value == pytest.approx(1 / 3) and not found["submerged"].warning
    higher = rows(given, {"instrument.it.height": 0.8})["submerged"]
    assert higher.warning.endswith("Lower height to 0.4 m.")


def test_breaking_bounds_the_waves_in_a_surf_zone():
    """Hm0 there is 0.4 to 0.9 of the depth, where shoaling alone would give 1.5."""
    given = campaign({"kind": "pressure"}, site={"profile": SHORE}, sea={"hm0": 1.5, "tp": 7.0})
    (waves,) = seas_of(load(given))["all"]
    assert 0.4 < 4 * np.sqrt(waves.surface(36).sum()) / waves.depth(36) < 0.9


def test_memory_and_battery():
    """A quarter of the time at 8 Hz is 55 bytes a second, and 0.25 W."""
    schedule = {"burst_interval": 480, "endurance": {"days": 30, "memory_mb": 100}}
    given = campaign(VECTOR | schedule | {"velocity_range": 1})
    found = rows(given)
    assert found["memory"].value == pytest.approx(100e6 / 55 / 86400)
    assert found["battery"].value == pytest.approx(50 / 0.25 / 24)
    assert found["battery"].warning.endswith("Raise burst_interval to 1800 s.")
    assert not rows(given, {"instrument.it.endurance.days": 8})["battery"].warning
    unknown = rows(campaign({"kind": "pressure", "preset": "rbr-solo"}))["battery"]
    assert "give endurance.power_w" in unknown.detail
