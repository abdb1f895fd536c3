"""What sensors share: averaging of the flow, exposure to air and bubbles, and their truth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..records.errors import InputError
from ..records.layout import ATTRIBUTES
from ..synthetic.flow import Flow, Motion, points
from ..theory.base import Array, ratio
from .base import Effect, Scene, Signal

_RESOLUTION = 2e-5  # m/s, of the turbulence in a profiler's truth
_WILD = 5.0  # times the rms of all the noise
_ROUNDING = 1e-6  # m/s; less noise than this is that of single precision
_PLUME = 0.6  # of the depth: a breaker's bubbles thin by a factor e this far under the surface


def sensed(motion: Motion, duty: float = 0.0) -> Array:
    """The velocity (3, point, time) that evenly spaced samples hold.

    Each averages over the share `duty` of the time to the next. The flow has averaged the eddies.
    Waves are smooth enough for their curvature to give the mean.
    """
    flow = motion.wave + motion.current + motion.averaged
    if duty:
        flow[..., 1:-1] += np.float32(duty**2 / 24) * np.diff(motion.wave, 2)
    return flow


def added_noise(signal: Signal, clean: Array, rows: Array | slice = slice(None)) -> Array:
    """The recorded velocity (channel, time) less the noise-free one. It is NaN at planted faults.

    A gain or an offset is not noise, so each channel's is fitted and left out.
    """
    added, clean = signal.values[rows] - clean[rows], clean[rows]
    good = np.isfinite(added)
    for planted in signal.faults.values():
        good &= ~np.broadcast_to(planted, signal.values.shape)[rows]
    count = good.sum(axis=-1, keepdims=True).astype(added.dtype)
    added, clean = (np.where(good, each, 0) for each in (added, clean))
    for each in (added, clean):
        each -= good * ratio(each.sum(axis=-1, keepdims=True), count, 0.0)
    gain = ratio(np.vecdot(added, clean), np.vecdot(clean, clean), 0.0)
    return np.where(good, added - gain[:, None] * clean, np.nan)


def noise_floor(noise: Array) -> Array:
    """The rms of `added_noise` along its last axis; NaN where there is none to find.

    A fading echo gives a few wild samples. They are spikes to any cleaning, and are left out.
    """

    def rms(kept: Array) -> Array:
        squares = np.sum(noise**2, axis=-1, dtype=float, where=kept)
        return np.sqrt(ratio(squares, kept.sum(axis=-1), 0.0))

    floor = rms(np.abs(noise) <= _WILD * rms(np.isfinite(noise))[..., None])
    return np.where(floor > _ROUNDING, floor, np.nan)


def true_motion(motion: Motion, along: str | None) -> dict[str, tuple[Any, ...]]:
    """A truth record's variables. `along` names the points' dimension; None is a single point."""
    dims, rows = ((along,), slice(None)) if along else ((), 0)
    parts = {
        "": motion.total,
        "_wave": motion.wave,
        "_current": motion.current,
        "_turbulent": motion.turbulent,
    }
    return {
        **{
            name + end: ((*dims, "time"), values[rows])
            for end, part in parts.items()
            for name, values in zip("uvw", part, strict=True)
        },
        "dissipation": (dims, motion.dissipation.mean(axis=-1, dtype=float)[rows]),
        "reynolds_uw": (dims, motion.stress[0, rows]),
        "reynolds_vw": (dims, motion.stress[1, rows]),
    }


def true_profile(motion: Motion, along: str) -> dict[str, tuple[Any, ...]]:
    """The same for very many samples, in less room: the waves are what the other parts leave.

    The current is the burst's mean, and the turbulence is stored in 16 bits.
    """
    variables = true_motion(motion, along)
    for name in "uvw":
        current, turbulent = f"{name}_current", f"{name}_turbulent"
        del variables[f"{name}_wave"]
        variables[current] = (along, variables[current][1].mean(axis=-1, dtype=float))
        variables[turbulent] += (ATTRIBUTES[turbulent] | {"resolution": _RESOLUTION},)
    return variables


def refuse_above_water(name: str, flow: Flow, clearance: Array) -> None:
    """`clearance` is the still water over the sensor (m). Only the nonlinear sea has a swash."""
    if np.min(clearance) <= 0 and not flow.has_swash:
        raise InputError(f"{name} is above still water; lower its height")


def clear_water(flow: Flow, times: Array, x: ArrayLike, z: ArrayLike, y: ArrayLike = 0) -> Array:
    """As (point, time): 1 in clear water, less among a breaker's bubbles, and 0 in air.

    Seas that neither break nor run up are clear throughout.
    """
    x, y, z = points(x, y, z)
    if not flow.has_swash:
        return np.ones((len(x), 1), np.float32)
    depth = flow.still_depth(times, x) + flow.elevation(times, x, y)
    cover = depth - np.maximum(z, 0)[:, None]
    plume = np.exp(-(ratio(cover, _PLUME * depth, 0.0) ** 2))
    return ((cover > 1e-9) * (1 - flow.aeration(times, x, y) * plume)).astype(np.float32)


def blocked_samples(clear: Array, shape: tuple[int, ...], effect: Effect, scene: Scene) -> Array:
    """The samples that are lost in air and, if `effect` is on, at random among bubbles."""
    draw = scene.rng("bubbles").random(shape) if effect.enabled else np.zeros(shape)
    return draw >= clear
