"""What another package needs to add an instrument. docs/extending.md shows how."""

from ..instruments.base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from ..instruments.effects import Clock, Dropouts, Gain, Noise, Quantisation, Spikes
from ..pipeline.checks import Question
from ..pipeline.quality import Flagged
from ..pipeline.stages import Analysis, Findings, Processor
from ..records.deployment import Setup
from ..records.layout import make_record
from ..records.setups.surface import SounderSetup
from .kinds import Kind, kinds
from .yardsticks import Quantity, Series, Yardstick

__all__ = [
    "Analysis",
    "Clock",
    "Dropouts",
    "Effect",
    "Effects",
    "Emulated",
    "Emulator",
    "Findings",
    "Flagged",
    "Gain",
    "Kind",
    "Noise",
    "Processor",
    "Quantisation",
    "Quantity",
    "Question",
    "Scene",
    "Series",
    "Setup",
    "Signal",
    "SignalEffect",
    "SounderSetup",
    "Spikes",
    "Yardstick",
    "kinds",
    "make_record",
]
