"""What the rules of selection made of each applicant, as rows of the result tables, and back."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation import money
from northstar.allocation.order import NO_TURN
from northstar.arrays import Flags, Floats, Ints
from northstar.audit.eligibility import pass_rates, removals
from northstar.audit.partition import Grouping
from northstar.cohorts.ranked import Applicants, RankedCohort
from northstar.cohorts.terms import COST, FAILED_RULE, Terms, as_reserve, as_tie_break
from northstar.policy import Policy
from northstar.runs import Outcome
from northstar.tables import Table

_MONEY = pa.decimal128(18, money.DECIMALS)
_UNITS = pa.decimal128(19, 0)


def rule_value_rows(ranked: RankedCohort) -> dict[Table, pa.Table]:
    """Return the table `rule_values`, if the cohort has a budget or tie-breaks."""
    rows, tie_breaks = dict[str, pa.Array](), ranked.terms.tie_breaks
    if (cost := ranked.terms.cost) is not None and ranked.allocation.money_left is not None:
        rows |= {"cost": _amounts(cost), "money_left": _amounts(ranked.allocation.money_left)}
    if tie_breaks and (decided := ranked.decided_by) is not None:
        keys = np.column_stack(list(tie_breaks.values())).ravel()
        starts = np.arange(len(ranked.ids) + 1) * len(tie_breaks)
        rows["tie_breaks"] = pa.LargeListArray.from_arrays(starts, keys)
        rows["decided_by"] = pa.array(tie_breaks).take(pa.array(decided, mask=decided < 0))
    return {tables.RULE_VALUES: pa.table({"applicant_id": ranked.ids} | rows)} if rows else {}


def stored_terms(
    policy: Policy, stored: Outcome, ids: pa.Array
) -> tuple[Terms, Ints | None, Ints | None]:
    """Return the ranked applicants' terms, the money left at their turns, and `decided_by`."""
    columns, money_left, decided_by = {}, None, None
    names = [each.column for each in policy.selection.tie_breaks]
    if names or stored.run.budget is not None:
        rows = stored[tables.RULE_VALUES]
        rows = rows.take(pc.index_in(ids, rows["applicant_id"].combine_chunks()))
        if names:
            keys = pc.list_flatten(rows["tie_breaks"]).to_numpy().reshape(len(ids), len(names))
            columns = dict(zip(map(as_tie_break, names), keys.T, strict=True))
            decided_by = pc.index_in(rows["decided_by"], pa.array(names)).fill_null(-1).to_numpy()
        if stored.run.budget is not None:
            columns[COST] = _units(rows["cost"]) / 10**money.DECIMALS
            money_left = _units(rows["money_left"])
    if policy.eligibility:
        columns[FAILED_RULE] = np.zeros(len(ids))
    for name in policy.reserves:
        members = stored[tables.RESERVE_MEMBERS].filter(pc.field("reserve") == name)["applicant_id"]
        columns[as_reserve(name)] = pc.is_in(ids, members).to_numpy(zero_copy_only=False) * 1.0
    return Terms(columns), money_left, decided_by


def lacking_members(stored: Outcome, ranked: RankedCohort) -> str | None:
    """Say so if a run has fewer members of its reserves than it counted, and what to do."""
    counts = (row["n_members"] for row in stored.rows(tables.RESERVE_AUDIT))
    n_erased = (stored.run.n_ranked or 0) - len(ranked.ids)
    known = zip(ranked.terms.members, counts, strict=False)
    if all(members.sum() + n_erased >= n for members, n in known):
        return None
    return (
        f'The database lacks who belongs to the reserves of "{stored.run.cohort}", as the '
        "published copy that it was caught up from does not hold that. Load the applications "
        "again and use `northstar run --force`. If the cohort is final, reopen it first and "
        "finalize it afterwards; its offers are kept."
    )


def stored_elsewhere(stored: Outcome, ids: pa.Array) -> Flags | None:
    """Mark those who got a higher choice, if the run is a part of a round."""
    if stored.run.n_elsewhere is None:
        return None
    placed = stored[tables.CHOICES].filter(pc.field("is_placed_elsewhere"))["applicant_id"]
    found: Flags = pc.is_in(ids, placed).to_numpy(zero_copy_only=False)
    return found


def choice_rows(ids: pa.Array, preference: Floats, is_elsewhere: Flags) -> pa.Table:
    return pa.table(
        {
            "applicant_id": ids,
            "preference": pa.array(preference, from_pandas=True).cast(pa.int64()),
            "is_placed_elsewhere": is_elsewhere,
        }
    )


def member_rows(names: Sequence[str], applicants: Applicants, decisive: Ints) -> pa.Table:
    """Return `reserve_members`. `decisive` is the reserve that alone got each one in, or -1."""
    reserve, row = np.nonzero(np.reshape(applicants.terms.members, (len(names), len(decisive))))
    return pa.table(
        {
            "applicant_id": applicants.ids.take(row),
            "reserve": pa.array(names, pa.string()).take(reserve),
            "is_decisive": decisive[row] == reserve,
        }
    )


def failed_rules(policy: Policy, ineligible: pa.Table) -> Ints:
    """Return the place of each ineligible applicant's rule in the policy, from 1."""
    places = pc.index_in(ineligible["rule"], pa.array(policy.eligibility, pa.string()))
    found: Ints = places.fill_null(-1).to_numpy() + 1
    return found


def eligibility_rows(
    policy: Policy, cohort: str, groupings: Sequence[Grouping], n_ranked: int, ineligible: pa.Table
) -> dict[Table, pa.Table]:
    """Return the audit of the rules. `groupings` hold the ranked, and then the `ineligible`."""
    rules = list(policy.eligibility.items())
    positions = [at for at, (_, rule) in enumerate(rules, 1) if rule.applies_to(cohort)]
    if not positions:
        return {}
    failed = np.append(np.zeros(n_ranked, dtype=np.int64), failed_rules(policy, ineligible))
    rows = removals(groupings, failed, positions)
    for row in rows:
        name, rule = rules[row["position"] - 1]
        row |= {"rule": name, "reason": rule.reason}
    found = {tables.ELIGIBILITY_AUDIT: pa.Table.from_pylist(rows)}
    if groupings:
        found[tables.GROUP_AUDIT] = pass_rates(groupings, failed)
    return found


def _amounts(units: Ints) -> pa.Array:
    whole = pa.array(units, mask=units == NO_TURN).cast(_UNITS)
    return pc.multiply(whole, pa.scalar(money.as_amount(1))).cast(_MONEY)


def _units(amounts: pa.ChunkedArray) -> Ints:
    whole = pc.multiply(amounts, pa.scalar(Decimal(10**money.DECIMALS))).cast(pa.int64())
    units: Ints = whole.fill_null(NO_TURN).to_numpy()
    return units
