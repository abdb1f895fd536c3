"""run and simulate.

Each checks its input before it imports the scientific stack, so that a mistake is reported at once.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...records.errors import InputError
from ...records.user_code import load_code
from ..config.code import needed
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..simulation.flow import checked_size, with_model
from ..simulation.model import note_on
from ..simulation.ranges import range_warnings
from ..store.folder import RECORDS, RESULTS, Output, renewing, room, write_index
from ..workers import Progress, Workers, runner_for
from .outcome import Outcome
from .output import destination, finished


def run(
    campaign: CampaignLike,
    output: Output = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    run_code: bool = True,
) -> Outcome:
    """Simulate a campaign, and process its records.

    `campaign` is a bundled name, a TOML file, or that file's tables as a mapping. `output` is
    NAME-output by default; with False, all stays in memory and nothing is written. `overrides` maps
    dotted keys to values, as --set does. Work goes to `workers` local processes, or to the dask
    `scheduler` at an address. `progress` is called with the stage, and the numbers of tasks done
    and in all. With `run_code` = False, work that needs code which the campaign names is refused.
    Bad input raises InputError, and leaves earlier output as it was.
    """
    loaded, where = _loaded(campaign, seed, overrides), (workers, scheduler, progress)
    needed(loaded, run_code)
    if output is False:
        return _in_memory(loaded, where, processed=True)
    return _in_folder(loaded, output, where, processed=True)


def simulate(
    campaign: CampaignLike,
    output: Output = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    export: str | None = None,
    run_code: bool = True,
) -> Outcome:
    """Make a campaign's raw records and their truth, without processing them.

    With `export` = "csv" or "mat", export/ has the raw records in that form too. The other
    arguments are those of `run`.
    """
    if export not in (None, "csv", "mat"):
        raise InputError(f"export must be csv or mat, not {export!r}")
    if export and output is False:
        raise InputError("export writes files, so it needs an `output` folder")
    loaded, where = _loaded(campaign, seed, overrides), (workers, scheduler, progress)
    needed(loaded, run_code, processing=False)
    if output is False:
        return _in_memory(loaded, where, processed=False)
    return _in_folder(loaded, output, where, processed=False, form=export)


def _loaded(given: CampaignLike, seed: int | None, overrides: Mapping[str, Any] | None) -> Campaign:
    return load(given, {**(overrides or {}), **({} if seed is None else {"seed": seed})})


def _in_memory(campaign: Campaign, where: Workers, processed: bool) -> Outcome:
    size, campaign = checked_size(campaign, in_memory=True), with_model(campaign)
    from ..simulation.emulation import emulate_in_memory
    from .contents import records_in_memory
    from .processing import analyse_in_memory

    with runner_for(size, *where) as runner:
        load_code(needed(campaign, processing=processed))
        raw, truth = emulate_in_memory(campaign, runner)
        if processed:
            outcome = analyse_in_memory(campaign, raw, runner)
        else:
            outcome = Outcome(None, raw=records_in_memory(campaign, raw))
    notes = [*note_on(campaign.beach), *range_warnings(campaign), *outcome.notes]
    return replace(outcome, truth=records_in_memory(campaign, truth), notes=notes)


def _in_folder(
    campaign: Campaign, output: Output, where: Workers, processed: bool, form: str | None = None
) -> Outcome:
    size, campaign = checked_size(campaign), with_model(campaign)
    folder = destination(campaign, output)
    from ..simulation.emulation import emulate
    from .contents import in_folder
    from .processing import groups_of_files, written

    outcome = Outcome(folder, notes=[] if processed else range_warnings(campaign))
    with renewing(folder, (*RECORDS, *RESULTS)) as staging, runner_for(size, *where) as runner:
        if size > (free := room(staging)):
            raise InputError(
                f"it needs about {size / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB free"
            )
        load_code(needed(campaign, processing=processed))
        indexes = emulate(campaign, staging, runner)
        if form:
            from ..store.export import export

            export(campaign, indexes, staging, form, runner)
        if processed:
            groups = groups_of_files(campaign, staging / "raw", indexes, staging, runner)
            outcome = written(campaign, groups, staging)
        write_index(staging, indexes)
        outcome = replace(outcome, notes=[*note_on(campaign.beach), *outcome.notes])
        outcome = finished(campaign, folder, staging, outcome)
    return in_folder(outcome, campaign, indexes, folder)
