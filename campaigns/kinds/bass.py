from ...instruments.bass import Bass
from ...records.setups.bass import BassSetup
from . import Kind

KIND = Kind(BassSetup, Bass, "bass")
