"""The linear and the nonlinear sea across a flume, beach or shelf of any profile."""

from ..beach import Beach  # noqa: F401 FORWARD
from .nonlinear import NonlinearFlow  # noqa: F401 FORWARD
