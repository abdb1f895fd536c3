"""Any profiler's finished record, and the ideal profiler that simulates one."""

from ...instruments.velocity_profile import VelocityProfile
from ...records.setups.velocity_profile import VelocityProfileSetup
from ..truth.definition import Truth, signal_sweeps
from . import Kind

KIND = Kind(VelocityProfileSetup, VelocityProfile, "velocity_profile", Truth(sweeps=signal_sweeps))
