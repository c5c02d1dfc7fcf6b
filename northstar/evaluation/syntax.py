"""An expression as a plain tree, which can be taken apart and written out again."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import duckdb

from northstar.policy.expressions import open_sandbox, syntax_of

EQUALITIES = ("=", "<>", "is distinct from", "is not distinct from")
ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = (*EQUALITIES, *ORDERINGS)
_OPERATIONS = {
    "COMPARE_EQUAL": "=",
    "COMPARE_NOTEQUAL": "<>",
    "COMPARE_DISTINCT_FROM": "is distinct from",
    "COMPARE_NOT_DISTINCT_FROM": "is not distinct from",
    "COMPARE_LESSTHAN": "<",
    "COMPARE_LESSTHANOREQUALTO": "<=",
    "COMPARE_GREATERTHAN": ">",
    "COMPARE_GREATERTHANOREQUALTO": ">=",
    "COMPARE_IN": "in",
    "OPERATOR_CAST": "cast",
    "OPERATOR_COALESCE": "coalesce",
    "CASE_EXPR": "case",
}
_GAP = re.compile(r'"part (\d+)"')


@dataclass(frozen=True)
class Node:
    """One operation, with the parts that it works on."""

    op: str  # a function or an operator in lower case; or "column", "text" or "number"
    template: str  # its SQL, with a gap for each part
    parts: tuple["Node", ...] = ()
    value: str = ""  # a column's name, a literal's text, or the type of a cast

    @cached_property
    def sql(self) -> str:
        return self.fill([part.sql for part in self.parts])

    def fill(self, parts: Sequence[str]) -> str:
        """Return this operation's SQL with other parts."""
        if not self.parts:
            return self.template
        return f"({_GAP.sub(lambda gap: parts[int(gap[1])], self.template)})"

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


@cache
def parse(sql: str) -> Node:
    """Return the tree of an expression. BETWEEN becomes two comparisons."""
    with open_sandbox() as sandbox:
        return _Reader(sandbox).node(syntax_of(sql))


def quoted(text: str, mark: str = "'") -> str:
    """Return text as a literal, or with a double quote for `mark` as a column's name."""
    return mark + text.replace(mark, 2 * mark) + mark


class _Reader:
    def __init__(self, sandbox: duckdb.DuckDBPyConnection) -> None:
        self.sandbox = sandbox
        serialized = sandbox.sql("SELECT json_serialize_sql('SELECT x')").fetchall()[0][0]
        self.query = json.loads(serialized)
        self.selected = self.query["statements"][0]["node"]["select_list"]
        self.column = self.selected[0]

    def node(self, syntax: dict[str, Any]) -> Node:
        if syntax["class"] == "COLUMN_REF":
            return Node("column", quoted(name := syntax["column_names"][0], '"'), value=name)
        literal = syntax.get("literal") or {}
        if literal.get("kind") == "STRING":
            return Node("text", quoted(text := literal.get("text", "")), value=text)
        if literal.get("kind") in ("INTEGER", "NUMERIC"):
            return Node("number", f"({literal['text']})", value=literal["text"])
        if syntax["class"] == "BETWEEN":
            value, low, high = (self.node(syntax[side]) for side in ("input", "lower", "upper"))
            ends = (_infix(">=", value, low), _infix("<=", value, high))
            return _infix("and", *ends)
        parts: list[Node] = []
        self.selected[0] = {key: self._gapped(each, parts) for key, each in syntax.items()}
        query = "SELECT json_deserialize_sql(?)"
        template = self.sandbox.execute(query, [json.dumps(self.query)]).fetchall()[0][0]
        op = syntax.get("function_name") or _OPERATIONS.get(syntax["type"], syntax["type"])
        cast_to = syntax.get("type_expr", {}).get("type_name", "")
        return Node(op.lower(), template.removeprefix("SELECT "), tuple(parts), cast_to.lower())

    def _gapped(self, syntax: Any, parts: list[Node]) -> Any:
        """Return the syntax with a gap for each expression in it, and add those to `parts`."""
        if isinstance(syntax, list):
            return [self._gapped(each, parts) for each in syntax]
        if not isinstance(syntax, dict) or syntax.get("class") == "TYPE":
            return syntax
        if "class" not in syntax:
            return {key: self._gapped(each, parts) for key, each in syntax.items()}
        parts.append(self.node(syntax))
        return self.column | {"column_names": [f"part {len(parts) - 1}"]}


def _infix(op: str, left: Node, right: Node) -> Node:
    return Node(op, f'"part 0" {op} "part 1"', (left, right))
