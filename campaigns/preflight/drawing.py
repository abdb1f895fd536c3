"""The planned deployment, for its drawing."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...pipeline.plotting import Drawing
from ...pipeline.report.side_view import SideView, draw, plane
from ..simulation.flow import emulators_of
from .linear_sea import LinearSea
from .register import predictor_of


def layout_of(levels: Mapping[str, Sequence[LinearSea]]) -> Drawing:
    """At mean level, in the interval with the highest sea."""
    interval = max(levels, key=lambda name: levels[name][0].variance.sum())
    waves = levels[interval][0]
    campaign, profile = waves.campaign, waves.campaign.site.profile
    sketches = {
        emulator.name: sketch(emulator, waves)
        for emulator in emulators_of(campaign)
        if (sketch := predictor_of(emulator).sketch)
    }
    bed = [(x, waves.depth(x)) for x, _ in profile or ()]
    view = SideView(
        sketches,
        bed or plane(waves.conditions.depth, waves.conditions.slope),
        bool(profile),
        campaign.housing,
        4 * np.sqrt(waves.variance.sum()),
        campaign.tide.amplitude,
        f"The sea is that of the interval {interval!r}.",
        0.0 if profile else waves.layer(0)[1],
    )
    return partial(draw, view)
