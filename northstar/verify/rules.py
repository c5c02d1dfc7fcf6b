"""Derive again what the rules of selection decided in a stored run."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation import money
from northstar.allocation.late import fit_late
from northstar.allocation.order import NO_TURN, Allocation
from northstar.arrays import Flags
from northstar.audit.eligibility import EVERYONE
from northstar.cohorts.ranked import RankedCohort
from northstar.cohorts.tie_breaks import deciding_tie_breaks
from northstar.errors import DataError
from northstar.policy import Policy
from northstar.policy.expressions import open_sandbox
from northstar.records.expressions import verdicts_of
from northstar.records.records import inputs_among
from northstar.runs import Outcome, answers
from northstar.verify.naming import name_wrong
from northstar.warehouse.rule_rows import failed_rules


def incomplete(policy: Policy, stored: Outcome) -> Iterator[str]:
    """Name the faults with which the run's cohort cannot even be put together."""
    rows, ids = stored[tables.RULE_VALUES], stored[tables.DECISIONS]["applicant_id"]
    n_tie_breaks, has_budget = len(policy.selection.tie_breaks), stored.run.budget is not None
    if n_tie_breaks or has_budget:
        if len(rows) != len(ids) or pc.is_in(ids, rows["applicant_id"]).to_numpy().sum() < len(ids):
            yield "rule_values does not have one row for each decision."
        if has_budget and rows["cost"].null_count:
            yield "rule_values.cost holds NULL."
        lengths = pc.list_value_length(rows["tie_breaks"]).fill_null(0).to_numpy()
        if (lengths != n_tie_breaks).any():
            yield "rule_values.tie_breaks does not have a key for each tie-break."
    if not failed_rules(policy, stored[tables.INELIGIBLE]).all():
        yield "ineligible names a rule that the stored policy does not have."


def eligibility_differences(policy: Policy, stored: Outcome) -> Iterator[str]:
    """Check the totals and reasons, and run each rule again on what it was given."""
    if not policy.eligibility:
        return
    refused, ids = stored[tables.INELIGIBLE], answers(stored)["applicant_id"].combine_chunks()
    n_erased = sum(row["rank"] is None for row in stored.rows(tables.ERASURES))
    if not 0 <= (n := stored.run.n_ineligible or 0) - len(refused) <= n_erased:
        yield f"runs.n_ineligible is {n:,}, but {len(refused):,} are stored as ineligible."
    if len(ids.unique()) < len(ids):
        yield "Someone is both ranked and ineligible, or is ineligible twice."
    places = failed_rules(policy, refused)
    reasons = pa.array([rule.reason for rule in policy.eligibility.values()]).take(places - 1)
    is_off = pc.not_equal(reasons, refused["reason"]).fill_null(True).to_numpy()
    yield from name_wrong("ineligible.reason differs", is_off, ids[len(ids) - len(refused) :])
    counts = Counter(refused["rule"].to_pylist())
    for row in stored.rows(tables.ELIGIBILITY_AUDIT):
        is_whole = row["attribute"] == EVERYONE and not (n_erased or stored.run.frozen_run_id)
        if is_whole and row["n_removed"] != counts[row["rule"]]:
            yield f'eligibility_audit differs from ineligible for the rule "{row["rule"]}".'
    for name, is_off, theirs in _run_again(policy, stored, by_its_version=True):
        yield from name_wrong(f'The rule "{name}" comes out otherwise', is_off, theirs)


def outdated_verdicts(policy: Policy, stored: Outcome) -> Iterator[str]:
    """Name those whom an earlier version judged otherwise than the rules are read today."""
    if not (policy.eligibility and _is_earlier(stored)):
        return
    try:
        for name, is_off, theirs in _run_again(policy, stored, by_its_version=False):
            said = f'As rules are read since version 0.4, "{name}" would come out otherwise'
            yield from name_wrong(said, is_off, theirs)
    except DataError as error:
        yield f"As rules are read since version 0.4, one would be refused. {error}"


def _is_earlier(stored: Outcome) -> bool:
    return (stored.run.versions or "").startswith("northstar 0.3.")


def _run_again(
    policy: Policy, stored: Outcome, *, by_its_version: bool
) -> Iterator[tuple[str, Flags, pa.Array]]:
    """Yield each rule's name, where it gives another verdict than was stored, and the ids."""
    refused, ids = stored[tables.INELIGIBLE], answers(stored)["applicant_id"].combine_chunks()
    failed = np.append(np.zeros(len(ids) - len(refused)), failed_rules(policy, refused))
    given, is_earlier = stored[tables.RULE_INPUTS], by_its_version and _is_earlier(stored)
    for types in given["types"].unique().to_pylist():
        part = given.filter(pc.field("types") == types)
        inputs = _typed(part["inputs"], json.loads(types))
        at = pc.index_in(part["applicant_id"], ids).fill_null(-1).to_numpy()
        told, theirs = np.append(failed, np.nan)[at], part["applicant_id"].combine_chunks()
        for place, (name, rule) in enumerate(policy.eligibility.items(), 1):
            held = inputs_among(name, inputs.column_names)
            if rule.applies_to(stored.run.cohort) and set(rule.columns) <= held.keys():
                read = pa.table({column: inputs[each] for column, each in held.items()})
                section = f"eligibility.{name}"
                found = verdicts_of(policy, section, rule.sql, read, "rule_inputs", is_earlier)
                is_off = np.where(told == 0, found != 1, (found == 0) != (told == place))
                yield name, is_off & ((told == 0) | (told >= place)), theirs


def _typed(texts: pa.ChunkedArray, types: dict[str, str]) -> pa.Table:
    with open_sandbox() as connection:
        connection.register("given", pa.table({"inputs": texts}))
        structure = json.dumps(
            {name: kind.replace('"NULL"', "DOUBLE") for name, kind in types.items()}
        )
        query = "SELECT unnest(from_json(inputs, ?)) FROM given"
        return connection.sql(query, params=[structure]).to_arrow_table()


def budget_differences(
    policy: Policy,
    stored: Outcome,
    ranked: RankedCohort,
    *,
    has_erased: bool,
    overstates_ties: bool,
) -> Iterator[str]:
    """Check the sums and, where nobody is erased, each turn and each tie-break."""
    run, told, on_time = (
        stored.run,
        ranked.allocation,
        np.flatnonzero(~ranked.is_late & ranked.competes),
    )
    if run.budget is not None and run.spent is not None:
        spent = money.as_amount(ranked.spent or 0)
        if spent > run.spent or (spent < run.spent and not has_erased):
            yield f"runs.spent is {money.plain(run.spent)}, not {money.plain(spent)}."
        if run.budget_left != money.difference(run.budget, run.spent) or run.spent > run.budget:
            yield "runs.budget_left is not what the budget leaves."
        if f'"budget": "{money.plain(run.budget)}"' not in (run.capacity_key or ""):
            yield f"runs.budget does not follow from {run.capacity}."
    is_ruled = run.budget is not None or policy.selection.tie_breaks
    if has_erased or not is_ruled or np.isnan(ranked.values).any():
        return
    order, ids = ranked.order_among(on_time), ranked.ids.take(on_time)
    found = ranked.capacity.allocate(order)
    if told.money_left is not None:
        is_off = told.money_left[on_time] != found.money_left
        yield from name_wrong("rule_values.money_left differs", is_off, ids)
    if ranked.decided_by is not None:
        derived = deciding_tie_breaks(ranked.capacity, order, found, ranked.terms.take(on_time))
        is_off = ranked.decided_by[on_time] != derived
        if overstates_ties and ranked.capacity.reserves:
            is_off &= derived != -1
        yield from name_wrong("rule_values.decided_by differs", is_off, ids)


def derive_skipping(ranked: RankedCohort, *, has_erased: bool) -> Allocation:
    """Allocate again under a budget that skips, after people were added or erased.

    What the erased asked for is gone, so the money that is stored for each turn stands in for it.
    """
    told, order, cost = ranked.allocation, ranked.order(), ranked.terms.cost
    assert told.money_left is not None and cost is not None
    if has_erased:
        fits = (told.money_left != NO_TURN) & (cost <= told.money_left)
        is_selected = fits if ranked.capacity.ties == "lottery" else fits & told.is_selected
        return replace(told, distance=order.distance, rank=order.rank, is_selected=is_selected)
    on_time = np.flatnonzero(~ranked.is_late)
    first = ranked.capacity.allocate(ranked.order(on_time))
    rows = np.append(on_time, np.flatnonzero(ranked.is_late))
    both = fit_late(
        ranked.capacity, ranked.order(rows), first, ranked.spent or 0, np.zeros(len(on_time), bool)
    )
    is_selected = both.is_selected[np.argsort(rows)]
    return replace(
        told, distance=order.distance, rank=order.rank, is_selected=is_selected, delta=first.delta
    )


def derive_among_competitors(ranked: RankedCohort, *, has_erased: bool) -> Allocation:
    """Allocate again with choices or reserves, among those on time who got no higher choice.

    The reserves of the erased are gone with them, so then only the guarantee can be checked.
    """
    told, order = ranked.allocation, ranked.order()
    if has_erased and ranked.capacity.reserves:
        return replace(told, distance=order.distance, rank=order.rank)
    if has_erased:
        ranked = replace(ranked, capacity=replace(ranked.capacity, seats=told.n_selected))
    found = ranked.without(~ranked.competes).allocation
    return replace(
        found,
        distance=order.distance,
        rank=order.rank,
        delta=told.delta if has_erased else found.delta,
    )


def reserve_differences(
    stored: Outcome, competitors: RankedCohort, *, has_erased: bool
) -> Iterator[str]:
    """Check what the audit says that each reserve did."""
    if has_erased or not competitors.capacity.reserves:
        return
    order = replace(competitors.order(), rank=competitors.allocation.rank)
    found = competitors.capacity.allocate(order)
    assert found.reserve is not None
    is_decisive = found.rank > competitors.capacity.seats_among(len(found.rank))
    told = {
        row["reserve"]: (row["n_filled"], row["n_decisive"])
        for row in stored.rows(tables.RESERVE_AUDIT)
    }
    for at, reserve in enumerate(competitors.capacity.reserves):
        holds = found.reserve == at
        if told.get(reserve.name) != (holds.sum(), (holds & is_decisive).sum()):
            yield f'reserve_audit differs for the reserve "{reserve.name}".'
