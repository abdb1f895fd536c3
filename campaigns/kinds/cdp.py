from ...instruments.cdp import Cdp
from ...records.setups.cdp import CdpSetup
from . import Kind

KIND = Kind(CdpSetup, Cdp, "cdp")
