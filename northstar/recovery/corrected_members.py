"""Find again the reserves that corrections have put people into, or taken them out of.

The published copy shows who was corrected, but not who belongs to a reserve. Their records do.
"""

from dataclasses import dataclass, field

import pyarrow as pa

from northstar import tables
from northstar.cohorts.terms import is_reserve
from northstar.errors import DataError
from northstar.job.plan import Request
from northstar.job.pull_records import pull_records
from northstar.offers.season import Season, corrected_values
from northstar.offers.season_inputs import SeasonInputs
from northstar.offers.wait_list import WaitList
from northstar.policy import Policy
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.rows import RANKED
from northstar.warning_kinds.offers import RECORDS_CHANGED


@dataclass(frozen=True)
class CorrectedMembers:
    """The reserves of one cohort's corrected applicants, as their records have them."""

    run: RunSummary  # the one whose rows about the season stand
    ids: list[str] = field(repr=False)
    changes: pa.Table = field(repr=False)  # rows of `reserve_changes`
    is_sure: bool  # the run found every record as it counted, and these can all be read


def corrected_members(policy: Policy) -> list[CorrectedMembers]:
    """Return them for each cohort with reserves that has corrections, and no row about members."""
    with open_results(policy) as results:
        found = [
            each for run in results.standing().values() if (each := _lacking(results, policy, run))
        ]
    seasons = pull_records(policy, Request()).seasons if found else {}
    return [_read(night, wait_list, seasons.get(night.run.key)) for night, wait_list in found]


def store_members(policy: Policy, members: list[CorrectedMembers]) -> None:
    """Have the memberships count from the next run on."""
    if found := [each for each in members if len(each.changes)]:
        with open_results(policy, write=True) as results:
            for each in found:
                results.append(tables.RESERVE_CHANGES, each.run, each.changes)


def _lacking(results: Results, policy: Policy, run: RunSummary) -> tuple[Outcome, WaitList] | None:
    """Return a cohort's last night and its wait list, if its corrections may lack their members."""
    last = results.last_seasons(run.cohort).get(run.ranking_id) if run.reserve_rule else None
    if last is None:
        return None
    night = results.read(last, (tables.CORRECTIONS, tables.RESERVE_CHANGES, tables.WARNINGS))
    if len(night[tables.RESERVE_CHANGES]) or not len(night[tables.CORRECTIONS]):
        return None
    season = Season(policy, results.read(run, RANKED))
    try:
        return night, season.wait_list(corrected_values(results, run))
    except DataError:  # the ranking lacks its own members, and runs fail until it is made anew
        return None


def _read(night: Outcome, wait_list: WaitList, inputs: SeasonInputs | None) -> CorrectedMembers:
    ids = night[tables.CORRECTIONS]["applicant_id"]
    reserves = [name for name in wait_list.fields if is_reserve(name)]
    if inputs is None or not all(name in inputs.records.frame for name in reserves):
        return CorrectedMembers(night.run, ids.to_pylist(), pa.table({}), is_sure=False)
    rows, changes = inputs.records.rows_of(inputs.policy, ids), []
    for applicant, row in zip(ids.to_pylist(), rows, strict=True):
        for name in reserves if row >= 0 and applicant in wait_list.row_of else ():
            told = wait_list.as_told[wait_list.row_of[applicant], wait_list.fields.index(name)]
            if (now := inputs.records.frame[name].iloc[row]) != told:
                changes.append(
                    {"applicant_id": applicant, "feature": name}
                    | {"frozen_value": told if told in (0, 1) else None}
                    | {"present_value": now, "counted_value": now}
                )
    has_changed = any(row["code"] == RECORDS_CHANGED.code for row in night.rows(tables.WARNINGS))
    is_sure = not has_changed and bool((rows >= 0).all())
    return CorrectedMembers(night.run, ids.to_pylist(), pa.Table.from_pylist(changes), is_sure)
