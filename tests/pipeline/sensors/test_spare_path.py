import numpy as np
import pytest

from seatrial.pipeline.sensors.bass import spare_path_test, velocity_from_paths
from seatrial.records.setups.bass import path_directions

TIME = np.arange(3000) / 10
VELOCITY = np.array(
    [0.3 * np.cos(0.7 * TIME), 0.1 + 0.1 * np.cos(0.9 * TIME), 0.01 * np.sin(0.7 * TIME)]
)
DIRECTIONS = path_directions(azimuth=30)
FAULTS = {
    "noisy": lambda path, rng: path + rng.normal(0, 0.1, path.size),
    "drifting": lambda path, rng: path + 1e-3 * TIME,
    "weak": lambda path, rng: 0.5 * path,
    "stuck": lambda path, rng: 0 * path,
    "deaf": lambda path, rng: rng.normal(0, 0.003, path.size),
    "missing": lambda path, rng: np.nan * path,
}


def test_a_current_along_x_shows_on_the_paths_in_its_plane():
    assert path_directions() @ [1, 0, 0] == pytest.approx([0.5**0.5, 0, -(0.5**0.5), 0])


def test_any_three_paths_give_the_velocity_and_two_do_not():
    paths = DIRECTIONS @ VELOCITY
    paths[np.arange(4), np.arange(4)] = paths[:2, 4] = np.nan
    found = velocity_from_paths(paths, DIRECTIONS)
    assert np.isnan(found[:, 4]).all()
    assert np.delete(found, 4, 1) == pytest.approx(np.delete(VELOCITY, 4, 1))


@pytest.mark.parametrize("fault", FAULTS)
def test_the_bad_path_is_named(fault):
    rng = np.random.default_rng(0)
    for bad in range(4):
        paths = DIRECTIONS @ VELOCITY + rng.normal(0, 0.003, (4, TIME.size))
        assert spare_path_test(paths).bad_path is None
        paths[bad] = FAULTS[fault](paths[bad], rng)
        assert spare_path_test(paths).bad_path == bad
