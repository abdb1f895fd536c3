from ...instruments.adv import Adv
from ...records.setups.adv import AdvSetup
from . import Kind

KIND = Kind(AdvSetup, Adv, "doppler.adv")
