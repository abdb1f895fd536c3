"""The settings of the sea on a surveyed profile: its model, its friction and its two ends."""

import math
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_serializer, model_validator

from ..records.deployment import Profile
from ..records.settings import Settings, assumed
from ..theory.shoaling import RIPPLE_CONSTANT

Model = Literal["nonlinear", "linear"]
End = Literal["beach", "wall", "open"]
_ONLY_FOR: dict[Model, tuple[str, ...]] = {
    "linear": (
        *("friction", "viscosity", "ripple_constant", "density_ratio", "breaking"),
        *("breaker_index", "long_waves", "shore_reflection", "short_wave_reflection"),
    ),
    "nonlinear": ("end", "wall_reflection"),
}
_REFLECTOR_DEPTHS = 30


class Beach(Settings):
    """What happens to waves on `site.profile`, which the pipeline is not told.

    The keys from `friction` to `short_wave_reflection` are for the linear sea only.

    Examples
    --------
    >>> flume = st.Beach(model="nonlinear", end="wall", wall_reflection=0.4)
    """

    _why: str = PrivateAttr("")
    _warnings: tuple[str, ...] = PrivateAttr(())

    model: Model | None = None
    """Which sea runs. By default the nonlinear one, where it is valid and takes under two minutes
    of CPU, unless a key of the linear one is set. If it would take longer, a warning says so."""
    end: End | None = None
    """The far end of the nonlinear sea. By default it is open if the profile ends under water."""
    wall_reflection: float | None = Field(None, ge=0, le=1)
    """The share of a peak wave's amplitude that such a wall returns; by default all."""
    friction: Literal["smooth", "rippled", "none"] = "smooth"
    """A Stokes layer of constant viscosity, or one that thickens with the waves over ripples."""
    viscosity: float = Field(1e-6, gt=0)
    """Viscosity, or eddy viscosity, over a smooth bed (m²/s)."""
    ripple_constant: float = Field(RIPPLE_CONSTANT, ge=0, le=1)
    """P of Longuet-Higgins (2005), over a rippled bed."""
    density_ratio: float = Field(1.0, gt=0, le=1)
    """The density of clear water over that of the boundary layer."""
    breaking: bool = True
    """Whether waves that are too high for the depth break."""
    breaker_index: float = Field(0.55, ge=0.2, le=1.5)
    """γ of Roelvink (1993): most waves higher than this share of the depth are breaking."""
    long_waves: bool = True
    """Whether groups force long waves."""
    shore_reflection: float | None = Field(None, ge=0, le=1)
    """Long waves' reflection coefficient. By default steep ones break, and reflect less."""
    short_wave_reflection: float = Field(0.0, ge=0, le=1)
    """Outgoing over incoming short-wave amplitude, the same at every place and frequency. It also
    acts over a level `site.depth`."""
    reflector_x: float | None = None
    """Over `site.depth`, where the waves are reflected (m); by default at 30 depths from
    x = 0, or from `site.structure`."""
    structure_reflection: float | None = Field(None, ge=0, le=1)
    """Over `site.depth`, the share of the waves' amplitude that `site.structure` reflects."""
    structure_transmission: float | None = Field(None, ge=0, le=1)
    """The share that it lets through. `short_wave_reflection` is then that of the far beach."""
    second_order: bool | None = None
    """Whether bound long waves enter with their groups; if not, a free wave cancels them there.
    By default they do, unless the sea is a record, which holds its own."""
    absorption: float = assumed(1.0, ge=0, le=1)
    """The share of an outgoing long wave's amplitude that the board absorbs."""
    absorption_cutoff: float = Field(0.0, ge=0)
    """The frequency (Hz) below which the board reflects long waves."""
    signal_period: float | None = Field(None, gt=0)
    """The time (s) after which the wave board's signal repeats; by default it never does."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        linear, nonlinear = self.keys_only_for("linear"), self.keys_only_for("nonlinear")
        if linear and (nonlinear or self.model == "nonlinear"):
            raise ValueError(
                f"only the linear sea has {', '.join(linear)}; the nonlinear ignores it"
            )
        if nonlinear and self.model == "linear":
            raise ValueError(f"only the nonlinear sea has {', '.join(nonlinear)}")
        shares = self.structure_reflection or 0, self.structure_transmission or 0
        if math.hypot(*shares) > 1 + 1e-9:
            raise ValueError(
                "structure_reflection² + structure_transmission² must not exceed 1, or the "
                "structure would make energy"
            )
        if self.wall_reflection is not None and self.end != "wall":
            raise ValueError('wall_reflection needs end = "wall"')
        return self

    @model_serializer(mode="wrap")
    def _without_idle_keys(self, usual: Any) -> dict[str, Any]:
        return {key: value for key, value in usual(self).items() if key not in self.idle_keys}

    @property
    def idle_keys(self) -> tuple[str, ...]:
        """Defaults that must not be written out, as they would then choose the linear sea."""
        return () if self.model == "linear" or self.keys_only_for("linear") else _ONLY_FOR["linear"]

    @property
    def keys_for_a_profile(self) -> list[str]:
        """The keys that differ from their defaults, and that a level bed cannot use."""
        changed = [key for key, value in self if value != type(self).model_fields[key].default]
        for_level_beds = ["short_wave_reflection", "reflector_x"]
        for_level_beds += ["structure_reflection", "structure_transmission"]
        if self.model == "linear":
            for_level_beds.append("model")
        return [key for key in changed if key not in for_level_beds]

    def reflector(self, depth: float, start: float = 0.0) -> tuple[float, float] | None:
        """Over a level bed: the coefficient and its x, if anything is reflected."""
        x = start + _REFLECTOR_DEPTHS * depth if self.reflector_x is None else self.reflector_x
        return (self.short_wave_reflection, x) if self.short_wave_reflection else None

    def keys_only_for(self, model: Model) -> list[str]:
        """The keys that are set, and that only this model has."""
        given = {key for key, value in self if key in self.model_fields_set and value is not None}
        return [key for key in _ONLY_FOR[model] if key in given]

    @property
    def why(self) -> str:
        """Why `model` was chosen, if seatrial chose it."""
        return self._why

    @property
    def warnings(self) -> list[str]:
        """What was lost, if the campaign's length made seatrial choose the linear sea."""
        return list(self._warnings)

    def using(self, model: Model, why: str, *warnings: str) -> Self:
        """A copy with the model that seatrial chose, and its reason."""
        beach = self.model_copy(update={"model": model})
        beach._why, beach._warnings = why, warnings
        return beach

    def end_of(self, profile: Profile) -> End:
        return self.end or ("open" if profile[-1][1] > 0 else "beach")
