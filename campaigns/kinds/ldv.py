from ...instruments.ldv import Ldv
from ...records.setups.ldv import LdvSetup
from . import Kind

KIND = Kind(LdvSetup, Ldv, "ldv")
