"""What is said of a round as a whole, and how its programmes stand or fall together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.audit.chance import RATES_SHARE
from northstar.audit.groups import group_audit
from northstar.job.fit_history import Fitted
from northstar.policy import Policy
from northstar.records.applicants import attributes_of
from northstar.records.grouping import groupings_of
from northstar.records.records import PREFERENCE, Validated
from northstar.runs import Outcome
from northstar.warehouse.batches import append_rows
from northstar.warehouse.rows import from_frame
from northstar.warning_kinds.rounds import HIGHER_CHOICE_UNDECIDED

_IS_VALID, _GOT = "(is valid)", "(preference got)"
ROUND_SHARE = RATES_SHARE / 4  # for each of the two rates; the programmes divide the other half


def audit_round(
    policy: Policy, outcomes: Sequence[Outcome], records: Sequence[Validated], fitted: Fitted
) -> list[Outcome]:
    """Add the round's audit to the first of its runs. `records` hold all of its applications."""
    who = policy.source.id
    frame = pd.concat(each.records.frame[[who, PREFERENCE, *policy.protected]] for each in records)
    frame[_IS_VALID] = np.concatenate([each.is_valid for each in records])
    frame = frame.dropna(subset=who)
    placed = pa.concat_tables(map(_placed, outcomes))
    got = pd.Series(placed["preference"].to_numpy(), placed["applicant_id"].to_pandas(), np.float64)
    frame[_GOT] = np.append(got.to_numpy(), np.nan)[got.index.get_indexer(frame[who])]
    is_open = ~frame[_IS_VALID] & frame[_GOT].notna() & ~(frame[PREFERENCE] > frame[_GOT])

    details = dict(outcomes[0].details)
    if n := frame[who][is_open].nunique():
        append_rows(
            details, tables.WARNINGS, pa.Table.from_pylist([vars(HIGHER_CHOICE_UNDECIDED(n=n))])
        )
    if policy.protected:
        # Where a person's rows disagree on their group, the highest valid choice tells.
        people = frame.sort_values(
            [_IS_VALID, PREFERENCE, *policy.protected],
            ascending=[False, True, *[True] * len(policy.protected)],
        ).drop_duplicates(who)
        rows, aside = np.flatnonzero(people[_IS_VALID]), np.flatnonzero(~people[_IS_VALID])
        groupings = groupings_of(policy, attributes_of(policy, people), rows, aside, fitted.bands)
        choice = people[_GOT].to_numpy()[rows]
        found = pd.concat(
            group_audit(groupings, counts, share=ROUND_SHARE).assign(method=method)
            for method, counts in (("placed", ~np.isnan(choice)), ("first_choice", choice == 1))
        )
        names = [name for name, _, _ in tables.ROUND_AUDIT.columns if name in found]
        details[tables.ROUND_AUDIT] = from_frame(found[names])
    return [replace(outcomes[0], details=details), *outcomes[1:]]


def _placed(outcome: Outcome) -> pa.Table:
    """Return the rows of `choices` of those whom a programme takes."""
    decisions, choices = outcome[tables.DECISIONS], outcome[tables.CHOICES]
    ids = decisions["applicant_id"].filter(decisions["is_selected"])
    return choices.filter(pc.is_in(choices["applicant_id"], ids))


def together(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return a round's runs such that all stand, or none does."""
    failed = next(
        (each.run for each in outcomes if each.run.status == "failed" and each.run.error), None
    )
    held = next((each.run for each in outcomes if each.run.is_held), None)
    if not (cause := failed or held):
        return list(outcomes)
    fate = "failed" if failed else "is held"
    why = f'All programmes are decided together, and "{cause.cohort}" {fate}.'

    def kept_back(outcome: Outcome) -> Outcome:
        run = outcome.run
        if run.error and (run.status == "failed" or not failed):
            return outcome
        if run.status == "unchanged" and not (outcome.events or failed):
            return outcome
        if run.status == "succeeded" and not (failed or outcome.events):
            return replace(outcome, run=replace(run, is_held=True, error=why))
        kept = (tables.QUARANTINE, tables.VALIDATION_RESULTS)
        details = {table: rows for table, rows in outcome.details.items() if table in kept}
        return Outcome(run.failed(why), details)

    return list(map(kept_back, outcomes))
