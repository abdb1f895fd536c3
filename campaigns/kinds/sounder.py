from ...instruments.sounder import Sounder
from ...records.setups.surface import SounderSetup
from . import Kind

KIND = Kind(SounderSetup, Sounder, "sounder")
