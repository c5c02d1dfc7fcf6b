"""What follows from the verdicts of the rules of eligibility, which the records hold."""

import json
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Flags, Floats, Ints
from northstar.cohorts.gates import TINY_COHORT
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.terms import COST, FAILED_RULE
from northstar.errors import DataError, RunWarning, counted, did_you_mean
from northstar.evaluation.evaluate import as_written
from northstar.policy import Policy
from northstar.policy.expressions import open_sandbox
from northstar.ranking.reasons import ChangeCheck
from northstar.records.applicants import text_array
from northstar.records.expressions import verdicts_of
from northstar.records.intake import Intake
from northstar.records.records import Records, Validated, as_verdict, inputs_among
from northstar.spelling import find, spell
from northstar.warning_kinds.cohorts import RULE_FOR_NO_COHORT


def require_someone_left(policy: Policy, intake: Intake, key: CohortKey) -> None:
    """Refuse rules that remove everyone. In one tiny cohort among others, that can be right."""
    frame = intake.of(key).frame
    if (
        FAILED_RULE not in frame
        or not (frame[FAILED_RULE] > 0).any()
        or (frame[FAILED_RULE] == 0).any()
    ):
        return
    stands_alone = len(frame) >= TINY_COHORT and not policy.has_choices
    remedy = "Check the sql against the values, and their units. Nothing was changed."
    for name, rule in policy.eligibility.items():
        peers = [key] if stands_alone else intake.cohorts
        verdicts = [
            intake.of(each).frame[as_verdict(name)] for each in peers if rule.applies_to(each.name)
        ]
        if policy.has_choices and sum(map(len, verdicts)) < TINY_COHORT:
            continue  # a few who miss one programme's rule must not hold up the whole round
        if (
            rule.applies_to(key.name)
            and not any((each == 1).any() for each in verdicts)
            and (verdicts[0] == 0).any()
        ):
            n = counted(sum(map(len, verdicts)), "applicant")
            raise DataError(
                f"{policy.where(f'eligibility.{name}')}: the rule removes everyone. Of {n}, none "
                f"meets it. {remedy}"
            )
    is_anyone_eligible = any(
        (each.frame[FAILED_RULE] == 0).any() for each in intake.cohorts.values()
    )
    if stands_alone or not is_anyone_eligible:
        raise DataError(
            f"{policy.where('eligibility')}: together, the rules remove everyone. {remedy}"
        )


def rule_warnings(policy: Policy, known: Collection[CohortKey]) -> Iterator[RunWarning]:
    """Point out rules for a cohort that nobody knows. A slip there would leave a rule unapplied."""
    for name, rule in (*policy.eligibility.items(), *policy.reserves.items()):
        for cohort in (each for each in rule.cohorts or () if CohortKey(each) not in known):
            yield RULE_FOR_NO_COHORT(
                rule=name, cohort=cohort, hint=did_you_mean(cohort, map(str, known))
            )


def ineligible_rows(policy: Policy, cohort: Validated, *, is_late: bool) -> tuple[pa.Table, Ints]:
    """Return the rows of the table `ineligible`, by id, and where each stands in the frame."""
    frame, rows = cohort.records.frame, np.flatnonzero(cohort.is_ineligible)
    ids = text_array(frame[policy.source.id]).take(rows)
    order = pc.sort_indices(ids).to_numpy()
    failed = frame[FAILED_RULE].to_numpy()[rows[order]] - 1 if len(rows) else np.empty(0)
    reasons = [rule.reason for rule in policy.eligibility.values()]
    found = {
        "applicant_id": ids.take(order),
        "rule": pa.array(policy.eligibility, pa.string()).take(failed.astype(np.intp)),
        "reason": pa.array(reasons, pa.string()).take(failed.astype(np.intp)),
        "is_late": np.full(len(rows), is_late),
    }
    return pa.table(found), rows[order]


def input_rows(policy: Policy, cohort: Validated) -> pa.Table:
    """Return the rows of `rule_inputs`. No result may hold a protected value."""
    frame = cohort.valid
    names = [
        each
        for name, rule in policy.eligibility.items()
        if not any(find(column, policy.protected) for column in rule.columns)
        for each in inputs_among(name, frame).values()
    ]
    if not names:
        return pa.table({"applicant_id": pa.array([], pa.string())})
    inputs = pa.table({name: pa.array(frame[name]) for name in names})
    with open_sandbox() as connection:
        relation = connection.from_arrow(inputs).set_alias("inputs")
        types = json.dumps(dict(zip(names, map(str, relation.types), strict=True)))
        texts = relation.project("to_json(inputs)::VARCHAR").to_arrow_table().column(0)
    ids = text_array(frame[policy.source.id])
    return pa.table({"applicant_id": ids, "inputs": texts, "types": pa.repeat(types, len(ids))})


def change_check(policy: Policy, cohort: str, records: Records, places: Ints) -> ChangeCheck | None:
    """Return what says whether applicants would still get in with a feature at new values.

    They must still be eligible, and ask for no more. `places` are the applicants' rows in the
    records. Where a change would reach a rule by way of an expression, that cannot be told.
    """
    rules = {name: rule for name, rule in policy.eligibility.items() if rule.applies_to(cohort)}
    cost = policy.selection.cost if COST in records.frame else None
    if not (rules or cost):
        return None

    def sources(name: str) -> set[str]:
        is_made = find(name, records.stored_types) is None
        made_from = policy.inputs(name) if is_made else [name]
        return {each.casefold() for each in made_from}

    def is_allowed(index: int, rows: Ints, values: Floats) -> Flags:
        name, feature = list(policy.features.items())[index]
        moved, allowed = {each.casefold() for each in policy.inputs(name)}, np.ones(len(rows), bool)

        def is_itself(column: str) -> bool:
            is_stored = find(column, records.stored_types) is not None
            return bool(find(column, [name])) and is_stored == (feature.sql is None)

        if cost and moved & sources(cost):
            asked = records.frame[COST].to_numpy()[places[rows]]
            allowed &= is_itself(cost) and not feature.levels and values <= asked
        for key, rule in rules.items():
            touched = [column for column in rule.columns if moved & sources(column)]
            given = inputs_among(key, records.frame)
            if not all(is_itself(each) and as_written(each) not in given for each in touched):
                return ~np.ones(len(rows), dtype=bool)
            if touched:
                inputs = {
                    column: pa.array(records.frame[held].iloc[places[rows]])
                    for column, held in given.items()
                }
                new = _as_read(values, feature.levels, inputs[touched[0]].type)
                changed = pa.table(inputs | dict.fromkeys(touched, new))
                section = f"eligibility.{key}"
                allowed &= verdicts_of(policy, section, rule.sql, changed, records.table) == 1
        return allowed

    return is_allowed


def _as_read(
    values: Floats, levels: list[bool | int | float | str] | None, kind: pa.DataType
) -> pa.Array:
    """Return a feature's new values in a form that the rule has been given its old ones in."""
    if levels is None:
        return pa.array(values != 0) if pa.types.is_boolean(kind) else pa.array(values)
    text = pa.array([spell(level) for level in levels]).take(values.astype(np.intp))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return pa.array(pd.to_numeric(text.to_pandas(), errors="coerce"), from_pandas=True)
    return text
