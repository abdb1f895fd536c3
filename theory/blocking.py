"""Potential flow round an instrument housing (Zou, Bowen & Hay 2006, section 5.2)."""

import numpy as np
from numpy.typing import ArrayLike

from .base import Array, positive, real


def sphere_blocking(
    x: ArrayLike, height: ArrayLike, radius: ArrayLike, centre_height: ArrayLike, y: ArrayLike = 0
) -> tuple[Array, Array, Array]:
    """Disturbance of a flow U along x by a spherical housing and its image in the bed.

    The sphere must be small beside the wavelength and clear of the bed, and the flow must not
    separate.

    Parameters
    ----------
    x, height : array_like
        Distance shoreward of the sphere's centre (m), and height above the bed (m).
    radius, centre_height : array_like
        The sphere's radius (m), and the height of its centre above the bed (m).
    y : array_like
        Distance alongshore from the centre (m).

    Returns
    -------
    u, v, w : ndarray
        The velocity that the sphere adds, as a fraction of U.

    References
    ----------
    Zou, Bowen & Hay (2006), section 5.2.
    """
    x, y, z, centre = real(x), real(y), real(height), real(centre_height)
    strength = positive("radius", radius) ** 3 / 2
    if np.any(x**2 + y**2 + (z - centre) ** 2 < real(radius) ** 2 * (1 - 1e-9)):
        raise ValueError("a point lies inside the sphere")
    u = v = w = np.zeros(())
    for above in (z - centre, z + centre):
        squared = x**2 + y**2 + above**2
        dipole = strength / squared**2.5
        u, v, w = (
            u + dipole * (squared - 3 * x**2),
            v - 3 * dipole * x * y,
            w - 3 * dipole * x * above,
        )
    return u, v, w
