"""MHKiT's despiker beside seatrial's, on the same records. It needs `pip install mhkit`.

    python examples/despikers.py

Each takes the despiking stage of the built-in pipeline, so the unwrapping before it and the
filling after it are the same.
"""

import numpy as np
from mhkit.dolfyn.adv.clean import GN2002

from seatrial.campaigns import score

CASES = {
    "bass": ("duck", "u"),
    "cdp": ("queensland", "u"),
    "sounder": ("queensland", "elevation"),
}


def mhkit(series, rate):
    """Goring and Nikora's phase-space method, as MHKiT has it.

    One NaN would blind it to a whole window, so gaps are bridged first.
    """
    known = np.flatnonzero(np.isfinite(series))
    whole = np.interp(np.arange(len(series)), known, series[known])
    return GN2002(whole, npt=min(5000, len(whole)))


def compare(campaign, instrument, bursts=4, overrides=None):
    """The card of each despiker."""
    key, cards = f"instrument.{instrument}.processing.despike", {}
    for name, stage in {"seatrial": True, "MHKiT": mhkit, "none": False}.items():
        changes = {**(overrides or {}), key: stage}
        options = {"instrument": instrument, "bursts": bursts, "sweep": False, "workers": 1}
        (cards[name],) = score(campaign, overrides=changes, **options).cards
    return cards


if __name__ == "__main__":
    print("instrument  despiker  spikes found  false alarms  error  answered")
    for instrument, (campaign, series) in CASES.items():
        for name, card in compare(campaign, instrument).items():
            spikes, error = card.faults["spike"], card.errors[series]
            print(
                f"{instrument:11} {name:9} {spikes.hits / spikes.planted:12.1%} "
                f"{spikes.false_alarms / spikes.sound:13.3%} {error.relative:6.1%} "
                f"{error.answered:9.0%}"
            )
