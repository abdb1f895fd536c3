from .series import LOWEST_WAVES, slow_curve, without_tide  # noqa: F401 FORWARD
