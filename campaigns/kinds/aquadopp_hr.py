from ...records.setups.adv import AquadoppSetup
from . import Kind

KIND = Kind(AquadoppSetup, None, "doppler.aquadopp")
