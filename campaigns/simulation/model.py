"""Which sea runs on a profile, and why."""

from collections.abc import Iterable

from ...records.errors import InputError
from ...synthetic.profile import Beach
from ...synthetic.profile.runs import Run
from ...synthetic.surf import OutOfRange

AFFORDABLE = 120.0  # s of CPU, by the solver's own estimate, which is the same on every machine
MOST_STATES = 500  # that are checked before the work starts
_TOO_LONG = (
    "The sea on the profile is linear, because at this duration {why}. Its waves have no "
    "skewness, asymmetry or harmonics, and there is no run-up, undertow or velocity. To get "
    'those, set beach.model = "nonlinear", which takes about {cost} s of CPU for each hour of '
    'sea, or shorten the duration. To accept the linear sea, set beach.model = "linear".'
)


def chosen(beach: Beach, runs: Iterable[Run], name: str) -> Beach:
    """The beach with its model. `runs` are those that the nonlinear sea would take, made lazily.

    The instruments do not affect the choice, so that adding one changes no other's record.
    """
    if beach.model == "linear" or beach.why:
        return beach
    if keys := beach.keys_only_for("linear"):
        return beach.using("linear", f"beach.{keys[0]} is a key of that sea only")
    asked = beach.model or beach.keys_only_for("nonlinear")
    cpu_seconds = sea_seconds = 0.0
    try:
        for run in runs:
            cpu_seconds += run.plan.seconds
            sea_seconds += run.sea.length
            if cpu_seconds > AFFORDABLE and not asked:
                why = f"the nonlinear one would take over {AFFORDABLE:g} s of CPU"
                cost = round(3600 * cpu_seconds / sea_seconds)
                return beach.using("linear", why, _TOO_LONG.format(why=why, cost=cost))
    except OutOfRange as error:
        if asked:
            raise InputError(f"{name}: the nonlinear sea cannot run: {error}") from None
        return beach.using("linear", f"the nonlinear one cannot run: {error}")
    why = "[beach] asks for it" if asked else "it is valid here, and affordable"
    return beach.using("nonlinear", why)


def note_on(beach: Beach | None) -> list[str]:
    """A note on which sea runs on the profile, unless `beach.warnings` says that."""
    if not (beach and beach.model) or beach.warnings:
        return []
    why = beach.why or "[beach] asks for it"
    return [f"The sea on the profile is {beach.model} (beach.model), because {why}."]
