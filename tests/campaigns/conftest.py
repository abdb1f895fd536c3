from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[2] / "examples"


@pytest.fixture
def tripod():
    """One short burst of a coarse profiler, under waves that wrap its inclined beam."""
    return {
        "duration": 160,
        "state_duration": 160,
        "site": {"depth": 3.7, "slope_deg": 2.0},
        "sea": {"hm0": 1.1, "tp": 8.0},
        "turbulence": {"max_frequency": 4},
        "instrument": [
            {
                "kind": "cdp",
                "rate": 10,
                "burst_duration": 160,
                "bin_size": 0.03,
                "vertical_top": 0.3,
                "below_bed": 0.03,
            }
        ],
    }


@pytest.fixture
def flume():
    """Two gauges in 0.6 m of water, where waves of 2 s are 4.36 m long."""
    return {
        "duration": 120,
        "site": {"density": 1000, "profile": [[0, 0.6], [10, 0.6]]},
        "sea": {"hm0": 0.05, "tp": 2.0, "gamma": 7},
        "beach": {"short_wave_reflection": 0.3, "long_waves": False},
        "instrument": [
            {"name": "gauges", "kind": "wave_gauges", "rate": 5, "burst_duration": 120, "x": [4, 5]}
        ],
    }
