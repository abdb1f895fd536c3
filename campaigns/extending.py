"""What another package needs to add an instrument. docs/extending.md shows how."""

from ..instruments.base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from ..instruments.effects import Clock, Dropouts, Gain, Noise, Quantisation, Spikes
from ..pipeline.checks import CheckDefinition
from ..pipeline.interfaces import Analysis, AnalysisResult, Overview, Processor, Sensor
from ..pipeline.measurements import Measurement
from ..pipeline.measurements.flags import Flagged, Reason
from ..pipeline.plotting import TitledFigure
from ..records.deployment import Setup
from ..records.layout import make_record
from ..records.quantities import Quantity
from ..records.setups.sounder import SounderSetup
from .kinds import Kind, kinds
from .truth.definition import Series, Sweep, Truth

# Names from earlier releases.
Findings = AnalysisResult
Question = CheckDefinition
Yardstick = Truth

__all__ = [
    "Analysis",
    "AnalysisResult",
    "CheckDefinition",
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
    "Measurement",
    "Noise",
    "Overview",
    "Processor",
    "Quantisation",
    "Quantity",
    "Question",
    "Reason",
    "Scene",
    "Sensor",
    "Series",
    "Setup",
    "Signal",
    "SignalEffect",
    "SounderSetup",
    "Spikes",
    "Sweep",
    "TitledFigure",
    "Truth",
    "Yardstick",
    "kinds",
    "make_record",
]
