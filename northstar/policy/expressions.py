"""The `sql` of a derived feature or a rule: which columns it reads, and its values.

An expression never runs in the user's database. It runs in an empty one that holds only the
columns it names and can open no file, so it cannot reach a protected column by another route.
"""

import json
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import pyarrow as pa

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
_MAX_NESTED = 3  # differences that are rounded within one another; each doubles DuckDB's work
# Numbers are rounded to the digits that can be trusted: those of a result, or those of the numbers
# whose difference it is. All other types pass through. A division by zero is NULL.
_ON_PAPER = """SET default_collation = 'nocase.nfc'; SET ieee_floating_point_ops = false;
    CREATE MACRO trusted(x, size, most) AS system.main.round(x,
        least(most, greatest(4, 13 - system.main.floor(log10(abs(size) + 1))))::INTEGER);
    CREATE MACRO on_paper(x DOUBLE) AS trusted(x, x, 10), (x) AS x;
    CREATE MACRO difference_on_paper(x DOUBLE, size) AS
        trusted(x, coalesce(TRY_CAST(size AS DOUBLE), 0), 13),
        (x INTEGER, size) AS x, (x BIGINT, size) AS x, (x, size) AS x;
    CREATE MACRO round(x) AS system.main.round(on_paper(x)),
        (x, n) AS system.main.round(on_paper(x * pow(10, n))) / pow(10, n);
    CREATE MACRO floor(x) AS system.main.floor(on_paper(x));
    CREATE MACRO ceil(x) AS system.main.ceil(on_paper(x));
    CREATE MACRO ceiling(x) AS system.main.ceil(on_paper(x))"""


@cache
def columns_in(sql: str) -> tuple[str, ...]:
    """Return the columns that `sql` reads. Raise ValueError unless it is a function of one row."""
    columns: dict[str, str] = {}
    for node in _walk(_parse(sql)):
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


def columns_used_as_text(sql: str) -> set[str]:
    """Return the columns that `sql` compares with a piece of text, in lower case."""
    found = set()
    for node in _walk(_parse(sql)):
        if node.get("type", "").startswith("COMPARE_"):
            operands = node.get("children") or [node.get("left", {}), node.get("right", {})]
            if any(each.get("literal", {}).get("kind") == "STRING" for each in operands):
                found |= {
                    name.casefold() for each in operands for name in each.get("column_names", ())
                }
    return found


def reads_clock(sql: str) -> bool:
    """Say whether `sql` reads the clock in a way that `columns_in` lets a stored policy keep."""
    return any(
        (name := node["function_name"].lower()) in _SERVER_CLOCKS
        or (name == "age" and len(node.get("children") or node.get("arguments") or ()) == 1)
        for node in _walk(_parse(sql))
        if node.get("class") == "FUNCTION"
    )


def evaluate(
    sql: str, inputs: "pa.Table", today: date | None = None, *, prelude: str = ""
) -> "pa.ChunkedArray":
    """Return the expression's value for each row of `inputs`: NULL where it has none.

    Raises ValueError if the expression does not fit the columns' types. `today` is the day from
    which `age(x)` counts, for a frozen policy that has it.
    """
    with _sandbox() as sandbox:
        sandbox.register("inputs", inputs)
        if prelude:
            sandbox.execute(prelude)
        if today is not None:
            sandbox.execute(
                f"CREATE MACRO age(a) AS system.main.age(TIMESTAMP '{today}', a), "
                "(a, b) AS system.main.age(a, b)"
            )
        try:
            return sandbox.sql(f"SELECT TRY({sql}\n) FROM inputs").to_arrow_table().column(0)
        except (duckdb.BinderException, duckdb.CatalogException) as error:
            # Raised before any row is read, so the message holds no applicant's value.
            raise ValueError(str(error).splitlines()[0].partition(": ")[2]) from None


def decide(sql: str, inputs: "pa.Table") -> "pa.ChunkedArray":
    """Return a rule's value for each row, as `evaluate` does, and as a person would work it out.

    Text is compared whatever its case, and a sum that is 5 on paper is not under 5.
    """
    return evaluate(_as_on_paper(sql), inputs, prelude=_ON_PAPER)


@cache
def _as_on_paper(sql: str) -> str:
    """Return `sql` with its differences, and the results that it compares, rounded as on paper."""
    with _sandbox() as sandbox:

        def tree(text: str) -> Any:
            query = "SELECT json_serialize_sql(?)"
            return json.loads(sandbox.execute(query, [f"SELECT {text}"]).fetchall()[0][0])

        def wrap(node: dict[str, Any], macro: str, *more: Any) -> None:
            (call,) = tree(f"{macro}()")["statements"][0]["node"]["select_list"]
            arguments = [{"name": "", "expression": each} for each in (dict(node), *more)]
            node.clear()
            node.update(call, arguments=arguments)

        whole = tree(f"({sql}\n)")
        for node in list(_walk(whole)):
            operands = _compared(node)
            if any(each["class"] == "FUNCTION" for each in _walk(operands)):
                for operand in (each for each in operands if each["class"] != "CONSTANT"):
                    wrap(operand, "on_paper")
        for node in list(filter(_is_difference, _walk(whole))):
            if sum(map(_is_difference, _walk(node))) <= _MAX_NESTED:
                wrap(node, "difference_on_paper", node["arguments"][1]["expression"])
        query = "SELECT json_deserialize_sql(?)"
        text: str = sandbox.execute(query, [json.dumps(whole)]).fetchall()[0][0]
    return text.removeprefix("SELECT ")


def _is_difference(node: dict[str, Any]) -> bool:
    return node.get("function_name") == "-" and len(node["arguments"]) == 2


def _compared(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the operands of a comparison, and none of any other node."""
    if not node["type"].startswith("COMPARE_"):
        return []
    sides = ("left", "right", "input", "lower", "upper")
    return node.get("children") or [node[side] for side in sides if side in node]


def _sandbox() -> duckdb.DuckDBPyConnection:
    sandbox = duckdb.connect(
        config={"enable_external_access": False, "autoinstall_known_extensions": False}
    )
    sandbox.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    return sandbox


@cache
def _unrepeatable() -> frozenset[str]:
    with _sandbox() as sandbox:
        rows = sandbox.sql(
            "SELECT function_name FROM duckdb_functions() GROUP BY ALL HAVING "
            "bool_or(stability = 'VOLATILE') OR bool_and(function_type = 'aggregate')"
        ).fetchall()
    return frozenset(name for (name,) in rows)


def _parse(sql: str) -> Any:
    with _sandbox() as sandbox:
        # Parsed bare and in brackets: only a single, whole expression reads the same both ways.
        bare, bracketed = (
            json.loads(sandbox.execute("SELECT json_serialize_sql(?)", [text]).fetchall()[0][0])
            for text in (f"SELECT {sql}", f"SELECT ({sql}\n)")
        )
    if bare["error"]:
        raise ValueError(f"is not valid SQL: {bare['error_message'].splitlines()[0]}")
    if bracketed["error"] or len(bare["statements"][0]["node"].get("select_list", ())) != 1:
        raise ValueError("must be one expression, such as debt / income")
    return bracketed["statements"][0]["node"]["select_list"]


def _walk(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        if "class" in tree:
            yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _walk(branch)
