"""What each step of the pipeline is told about an instrument and its deployment."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar, cast

from ..records.deployment import Deployment, Processing, Setup
from ..records.specification import Specification
from .kernels.spectra import default_segment

S = TypeVar("S", bound=Setup)
P = TypeVar("P", bound=Processing)


@dataclass(frozen=True)
class Context(Generic[S]):
    """An instrument in its deployment.

    A sensor reads `setup`. An analysis reads `instrument` and `options`, which are alike for every
    kind of instrument.
    """

    setup: S
    deployment: Deployment
    burst_samples: int  # in a full burst
    partner: Setup | None = None  # the other instrument of a joint analysis
    window: tuple[float, float] | None = None  # to analyse, in seconds from the campaign's start
    current: float | None = None  # along the waves (m/s), if a current meter beside it recorded

    @cached_property
    def instrument(self) -> Specification:
        return self.setup.specification()

    @cached_property
    def partner_instrument(self) -> Specification | None:
        """The other instrument of a joint analysis."""
        if self.partner is None:
            return None
        return self.partner.specification()

    def options(self, wanted: type[P]) -> P:
        """Return the keys of [instrument.processing] that are in `wanted`.

        A key that this instrument does not have takes its default.
        """
        given = self.setup.processing
        if isinstance(given, wanted):
            return given
        shared = {key: value for key, value in given if key in wanted.model_fields}
        return cast(P, wanted.model_construct(**shared))

    @property
    def segment_samples(self) -> int:
        """The length of a Welch segment."""
        given = self.setup.processing.segment_samples
        # Memory follows the length, so one that is far longer than the burst is cut.
        longest = max(2 * self.burst_samples, 2**16)
        return min(given, longest) if given else default_segment(self.burst_samples)

    @property
    def overlap(self) -> float:
        """The overlap of Welch segments, as a fraction."""
        return self.setup.processing.overlap
