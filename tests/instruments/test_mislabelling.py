import numpy as np
import pytest

from seatrial.campaigns import InputError
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.emulation import emulated
from seatrial.campaigns.simulation.flow import flow_of


def recorded(beach, **mistakes):
    effects = {"enabled": False, "mislabelling": mistakes}
    gauges = {"kind": "wave_gauges", "x": [0, 3, 6], "rate": 2, "effects": effects}
    campaign = load(beach | {"instrument": [gauges]})
    return emulated(campaign, flow_of(campaign), campaign.instrument[0], 0).raw.elevation.values


def test_only_the_named_positions_are_touched(beach):
    sound = recorded(beach)
    assert np.array_equal(recorded(beach, swapped=[1, 3]), sound[::-1])
    assert np.array_equal(recorded(beach, position=2, factor=-2), sound * [[1], [-2], [1]])


def test_a_position_that_does_not_exist_is_refused(beach):
    with pytest.raises(InputError, match="position 4, of only 3"):
        recorded(beach, swapped=[1, 4])
