import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def field_data():
    """The folder of measured records, which are other people's and are not in this repository."""
    folder = os.environ.get("SEATRIAL_FIELD_DATA")
    if not folder:
        pytest.skip("SEATRIAL_FIELD_DATA is not set, so there are no measured records")
    return Path(folder)


@pytest.fixture(autouse=True)
def no_figures(request, monkeypatch):
    """Drawing takes most of a small run's time."""
    if not request.node.get_closest_marker("figures"):
        monkeypatch.setattr("seatrial.pipeline.rendering.picture_of", lambda *_: None)


@pytest.fixture
def beach():
    """The tables of a campaign that runs in a moment: four bursts of a sounder."""
    return {
        "name": "beach",
        "seed": 3,
        "duration": 1200,
        "state_duration": 300,
        "site": {"depth": 4.0},
        "sea": {"hm0": 0.8, "tp": 7.0},
        "instrument": [
            {"kind": "sounder", "rate": 4, "burst_duration": 256, "burst_interval": 300}
        ],
    }
