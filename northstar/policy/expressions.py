"""The `sql` of a derived feature or a rule: whether it is allowed, and what it reads.

An expression never runs in the user's database. It runs in an empty one that holds only the
columns it names and can open no file, so it cannot reach a protected column by another route.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

import duckdb

_BEYOND_THE_ROW = {
    "SUBQUERY": "a subquery",
    "WINDOW": "a window function",
    "STAR": "* or COLUMNS",
    "POSITIONAL_REFERENCE": "a column by position",
    "PARAMETER": "a parameter",
    "LAMBDA": "a lambda",
}
_CLOCKS = frozenset(
    {"now", "today", "current_date", "current_time", "current_timestamp", "localtime"}
    | {"localtimestamp", "current_localtime", "current_localtimestamp", "get_current_time"}
    | {"get_current_timestamp", "transaction_timestamp", "ago"}
)
_SERVER_CLOCKS = ("pg_conf_load_time", "pg_postmaster_start_time")


@cache
def columns_in(sql: str) -> tuple[str, ...]:
    """Return the columns that `sql` reads. Raise ValueError unless it is a function of one row."""
    columns: dict[str, str] = {}
    for node in _walk(syntax_of(sql)):
        kind = node.get("class")
        if kind in _BEYOND_THE_ROW:
            raise ValueError(f"may use only the applicant's own row, not {_BEYOND_THE_ROW[kind]}")
        if kind == "COLUMN_REF":
            name, *rest = node["column_names"]
            if rest:
                raise ValueError(f'must name a column plainly, as "{rest[-1]}"')
            columns.setdefault(name.casefold(), name)
        called = node["function_name"].lower() if kind == "FUNCTION" else None
        if called in _CLOCKS | _unrepeatable() or _CLOCKS & columns.keys():
            raise ValueError("must not depend on other rows, on chance or on the clock")
    if not columns:
        raise ValueError("names no column")
    return tuple(columns.values())


def reads_clock(sql: str) -> bool:
    """Say whether `sql` reads the clock in a way that `columns_in` lets a stored policy keep."""
    return any(
        (name := node["function_name"].lower()) in _SERVER_CLOCKS
        or (name == "age" and len(node.get("children") or node.get("arguments") or ()) == 1)
        for node in _walk(syntax_of(sql))
        if node.get("class") == "FUNCTION"
    )


def open_sandbox() -> duckdb.DuckDBPyConnection:
    """Return a connection to an empty database that can open no file, and ignores case in text."""
    sandbox = _engine().cursor()
    sandbox.execute("SET enable_progress_bar = false")
    return sandbox


@cache
def _engine() -> duckdb.DuckDBPyConnection:
    """Start DuckDB once, as that takes longer than most expressions do."""
    closed = {"enable_external_access": False, "autoinstall_known_extensions": False}
    engine = duckdb.connect(config={"threads": 1, **closed})
    engine.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL default_collation = 'nocase.nfc'")
    return engine


@cache
def _unrepeatable() -> frozenset[str]:
    with open_sandbox() as sandbox:
        rows = sandbox.sql(
            "SELECT function_name FROM duckdb_functions() GROUP BY ALL HAVING "
            "bool_or(stability = 'VOLATILE') OR bool_and(function_type = 'aggregate')"
        ).fetchall()
    return frozenset(name for (name,) in rows)


def syntax_of(sql: str) -> Any:
    """Return DuckDB's syntax tree of one expression, or raise ValueError."""
    with open_sandbox() as sandbox:
        # Parsed bare and in brackets: only a single, whole expression reads the same both ways.
        bare, bracketed = (
            json.loads(sandbox.execute("SELECT json_serialize_sql(?)", [text]).fetchall()[0][0])
            for text in (f"SELECT {sql}", f"SELECT ({sql}\n)")
        )
    if bare["error"]:
        raise ValueError(f"is not valid SQL: {bare['error_message'].splitlines()[0]}")
    if bracketed["error"] or len(bare["statements"][0]["node"].get("select_list", ())) != 1:
        raise ValueError("must be one expression, such as debt / income")
    return bracketed["statements"][0]["node"]["select_list"][0]


def _walk(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        if "class" in tree:
            yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _walk(branch)
