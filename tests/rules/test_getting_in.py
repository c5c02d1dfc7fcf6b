"""Least changes and late applicants, each held against deciding the whole cohort again."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from northstar import tables
from northstar.allocation.targets import distances_for_funding
from northstar.job.fit_history import recipe_of
from northstar.ranking.model import History
from northstar.records.eligibility import change_check
from northstar.warehouse.reason_rows import explanation_rows
from tests.rules.pure import applicants, decide, eligible, policy_of, read

POLICY = """
    [features.exam]
    direction = "up"
    scale = [0, 9]
    weight = 2
    [features.essay]
    direction = "up"
    curve = [[0, 0], [3, 0.5], [9, 1]]
    weight = 1
    [features.asked]
    direction = "{asking}"
    scale = [0, 0.9]
    weight = 2
    [selection]
    cost = "asked"
    budget = {budget}
    over_budget = "{over_budget}"
    ties = "{ties}"
    {more}
"""
RULES = """
    [eligibility.balanced]
    sql = "exam - essay <= 3"
    reason = "The marks are too far apart."
    [eligibility.serious]
    sql = "asked >= 0.2"
    reason = "The request is too small."
"""
each_rule = pytest.mark.parametrize(
    ("over_budget", "ties"),
    [*itertools.product(["stop", "skip"], ["lottery", "include", "exclude"])],
)


def cohorts(over_budget, ties, n_cohorts):
    rng, n = np.random.default_rng([*f"{over_budget}{ties}".encode()]), 20
    for number in range(n_cohorts):
        more = ["", "seats = 4", 'tie_breaks = ["essay:up"]'][number % 3]
        asking, budget = ["down", "up"][number % 2], rng.integers(5, 40) / 10
        text = POLICY.format(**locals())
        columns = {name: rng.integers(0, 4, n) * 3.0 for name in ("exam", "essay")}
        yield text, columns | {"asked": rng.choice([0.1, 0.2, 0.3, 0.6, 0.9], n)}


def learned(policy):
    """Return a model whose weights come from a history."""
    rng = np.random.default_rng(1)
    values = rng.random((200, 3)) * [9, 9, 0.9]
    labels = values @ [1, 0.5, 3] + rng.normal(0, 1, 200) > 8
    return replace(recipe_of(policy), method="logistic", given=None).fit(
        History(values, labels, [])
    )


@each_rule
def test_every_least_change_gets_the_person_in(over_budget, ties):
    n_checked = 0
    for number, (text, columns) in enumerate(cohorts(over_budget, ties, 6)):
        policy = policy_of(text + RULES)
        records, model = read(policy, columns), learned(policy) if number > 3 else None
        ranked, rows = decide(policy, records, model=model), eligible(records)
        changes = explanation_rows(
            policy,
            ranked,
            ranked.model.contributions(ranked.values),
            distances_for_funding(ranked.allocation, ranked.terms.cost),
            change_check(policy, "all", records, rows),
        )[tables.LEAST_CHANGES]
        unruled = policy_of(text)
        for change in (each for each in changes.to_pylist() if each["feature"]):
            row, changed = int(change["applicant_id"]), columns[change["feature"]].copy()
            changed[row] = change["value_needed"]
            now = columns | {change["feature"]: changed}
            assert now["exam"][row] - now["essay"][row] <= 3 and now["asked"][row] >= 0.2
            again = decide(unruled, read(unruled, now), rows, ranked.model)
            assert again.allocation.is_selected[rows == row].item(), (text, change)
            n_checked += 1
    assert n_checked > 5


@each_rule
def test_a_late_applicant_is_held_to_the_same_rule_and_changes_no_decision(over_budget, ties):
    verdicts = set()
    for text, columns in cohorts(over_budget, ties, 12):
        policy = policy_of(text)
        records, on_time = read(policy, columns), np.arange(14)
        told = decide(policy, records, on_time)
        for row in range(14, 20):
            late = applicants(policy, records, np.array([row]))
            both = told.with_late(late, is_cut_erased=False, spent=told.spent)
            *others, is_in = both.allocation.is_selected
            assert others == told.allocation.is_selected.tolist()
            verdicts.add(is_in)

            order, cost = both.order(), both.terms.cost
            for other, was_selected in enumerate(others):
                first, later = sorted([other, 14], key=order.tier.__getitem__)
                is_passed_over = order.tier[other] != order.tier[14] and is_in != was_selected
                if is_passed_over and both.allocation.is_selected[later]:
                    assert over_budget == "skip" and cost[later] < cost[first], text
            if (over_budget, ties) == ("skip", "lottery"):
                again = decide(policy, records, np.append(on_time, row))
                assert is_in == again.allocation.is_selected[-1]
    assert verdicts == {True, False}
