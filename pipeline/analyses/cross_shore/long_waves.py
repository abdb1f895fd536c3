"""Incoming and outgoing long waves: their heights, growth and speed."""

import numpy as np

from ....theory.base import Array
from ...kernels.growth import fit_shoaling_exponent
from ...results import Fields, described
from .groups import ridge_speed
from .row import Row


def long_waves(row: Row) -> Fields:
    split, size = row.long_waves, row.x.size
    waves, outside = np.stack([split.incoming, split.outgoing]), np.s_[: row.unbroken]

    def measure(keep: Array) -> Array:
        heights = 4 * waves[..., keep].std(axis=-1)
        growth = [fit_shoaling_exponent(h[outside], row.depth[outside]) for h in heights]
        return np.concatenate([heights.ravel(), growth])

    found = row.estimate(measure)
    fields = described("long_resolved", "gauge", split.resolved, "1", "share split by direction")
    for n, way in enumerate(("incoming", "outgoing")):
        height, exponent = found.part(np.s_[n * size : (n + 1) * size]), found.part(n - 2)
        fields |= described(f"{way}_hm0", "gauge", height, "m", f"height of {way} long waves")
        fields |= described(f"{way}_exponent", (), exponent, "1", f"α in {way} height ∝ h^−α")
    # The rate of rise favours the shorter long waves, which are split best and mark time best.
    rising, reference = np.gradient(split.outgoing, axis=-1), np.isfinite(split.outgoing[:, 0])
    ratio = ridge_speed(row, rising, -row.free_travel, int(reference.argmax()))
    return fields | described(
        "outgoing_speed_ratio", (), ratio, "1", "speed of outgoing long waves over sqrt(gh)"
    )
