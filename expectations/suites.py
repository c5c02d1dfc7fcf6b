"""The expectations that a policy implies.

They are about a table as Northstar reads it: under the policy's names, with numbers as floats
and levels as categories. Each carries in `meta` what its failure means, in the user's terms.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.expectations.expectation import Expectation

from northstar import limits
from northstar.allocation import money
from northstar.allocation.capacity import exact
from northstar.cohorts.terms import COST, as_tie_break
from northstar.errors import did_you_mean
from northstar.files.numbers import Decimal, number_pattern
from northstar.policy import Policy
from northstar.records import choices
from northstar.records.reading import read_records
from northstar.records.records import (
    CHOICE_FAULT,
    IS_TOO_FINE,
    Records,
    as_text,
    as_verdict,
    key_columns,
)
from northstar.spelling import find, spell
from northstar.warehouse.connection import open_database
from northstar.warehouse.sources import EVENT, SourceName, read_source

# So many bad records never fail a run, unless the policy sets a share of its own.
_A_FEW = 3


def columns_suite(policy: Policy, records: Records) -> gx.ExpectationSuite:
    """Expect the stored table to have every column that the policy names."""
    source = policy.source
    roles: dict[str, list[str | None]] = {
        "history": [source.label],
        "applications": [source.id, source.cohort, source.updated_at, source.preference],
        "events": [source.id, None if policy.has_choices else source.cohort, EVENT],
    }
    needed = dict.fromkeys(filter(None, roles[records.source]), "source")
    if records.source != "events":
        for name in policy.features:
            needed |= dict.fromkeys(policy.inputs(name), f"features.{name}")
        needed |= {name: f"protected.{name}" for name in policy.protected}
    if records.source == "applications":
        ruled = policy.rule_columns.items()
        needed = {name: section for name, section in ruled if not policy.is_derived(name)} | needed
    return _suite(
        f"{records.source}_columns",
        *(
            gxe.ExpectColumnToExist(
                column=find(column, records.stored_types) or column,
                meta=means(
                    f'{policy.where(section)}: table "{records.table}" has no column "{column}".'
                    + did_you_mean(column, records.stored_types)
                ),
            )
            for column, section in needed.items()
        ),
    )


def types_suite(policy: Policy, records: Records) -> gx.ExpectationSuite:
    """Expect each column to be of a type that its role allows."""

    def expect(column: str, section: str, kinds: list[str], wanted: str) -> Expectation:
        stored = records.stored_types.get(find(column, records.stored_types) or "", "another type")
        problem = (
            f'{policy.where(section)}: "{column}" in table "{records.table}" must hold {wanted}, '
            f"but it is {stored}. Convert it in a view, or with sql for a feature."
        )
        held = str(records.frame.dtypes.get(column))
        kind = held if held in kinds else kinds[0]
        return gxe.ExpectColumnTypeToBe(column=column, type_=kind, meta=means(problem))

    number, category = (["float64"], "numbers"), (["category"], "text or numbers")
    expectations = [
        expect(name, f"features.{name}", *(category if feature.levels else number))
        for name, feature in policy.features.items()
    ]
    for name, attribute in policy.protected.items():
        is_numeric = attribute.bands or attribute.kind == "numeric"
        either = (["category", "float64"], "text or numbers")
        expectations.append(expect(name, f"protected.{name}", *(number if is_numeric else either)))
    if records.source == "history":
        expectations.append(expect(policy.source.selected_label[0], "source", *category))
    return _suite(f"{records.source}_types", *expectations)


def values_suite(
    policy: Policy, records: Records, *, unique: str | None = None
) -> gx.ExpectationSuite:
    """Expect each record to be sound. A record that is not goes into quarantine.

    `unique` names a column that has to be unique in place of the id.
    """
    source, expectations = policy.source, list[Expectation]()
    if CHOICE_FAULT in records.frame:
        for fault, problem in choices.PROBLEMS.items():
            column = (
                source.cohort
                if fault in (choices.Fault.UNKNOWN, choices.Fault.RETIRED)
                else source.preference or "preference"
            )
            expectations.append(
                gxe.ExpectColumnValuesToNotBeInSet(
                    column=CHOICE_FAULT, value_set=[int(fault)], meta=means(problem, column)
                )
            )
    if records.source == "applications":
        for column in filter(None, (source.id, source.cohort)):
            expectations.append(gxe.ExpectColumnValuesToNotBeNull(column=column, meta=_IS_MISSING))
    key = key_columns(policy, records.frame)
    shared = means("is shared by rows that disagree", source.id)
    if len(key) == 2 and records.source == "history":
        expectations.append(
            gxe.ExpectCompoundColumnsToBeUnique(
                column_list=key, ignore_row_if="any_value_is_missing", meta=shared
            )
        )
    elif key and (records.has_cohort or not policy.has_choices):  # one may have two unknown
        expectations.append(
            gxe.ExpectColumnValuesToBeUnique(column=unique or source.id, meta=shared)
        )
    if records.source == "history" and source.negative:
        column, positive = source.selected_label
        labels = [positive, *map(spell, source.negative)]
        meta = means("is neither the positive label nor a negative one")
        expectations.append(
            gxe.ExpectColumnValuesToBeInSet(column=column, value_set=labels, meta=meta)
        )
    expectations += [*_readable(records.decimals), *_features(policy)]
    if records.source == "applications":
        expectations += _rules(policy, records)
    return _suite(f"{records.source}_values", *expectations)


def enough_suite(
    policy: Policy, records: Records, *, n_offered: int, n_others: int, faults: str
) -> gx.ExpectationSuite:
    """Expect enough of `n_offered` records to be left after the quarantine.

    `n_others` are applicants who count towards the share without being among the records, such
    as those already decided in a final cohort.
    """
    share, table = policy.validation.max_quarantine_share, records.table
    allowed = most_quarantined(policy, n_offered + n_others)
    too_many = (
        f'Too many records of table "{table}" are quarantined: max_quarantine_share = {share:g} '
        f"allows {allowed:,} of {n_offered + n_others:,}. {faults} Mend the records, give a "
        "blank feature a `missing` rule or a spelling an alias, or raise the share in [validation]."
    )
    least = max(n_offered - allowed, 0)
    expectations: list[Expectation] = [
        gxe.ExpectTableRowCountToBeBetween(min_value=least, meta=means(too_many))
    ]
    if records.source == "history":
        label, positive = policy.source.selected_label
        no_rows = f'Table "{table}" has no valid past decision to learn from. Load some.'
        no_positive = (
            f'{policy.where("source")}: no row of table "{table}" has "{label}" = '
            f'"{positive}". Set `positive` to the value that marks a selection.'
        )
        expectations += [
            _any_row(no_rows),
            gxe.ExpectColumnDistinctValuesToContainSet(
                column=label, value_set=[positive], meta=means(no_positive)
            ),
        ]
    elif not (n_others or policy.has_choices):  # a programme may have no applicants
        expectations.append(
            _any_row(
                f'The cohort is empty: table "{table}" has no valid record for it. Load its '
                "applications."
            )
        )
    return _suite(f"{records.source}_enough", *expectations)


def most_quarantined(policy: Policy, n: int) -> int:
    """Return how many of `n` applicants may be quarantined."""
    allowed = math.floor(exact(policy.validation.max_quarantine_share) * n)
    is_own_share = "max_quarantine_share" in policy.validation.model_fields_set
    return allowed if is_own_share else max(allowed, _A_FEW)


def shaping(policy: Policy) -> str:
    """Return a text that is the same for policies whose suites are. No weight or seat counts."""
    sections = {name: each for name, each in policy if name not in ("cohorts", "weights")}
    features = {name: dict(each) | {"weight": None} for name, each in policy.features.items()}
    selection = policy.selection.tie_breaks, policy.selection.cost
    return repr([policy.path, sections | {"features": features, "selection": selection}])


def all_suites(policy: Policy) -> list[gx.ExpectationSuite]:
    """Return the suites for both source tables as they are now, for use elsewhere."""
    with open_database(policy) as connection:
        sources: list[SourceName] = (
            ["history", "applications"] if policy.has_history else ["applications"]
        )
        tables = [read_source(connection, policy, each) for each in sources]
    found = []
    for records in (read_records(policy, table) for table in tables):
        found += [build(policy, records) for build in (columns_suite, types_suite, values_suite)]
    return found


def _readable(decimals: Mapping[str, Decimal | None]) -> Iterator[Expectation]:
    for column, decimal in decimals.items():
        if decimal is None:
            problem = "is not a number, or is one such as 1,234 that needs decimal in [source]"
        else:
            problem = f'is not a number with "{decimal}" as its decimal sign'
        yield gxe.ExpectColumnValuesToMatchRegex(
            column=as_text(column), regex=number_pattern(decimal), meta=means(problem, column)
        )


def _features(policy: Policy) -> Iterator[Expectation]:
    for name, feature in policy.features.items():
        if feature.levels:
            levels = [spell(level) for level in feature.levels]
            meta = means(f"is not one of the levels {', '.join(levels)}")
            yield gxe.ExpectColumnValuesToBeInSet(column=name, value_set=levels, meta=meta)
        else:
            # A range check lets NaN through, and a one-sided one lets infinity through.
            limit = limits.MAX_MAGNITUDE
            yield gxe.ExpectColumnValuesToBeBetween(
                column=name, min_value=-limit, max_value=limit, meta=means("is not finite")
            )
        if feature.range and any(map(math.isfinite, feature.range)):
            low, high = (bound if math.isfinite(bound) else None for bound in feature.range)
            meta = means("is outside the range {} to {}".format(*map(spell, feature.range)))
            yield gxe.ExpectColumnValuesToBeBetween(
                column=name, min_value=low, max_value=high, meta=meta
            )
        if feature.missing == "quarantine":
            yield gxe.ExpectColumnValuesToNotBeNull(column=name, meta=_IS_MISSING)


def _rules(policy: Policy, records: Records) -> Iterator[Expectation]:
    for name, rule in policy.eligibility.items():
        problem = f"cannot be decided, as {' or '.join(rule.columns)} is blank or unusable"
        yield gxe.ExpectColumnValuesToNotBeNull(
            column=as_verdict(name), meta=means(problem, f"eligibility.{name}")
        )
    for each in policy.selection.tie_breaks:
        meta = means("is a tie-break, and has no place in that column's order", each.column)
        yield gxe.ExpectColumnValuesToNotBeNull(column=as_tie_break(each.column), meta=meta)
    if COST in records.frame:
        cost, most = policy.selection.cost, limits.MAX_COST
        meta = means("is missing, or is not an amount", cost)
        yield gxe.ExpectColumnValuesToNotBeNull(column=COST, meta=meta)
        meta = means(f"is negative, or over {most:,}", cost)
        yield gxe.ExpectColumnValuesToBeBetween(column=COST, min_value=0, max_value=most, meta=meta)
        meta = means(f"has more than {money.DECIMALS} decimals", cost)
        yield gxe.ExpectColumnValuesToBeInSet(column=IS_TOO_FINE, value_set=[False], meta=meta)


def _any_row(problem: str) -> Expectation:
    return gxe.ExpectTableRowCountToBeBetween(min_value=1, meta=means(problem))


def means(problem: str, column: str | None = None) -> dict[str, Any]:
    """Return the `meta` that says what a failure means, and of which column."""
    return {"problem": problem} | ({"column": column} if column else {})


def _suite(name: str, *expectations: Expectation) -> gx.ExpectationSuite:
    return gx.ExpectationSuite(name=name, expectations=expectations)


_IS_MISSING = means("is missing")
