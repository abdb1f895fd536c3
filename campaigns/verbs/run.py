"""`run` and `simulate`.

They check their input before they import xarray and scipy, so that a mistake is reported at once.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from ...records.errors import DOUBT, InputError, QualityWarning
from ...records.user_code import load_code
from ..config.code import needed
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..simulation.flow import checked_size, note_on, with_model
from ..simulation.ranges import range_warnings
from ..store.folder import RECORDS, RESULTS, Output, available_bytes, output_folder, renewing
from ..store.index import record_files, write_index
from ..workers import Progress, Workers, runner_for
from .outcome import Outcome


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
    report: bool = True,
) -> Outcome:
    """Simulate a campaign, and process its records.

    Parameters
    ----------
    campaign : str, path or mapping
        The name of a bundled campaign, a TOML file, or the tables of such a file.
    output : str, path or False, optional
        The output folder. With False, everything stays in memory. By default `seatrial.run`
        writes nothing, and `seatrial.campaigns.run` writes the folder NAME-output.
    seed : int, optional
        Replaces the campaign's seed.
    overrides : mapping, optional
        Changes to the campaign by dotted key, as for --set: ``{"sea.hm0": 1.2}``.
    workers : int, optional
        The number of local processes. By default it is chosen by the campaign's size.
    scheduler : str, optional
        The address of a dask scheduler, in place of `workers`. Its workers must see `output`.
    progress : callable, optional
        Called with the name of the stage, the number of tasks done, and the number in all.
    run_code : bool, default True
        If False, a campaign that names functions of the user's is refused.
    report : bool, default True
        If False, the folder gets no report.html, which saves time.

    Returns
    -------
    Outcome
        The results, checks and figures, and the raw, cleaned and true records. There is a
        `QualityWarning` if the simulated sea lacks physics that these waves need.

    Raises
    ------
    InputError
        If the campaign cannot be used. Earlier output is then left as it was.

    Examples
    --------
    >>> outcome = st.run("queensland", overrides={"instrument.cdp.height": 0.7})  # doctest: +SKIP
    >>> outcome.results["sounder"]["hm0"]  # doctest: +SKIP
    """
    loaded = _load(campaign, seed, overrides)
    needed(loaded, run_code)
    return _simulate(loaded, output, (workers, scheduler, progress), process=True, report=report)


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
    """Simulate a campaign's raw records and their truth, without processing them.

    Parameters
    ----------
    campaign, output, seed, overrides, workers, scheduler, progress, run_code
        As for `run`.
    export : {"csv", "mat"}, optional
        Also write the raw records in that form, in export/. It needs an output folder.

    Returns
    -------
    Outcome
        With `raw` and `truth`, but no results.

    Examples
    --------
    >>> st.simulate("queensland", "storm", export="csv")  # doctest: +SKIP
    """
    if export not in (None, "csv", "mat"):
        raise InputError(f"export must be csv or mat, not {export!r}", key="export")
    if export and output is False:
        raise InputError("export writes files, so it needs an `output` folder", key="export")
    loaded = _load(campaign, seed, overrides)
    needed(loaded, run_code, processing=False)
    return _simulate(loaded, output, (workers, scheduler, progress), process=False, export=export)


def _load(given: CampaignLike, seed: int | None, overrides: Mapping[str, Any] | None) -> Campaign:
    changes = dict(overrides or {})
    if seed is not None:
        changes["seed"] = seed
    return load(given, changes)


def _simulate(
    campaign: Campaign,
    output: Output,
    where: Workers,
    process: bool,
    export: str | None = None,
    report: bool = True,
) -> Outcome:
    size, campaign = checked_size(campaign, in_memory=output is False), with_model(campaign)
    folder = None if output is False else output_folder(campaign, output)
    notes, sea_warnings = note_on(campaign.beach), range_warnings(campaign)
    for text in sea_warnings:
        warnings.warn(text, QualityWarning, stacklevel=3)
    outcome, groups = Outcome(None, notes=[*notes, *(DOUBT + text for text in sea_warnings)]), []

    from ..processing import process_bursts
    from ..simulation.emulation import emulate, emulate_in_memory
    from ..store.reuse import note_on_reuse
    from . import results, writing

    if folder is None:
        with runner_for(size, *where) as runner:
            load_code(needed(campaign, processing=process))
            raw, truth = emulate_in_memory(campaign, runner)
            if process:
                groups = process_bursts(campaign, raw, None, runner)
                outcome = results.outcome_of(campaign, groups, notes=outcome.notes)
        return results.with_records(outcome, campaign, raw, truth)

    with renewing(folder, (*RECORDS, *RESULTS)) as staging, runner_for(size, *where) as runner:
        if size > (free := available_bytes(staging)):
            raise InputError(
                f"it needs about {size / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB free"
            )
        load_code(needed(campaign, processing=process))
        indexes = emulate(campaign, staging, runner)  # their notes have the warnings too
        if export:
            writing.export_records(campaign, indexes, staging, export, runner)
        if process:
            groups = process_bursts(
                campaign, record_files(staging / "raw", indexes), staging, runner
            )
            outcome = writing.write_outcome(
                campaign, groups, staging, runner, report, staging, notes
            )
        write_index(staging, indexes)
        writing.write_campaign(campaign, folder, staging)
        outcome.notes.extend(note_on_reuse(staging))
    return results.in_folder(outcome, campaign, groups, indexes, folder)
