"""The geometry of the BASS's four acoustic paths (Williams et al. 1987)."""

import numpy as np

from ..theory.base import Array


def path_directions(inclination: float = 45.0, azimuth: float = 0.0) -> Array:
    """Unit vectors (path, xyz), along which a path's velocity is positive.

    Each rises at `inclination` degrees. The first points `azimuth` degrees anticlockwise from x,
    and the rest follow at right angles, so paths 1 and 3, and 2 and 4, share a vertical plane.
    """
    around, up = np.radians(azimuth + 90.0 * np.arange(4)), np.radians(inclination)
    level = np.cos(up)
    return np.column_stack([level * np.cos(around), level * np.sin(around), np.full(4, np.sin(up))])
