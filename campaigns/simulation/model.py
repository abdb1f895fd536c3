"""Which sea runs on a profile, and why."""

from collections.abc import Iterable, Iterator

from ...records.errors import InputError
from ...synthetic.profile import Beach
from ...synthetic.profile.runs import Run
from ...synthetic.surf import OutOfRange

AFFORDABLE = 120.0  # s of CPU, by the solver's own estimate, which is the same on every machine
MOST_STATES = 500  # that are checked before the work starts


def chosen(beach: Beach, runs: Iterable[Run], name: str) -> Beach:
    """The beach with its model. `runs` are those that the nonlinear sea would take, made lazily.

    The instruments have no say, so that one more of them changes no other's record.
    """
    if beach.model == "linear" or beach.why:
        return beach
    if keys := beach.keys_only_for("linear"):
        return beach.using("linear", f"beach.{keys[0]} is a key of that sea only")
    asked = beach.model or beach.keys_only_for("nonlinear")
    try:
        for seconds in _running_cost(runs):
            if seconds > AFFORDABLE and not asked:
                why = f"the nonlinear one would take over {AFFORDABLE:g} s of CPU"
                return beach.using("linear", why)
    except OutOfRange as error:
        if asked:
            raise InputError(f"{name}: the nonlinear sea cannot run: {error}") from None
        return beach.using("linear", f"the nonlinear one cannot run: {error}")
    why = "[beach] asks for it" if asked else "it is valid here, and affordable"
    return beach.using("nonlinear", why)


def _running_cost(runs: Iterable[Run]) -> Iterator[float]:
    total = 0.0
    for run in runs:
        total += run.plan.seconds
        yield total


def note_on(beach: Beach | None) -> list[str]:
    if not (beach and beach.model):
        return []
    why = beach.why or "[beach] asks for it"
    return [f"The sea on the profile is {beach.model} (beach.model), because {why}."]
