"""A short, sound campaign from a seed. Its rig is set up as a user who knows the sea would."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from seatrial.theory import wavenumber

Table = dict[str, Any]
_WAVES = 60  # peak periods in a burst
_STEEPEST = 0.04  # Hm0 over the peak's wavelength
_DEEPEST = 1.5  # kh at the peak, beyond which little of a sea reaches the bed


class Drawn(NamedTuple):
    depth: float
    period: float
    height: float
    pace: float  # from 0 to 1: where the rate lies in each instrument's range
    waves: int = _WAVES

    @property
    def duration(self) -> float:
        return 16.0 * round(self.waves * self.period / 16)

    def instrument(self, kind: str, slowest: float, fastest: float, **keys: Any) -> Table:
        rate = round(slowest * (fastest / slowest) ** self.pace)
        return {"name": kind, "kind": kind, "rate": rate, "burst_duration": self.duration} | keys


def _pressure(sea: Drawn) -> list[Table]:
    return [sea.instrument("pressure", 2, 16, height=0.3)]


def _sounder(sea: Drawn) -> list[Table]:
    return [sea.instrument("sounder", 4, 16, height=0.5)]


def _adv(sea: Drawn) -> list[Table]:
    return [sea.instrument("adv", 4, 32, height=0.5, ambiguity=1.0)]


def _bass(sea: Drawn) -> list[Table]:
    return [sea.instrument("bass", 4, 10, height=0.4), *_pressure(sea)]


def _aquadopp(sea: Drawn) -> list[Table]:
    return [sea.instrument("aquadopp_hr", 2, 8, cell_size=0.04, roll_deg=180)]


def _gauges(sea: Drawn) -> list[Table]:
    length = 2 * np.pi / float(wavenumber(1 / sea.period, sea.depth))
    x = [round(share * length, 2) for share in (-0.25, -0.15, 0)]  # Mansard and Funke's spacing
    return [sea.instrument("wave_gauges", 4, 20, x=x)]


def _profiler(sea: Drawn) -> list[Table]:
    bands = {"band": [0.65, 2.5], "moment_band": [0.4, 5]}
    processing = {name: [edge / sea.period for edge in band] for name, band in bands.items()}
    return [sea.instrument("cdp", 10, 20, bin_size=0.014, processing=processing), *_sounder(sea)]


def _tripod(sea: Drawn) -> list[Table]:
    """The LDV goes round its heights four times, which takes a longer burst."""
    sea = sea._replace(waves=3 * _WAVES)
    stays = {"heights": [0.005, 0.01, 0.02, 0.04, 0.08, 0.16], "dwell": sea.duration / 24}
    ldv = sea.instrument("ldv", 15, 25, processing={"model": "relaxing"}, **stays)
    return [ldv, sea.instrument("bass", 4, 10, x=0.6, y=0.36)]


RIGS: dict[str, Callable[[Drawn], list[Table]]] = {
    rig.__name__.lstrip("_"): rig
    for rig in (_pressure, _sounder, _adv, _bass, _aquadopp, _gauges, _profiler, _tripod)
}


def rig_of(seed: int) -> str:
    return list(RIGS)[seed % len(RIGS)]


def campaign(seed: int) -> Table:
    rng = np.random.default_rng(seed)
    while True:
        depth, period = float(np.exp(rng.uniform(np.log(2), np.log(12)))), rng.uniform(5, 14)
        k, height = float(wavenumber(1 / period, depth)), min(rng.uniform(0.05, 0.3) * depth, 2)
        if k * depth < _DEEPEST and height * k / (2 * np.pi) < _STEEPEST:
            break
    rig = RIGS[rig_of(seed)](Drawn(depth, period, height, rng.uniform()))
    return {
        "name": f"random-{seed}",
        "seed": seed,
        "duration": rig[0]["burst_duration"],
        "site": {"depth": depth, "slope_deg": rng.uniform(0, 2)},
        "sea": {
            "hm0": height,
            "tp": period,
            "direction_deg": rng.uniform(-30, 30),
            "spread_deg": rng.uniform(0, 30),
        },
        "current": {
            "friction_velocity": max(rng.uniform(-0.01, 0.03), 0),
            "direction_deg": rng.uniform(-180, 180),
        },
        "instrument": rig,
    }
