"""One run of a test programme: what its file's name and the programme's sheet say of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from .deployment import Deployment, Setup
from .errors import InputError

_MOST_CHANGE = 8  # of the depth, as a factor, before its units are doubted


@dataclass(frozen=True)
class Run:
    """A run's raw record has these as attributes. Numbers that are not given are NaN."""

    run: str  # its name
    run_problem: str = ""  # why its file cannot be read
    run_dated: int = 0  # 1 if its file has dates
    run_depth: float = math.nan
    target_height: float = math.nan
    target_period: float = math.nan
    window_start: float = math.nan  # s from its first sample
    window_end: float = math.nan

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> Self:
        if "run" not in attributes:
            raise InputError("the record was not read as a run. Read its file with runs = true")
        given = [each.name for each in fields(cls) if each.name in attributes]
        return cls(**{name: attributes[name] for name in given})

    def setup(self, setup: Setup) -> Setup:
        """Return the instrument with this run's window."""
        if math.isnan(self.window_start):
            return setup
        window = float(self.window_start), float(self.window_end)
        processing = setup.processing.model_copy(update={"window": window})
        return setup.model_copy(update={"processing": processing})

    def deployment(self, deployment: Deployment) -> Deployment:
        """Return the deployment with the water raised or lowered to this run's depth."""
        site, depth, usual = deployment.site, float(self.run_depth), offshore_depth(deployment)
        if math.isnan(depth):
            return deployment
        if depth > _MOST_CHANGE * usual:
            raise InputError(
                f"its depth in the programme is {depth:g} m, but the campaign's is {usual:g} m. "
                'If that column is not in metres, head it "depth (cm)"'
            )
        rise = 0.0 if math.isnan(usual) else depth - usual
        if site.profile:
            site = site.model_copy(
                update={"profile": tuple((x, h + rise) for x, h in site.profile)}
            )
        else:
            site = site.model_copy(update={"depth": depth})
        setups = []
        for setup in deployment.instruments:
            own = dict(setup).get("depth")
            if own is not None:
                own = tuple(each + rise for each in own) if isinstance(own, tuple) else own + rise
                setup = setup.model_copy(update={"depth": own})
            setups.append(setup)
        surveys = tuple(replace(survey, depth=site.depth) for survey in deployment.intervals)
        return replace(deployment, site=site, intervals=surveys, instruments=tuple(setups))


def offshore_depth(deployment: Deployment) -> float:
    """The site's depth, or that at the start of its profile, or else the deepest instrument's."""
    site = deployment.site
    own = [depth for setup in deployment.instruments for depth in setup.specification().depths]
    return site.profile[0][1] if site.profile else site.depth or max(own, default=math.nan)
