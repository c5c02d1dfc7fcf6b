"""A cohort's decisions, reasons and offers as one wide table, for people to work from."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.events import Event
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError, counted
from northstar.files.writer import distinct_file_name, safe_file_name, write_table
from northstar.findings.unchecked import has_reserves
from northstar.job.stale_cohorts import stale_cohorts
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.publishing.changing import changing, publish_notes
from northstar.report import formula, rule_sentences
from northstar.report.rules import spending
from northstar.report.transcript import DEFAULT_POLICY, Result, Transcript
from northstar.runs import RunSummary
from northstar.warehouse import analysis
from northstar.warehouse.analysis import APPLICANTS
from northstar.warehouse.batches import by_key
from northstar.warehouse.causes import Cause
from northstar.warehouse.connection import literal
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.results_view import CURRENT_PLACEMENTS
from northstar.warehouse.rows import stored_matrix, to_numpy

FIRST_COLUMNS = ["applicant_id", "cohort", "decision"]
_LONGEST_NAME = 255  # bytes, on the usual file systems


def decision_sheet(results: Results, run: RunSummary) -> pa.Table:
    """Return one row for each applicant, best first, and then those who were not ranked."""
    return _with_points(results, run, _read_sheet(results, [run]))


def round_sheet(results: Results, runs: Sequence[RunSummary]) -> pa.Table:
    """Return one row for each application, with a person's choices together and in order."""
    whole = _read_sheet(results, runs)
    parts = by_key(whole, whole["run_id"], [run.run_id for run in runs])
    sheets = (_with_points(results, *each) for each in zip(runs, parts, strict=True))
    sheet = pa.concat_tables(sheets, promote_options="permissive")
    return sheet.sort_by([("applicant_id", "ascending"), ("preference", "ascending")])


def _read_sheet(results: Results, runs: Sequence[RunSummary]) -> pa.Table:
    policies = [policy_of(run.policy_text, DEFAULT_POLICY, run.cohort) for run in runs]
    has_tie_breaks = any(each.selection.tie_breaks for each in policies)
    names = [name for name, _, _ in APPLICANTS.columns]
    decided, offered = (
        names[5 : names.index("offer_status")],
        names[names.index("offer_status") : names.index("review_reason")],
    )
    ruled = [
        # Money as people write it, and not with four decimals.
        f"{name}::DOUBLE AS {name}" if kind == tables.MONEY else name
        for name, kind, _ in (
            *(analysis.ELIGIBILITY_COLUMNS if policies[0].eligibility else ()),
            *(analysis.TIE_BREAK_COLUMNS if has_tie_breaks else ()),
            *(analysis.BUDGET_COLUMNS if runs[0].budget is not None else ()),
        )
    ]
    placed, source = [], results.schema[APPLICANTS]
    if runs[0].n_elsewhere is not None:
        placed = ["preference", "placed_in"]
        source += f""" LEFT JOIN (SELECT policy, applicant_id, cohort AS placed_in
            FROM {results.schema[CURRENT_PLACEMENTS]}) USING (policy, applicant_id)"""
    return results.connection.sql(
        f"""SELECT {", ".join([*FIRST_COLUMNS, *placed, *decided, *ruled, "run_id", *offered])},
            result, cause
        FROM {source} WHERE run_id IN ({", ".join(literal(run.run_id) for run in runs)})
        ORDER BY rank NULLS LAST, applicant_id"""
    ).to_arrow_table()


def _with_reserves(results: Results, runs: Sequence[RunSummary], sheet: pa.Table) -> pa.Table:
    """Add the reserves that each belonged to, and the one that got them in."""
    members, through = defaultdict(list), {}
    for each in results.read_many(runs, [tables.RESERVE_MEMBERS]):
        for row in each.rows(tables.RESERVE_MEMBERS):
            members[key := (each.run.cohort, row["applicant_id"])].append(row["reserve"])
            if row["is_decisive"]:
                through[key] = row["reserve"]
    keys = list(zip(sheet["cohort"].to_pylist(), sheet["applicant_id"].to_pylist(), strict=True))
    names = [", ".join(sorted(members.get(key, ()))) or None for key in keys]
    sheet = sheet.append_column("reserves", pa.array(names, pa.string()))
    return sheet.append_column("through_reserve", pa.array(map(through.get, keys), pa.string()))


def _sheet(results: Results, policy: Policy, runs: Sequence[RunSummary]) -> pa.Table:
    sheet = round_sheet(results, runs) if len(runs) > 1 else decision_sheet(results, runs[0])
    if policy.publish.reserves and any(map(has_reserves, runs)):
        sheet = _with_reserves(results, runs, sheet)
    # Programs read the released columns by their places, so the answer comes after them.
    result, cause = sheet["result"], sheet["cause"]
    if not policy.publish.reserves:
        cause = pc.if_else(pc.equal(cause, Cause.RESERVE.value), Cause.FIRST_DECISION.value, cause)
    sheet = sheet.drop_columns(["result", "cause"])
    return sheet.append_column("result", result).append_column("cause", cause)


def _with_points(results: Results, run: RunSummary, sheet: pa.Table) -> pa.Table:
    """Put a formula's points in the place of the distance."""
    if not (points := formula.formula_of(results.read(run, formula.TABLES))):
        return sheet
    policy = policy_of(run.policy_text, DEFAULT_POLICY, run.cohort)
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
    if policy.has_choices and cohort is None:
        return _export_round(policy, out, file)
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        if len(runs) > 1 and file is not None:
            names = ", ".join(f'"{run.cohort}"' for run in runs)
            raise NorthstarError(f"One file holds one cohort. Name one of {names} with --cohort.")
        sheets, states = [_sheet(results, policy, [run]) for run in runs], results.ledger.states()
    stale, files, paths = stale_cohorts(policy, cohort), _file_names(states), []
    for run, sheet in zip(runs, sheets, strict=True):
        write_table(sheet, path := file or Path(files[run.key]), like=policy.database_path)
        paths.append(path)
        who = f'{counted(len(sheet), "applicant")} of cohort "{run.cohort}"'
        out.say(f"Wrote {who} to {path}, from run {run.run_id[:8]}.")
        if spent := spending(run):
            out.say(f"  {spent}")
        if states[run.key].is_final:
            _describe_offers(sheet, out)
        if run.key in stale:
            out.warn(f"{stale[run.key]} Run again to bring them up to date.")
        if not states[run.key].is_final:
            freeze = f"finalize {shlex.quote(run.cohort)} --run {run.run_id[:8]}"
            if policy.has_choices:
                freeze = "finalize --all"
            out.say("  The cohort is open, so a run may change these. To keep them:")
            out.suggest(freeze)
    note_exports(policy, out, runs)
    return out.result(runs, paths)


def _file_names(cohorts: Collection[CohortKey]) -> dict[CohortKey, str]:
    """Name each cohort's export. A name that is too long, or is like another's, gets a hash."""
    names = {key: f"decisions-{safe_file_name(key.name)}.csv" for key in cohorts}
    n_alike = Counter(name.casefold() for name in names.values())  # as some disks ignore case
    return {
        key: name
        if n_alike[name.casefold()] == 1 and len(name.encode()) <= _LONGEST_NAME
        else f"decisions-{distinct_file_name(key.name)}.csv"
        for key, name in names.items()
    }


def _export_round(policy: Policy, out: Transcript, file: Path | None) -> Result:
    with open_results(policy) as results:
        runs = results.choose()
        sheet, states = _sheet(results, policy, runs), results.ledger.states()
    path = file or Path(f"decisions-{safe_file_name(policy.name)}.csv")
    write_table(sheet, path, like=policy.database_path)
    what = f"{counted(len(sheet), 'application')} to {counted(len(runs), 'programme')}"
    out.say(f"Wrote {path}, with {what}.")
    for why in list(stale_cohorts(policy, None).values())[:1]:
        out.warn(f"{why} Run again to bring the round up to date.")
    if not states[runs[0].key].is_final:
        out.say("  The round is open, so a run may change these. To keep them:")
        out.suggest("finalize --all")
    else:
        _describe_offers(sheet, out)
    note_exports(policy, out, runs)
    return out.result(runs, [path])


def _describe_offers(sheet: pa.Table, out: Transcript) -> None:
    """Say so if the offers have moved on, since a reader would filter on `decision`."""
    is_live = pc.is_in(sheet["result"], pa.array(["selected"]))
    is_selected = pc.is_in(sheet["decision"], pa.array(["selected"]))
    if not (n := pc.sum(pc.xor(is_live, is_selected)).as_py()):
        return
    said = (
        f"`decision` is the first decision, and for {counted(n, 'application')} things have "
        'changed since. Those whose `result` is "selected" hold an offer now.'
    )
    if "offer_amount" in sheet.column_names:
        total = pc.sum(sheet["offer_amount"], min_count=0).as_py()
        said += f" Their offers add up to {rule_sentences.amount(total)}."
    out.warn(said)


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
