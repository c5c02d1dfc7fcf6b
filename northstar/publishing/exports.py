"""A cohort's decisions, reasons and offers as one wide table, for people to work from."""

import shlex
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.cohorts.events import Event
from northstar.errors import NorthstarError, counted
from northstar.files.writer import safe_file_name, write_table
from northstar.job.stale_cohorts import stale_cohorts
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.publishing.changing import changing, publish_notes
from northstar.report import formula
from northstar.report.rules import spending
from northstar.report.transcript import DEFAULT_POLICY, Result, Transcript
from northstar.runs import RunSummary
from northstar.warehouse import analysis
from northstar.warehouse.analysis import APPLICANTS
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.rows import stored_matrix, to_numpy

FIRST_COLUMNS = ["applicant_id", "cohort", "decision"]


def decision_sheet(results: Results, run: RunSummary) -> pa.Table:
    """Return one row for each applicant, best first, and then those who were not ranked."""
    policy = policy_of(run.policy_text, DEFAULT_POLICY, run.cohort)
    names = [each[0] for each in APPLICANTS.columns if each not in analysis.RULE_COLUMNS]
    decided, offered = (
        names[5 : names.index("offer_status")],
        names[names.index("offer_status") : -1],
    )
    ruled = [
        # Money as people write it, and not with four decimals.
        f"{name}::DOUBLE AS {name}" if kind == tables.MONEY else name
        for name, kind, _ in (
            *(analysis.ELIGIBILITY_COLUMNS if policy.eligibility else ()),
            *(analysis.TIE_BREAK_COLUMNS if policy.selection.tie_breaks else ()),
            *(analysis.BUDGET_COLUMNS if run.budget is not None else ()),
        )
    ]
    sheet = results.connection.sql(
        f"""SELECT {", ".join([*FIRST_COLUMNS, *decided, *ruled, "run_id", *offered])}
        FROM {results.schema[APPLICANTS]} WHERE run_id = ?
        ORDER BY rank NULLS LAST, applicant_id""",
        params=[run.run_id],
    ).to_arrow_table()
    return _with_points(results, policy, run, sheet)


def _with_points(results: Results, policy: Policy, run: RunSummary, sheet: pa.Table) -> pa.Table:
    """Put a formula's points in the place of the distance."""
    if not (points := formula.formula_of(results.read(run, formula.TABLES))):
        return sheet
    ids, distance = sheet["applicant_id"].combine_chunks(), to_numpy(sheet, "distance")
    values = stored_matrix(results.read(run, [tables.FEATURE_VALUES]), ids, points.features)
    parts, cutoff = points.parts(values), formula.last_selected(results, run)
    columns = {
        "points": points.total(distance),
        **{f"points_{points.features[at]}": parts[:, at] for at in points.scored},
        "cutoff_points": points.total(np.full(len(ids), np.nan if cutoff is None else cutoff)),
    }
    place = sheet.column_names.index("distance")
    for name, column in reversed(columns.items()):
        shown = np.where(np.isnan(distance), np.nan, points.rounded(column))
        sheet = sheet.add_column(place, name, pa.array(shown, from_pandas=True))
    # Exports under a policy with a history and groups have always had the distance.
    return sheet if policy.has_history and policy.protected else sheet.drop_columns("distance")


def export(policy: Policy, out: Transcript, cohort: str | None, file: Path | None) -> Result:
    """Write each cohort's sheet to a file of its own, or one cohort's to `file`."""
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        if len(runs) > 1 and file is not None:
            names = ", ".join(f'"{run.cohort}"' for run in runs)
            raise NorthstarError(f"One file holds one cohort. Name one of {names} with --cohort.")
        sheets, states = [decision_sheet(results, run) for run in runs], results.ledger.states()
    names_taken: set[str] = set()
    stale, paths = stale_cohorts(policy, cohort), []
    for run, sheet in zip(runs, sheets, strict=True):
        stem = f"decisions-{safe_file_name(run.cohort)}"
        stem += f"-{run.run_id[:8]}" if stem in names_taken else ""
        names_taken.add(stem)
        write_table(sheet, path := file or Path(f"{stem}.csv"), like=policy.database_path)
        paths.append(path)
        who = f'{counted(len(sheet), "applicant")} of cohort "{run.cohort}"'
        out.say(f"Wrote {who} to {path}, from run {run.run_id[:8]}.")
        if spent := spending(run):
            out.say(f"  {spent}")
        if run.key in stale:
            out.warn(f"{stale[run.key]} Run again to bring them up to date.")
        if not states[run.key].is_final:
            freeze = f"finalize {shlex.quote(run.cohort)} --run {run.run_id[:8]}"
            out.say("  The cohort is open, so a run may change these. To keep them:")
            out.suggest(freeze)
    note_exports(policy, out, runs)
    return out.result(runs, paths)


def note_exports(
    policy: Policy, out: Transcript, runs: list[RunSummary], folders: Sequence[str] = ()
) -> None:
    """Put the exports in the ledger, without waiting for a run that is under way.

    For letters, each event's reason is their folder.
    """
    brief = policy.runtime.model_copy(update={"lock_timeout_seconds": 5})
    try:
        with changing(policy.model_copy(update={"runtime": brief}), out, is_note=True) as results:
            for run, folder in zip_longest(runs, folders):
                results.ledger.note(Event.EXPORTED, run.cohort, run.run_id, folder)
    except NorthstarError as error:
        out.warn(f"The export is not in the ledger, so give `finalize` its --run. {error}")
        return
    try:
        publish_notes(policy)
    except NorthstarError as error:
        out.warn(f"{error} The next run publishes again.")
