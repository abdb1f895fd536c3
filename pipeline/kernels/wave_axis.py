from .direction import orbital_motion, principal_axis, separation_transfer  # noqa: F401 FORWARD
