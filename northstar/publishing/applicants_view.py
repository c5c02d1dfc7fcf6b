"""The published copy's view `applicants`, whose columns depend on the policy."""

from collections.abc import Sequence

import pyarrow as pa

from northstar.tables import KEYS, NUMBER, TEXT, Column, Table
from northstar.warehouse.analysis import (
    ANSWER_COLUMNS,
    APPLICANTS,
    BUDGET_COLUMNS,
    ELIGIBILITY_COLUMNS,
    ROUND_COLUMNS,
    RULE_COLUMNS,
    TIE_BREAK_COLUMNS,
)
from northstar.warehouse.connection import identifier, literal, scalar
from northstar.warehouse.schema import Schema

WIDE = Table(
    "applicants",
    "One applicant, with their current result, their scored values and any published columns.",
    tuple(each for each in APPLICANTS.columns if each not in (*RULE_COLUMNS, *ANSWER_COLUMNS)),
)
_DETAILS = "applicant_details"


def add_wide_view(copy: Schema, prefix: str, details: pa.Table | None) -> None:
    """Make the view, and store the `details` of those who are in it and so were not erased."""
    execute, published = (
        copy.connection.execute,
        details.column_names[len(_keys(details)) :] if details is not None else [],
    )
    about = "A column of the applications, which the policy publishes."
    shown: list[Column] = [(name, TEXT, about) for name in published_names(published)]
    joined = ""
    if details is not None:
        _store(copy, details, shown)
        joined = f"LEFT JOIN {prefix}{_DETAILS} USING ({_names(_keys(details))})"

    features = execute(
        f"""SELECT feature, feature IN (
            SELECT DISTINCT feature FROM {copy["current_feature_values"]} WHERE level IS NOT NULL)
        FROM {copy["current_weights"]} GROUP BY feature ORDER BY min(position), feature"""
    ).fetchall()
    names = _distinct([name for name, _ in features], "feature", [name for name, _, _ in shown])
    scored: list[Column] = [
        (name, TEXT if has_levels else NUMBER, "The value that was scored.")
        for name, (_, has_levels) in zip(names, features, strict=True)
    ]
    entries = "".join(
        f", {_entry(feature, kind)} AS {identifier(name)}"
        for (feature, _), (name, kind, _) in zip(features, scored, strict=True)
    )
    n_first = len(KEYS) + 1
    columns = (*WIDE.columns[:n_first], *shown, *WIDE.columns[n_first:], *scored)
    # These come last and give way, so that a feature called "cost" or "result" keeps its name.
    used = [*_rule_columns(copy), *ANSWER_COLUMNS]
    free = _distinct([name for name, _, _ in used], "rules", [name for name, _, _ in columns])
    renamed = "".join(
        f", {name} AS {identifier(new)}" for (name, _, _), new in zip(used, free, strict=True)
    )
    columns += tuple((new, kind, about) for (_, kind, about), new in zip(used, free, strict=True))
    execute(
        f"""CREATE VIEW {copy[WIDE]} AS SELECT {_names(columns)}
        FROM (SELECT {_names(WIDE.columns)} {renamed} FROM {prefix}{APPLICANTS.name})
        {joined} LEFT JOIN (
            SELECT run_id, applicant_id {entries} FROM {prefix}stored_feature_values
        ) USING (run_id, applicant_id)"""
    )
    copy.comment("VIEW", Table(WIDE.name, WIDE.comment, columns))


def published_names(columns: Sequence[str]) -> list[str]:
    """Return what the view calls the source's `columns`."""
    return _distinct(columns, "source", [])


def _rule_columns(copy: Schema) -> list[Column]:
    """Return the columns about those kinds of rule that a standing run has."""
    signs = {
        ELIGIBILITY_COLUMNS: ("current_runs", "n_ineligible"),
        TIE_BREAK_COLUMNS: ("current_rule_values", "tie_breaks"),
        BUDGET_COLUMNS: ("current_runs", "budget"),
        ROUND_COLUMNS: ("current_runs", "n_elsewhere"),
    }
    return [
        column
        for columns, (view, sign) in signs.items()
        if scalar(copy.connection, f"SELECT count({sign}) FROM {copy[view]}")
        for column in columns
    ]


def _entry(feature: str, kind: str) -> str:
    place = f"[list_position(feature, {literal(feature)})]"
    return f"coalesce(level{place}, value{place}::VARCHAR)" if kind == TEXT else f"value{place}"


def _distinct(names: Sequence[str], role: str, others: Sequence[str]) -> list[str]:
    taken = {name.casefold() for name in (*others, *(name for name, _, _ in WIDE.columns))}
    free = []
    for name in names:
        while name.casefold() in taken:
            name += f" ({role})"
        taken.add(name.casefold())
        free.append(name)
    return free


def _keys(details: pa.Table) -> tuple[Column, ...]:
    """Where the source has a row for each person, their columns hold for all their choices."""
    return WIDE.columns[2:4] if details.column_names[0] == "cohort" else WIDE.columns[3:4]


def _store(copy: Schema, details: pa.Table, shown: Sequence[Column]) -> None:
    keys = _keys(details)
    table = Table(_DETAILS, "The published columns of one applicant.", (*keys, *shown))
    copy.connection.register(
        "northstar_details", details.rename_columns([c[0] for c in table.columns])
    )
    known = " UNION ALL ".join(
        f"SELECT cohort, applicant_id FROM {copy[view]}"
        for view in ("current_decisions", "current_ineligible", "current_quarantine")
    )
    copy.connection.execute(
        f"CREATE TABLE {copy[table]} AS SELECT * FROM northstar_details "
        f"SEMI JOIN ({known}) USING ({_names(keys)})"
    )
    copy.comment("TABLE", table)


def _names(columns: Sequence[Column]) -> str:
    return ", ".join(identifier(name) for name, _, _ in columns)
