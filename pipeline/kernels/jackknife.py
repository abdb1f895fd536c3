from .uncertainty import Estimate, jackknife  # noqa: F401 FORWARD
