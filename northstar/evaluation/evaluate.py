"""The one evaluator of features, rules and reserves."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache

import duckdb
import pyarrow as pa

from northstar import limits
from northstar.evaluation import numbers, text, times
from northstar.evaluation.syntax import COMPARISONS, Node, parse, quoted
from northstar.evaluation.terms import Term
from northstar.policy.expressions import open_sandbox
from northstar.spelling import find
from northstar.widening import widen

_BLANK_TYPES = (pa.float64(), pa.date32(), pa.string())
_MOST_TRIES = 81
_EARLIER_SLACK = 5e-11  # up to version 0.3, both sides of a comparison had ten decimals


@dataclass(frozen=True)
class Meaning:
    """What the caller settles of an expression's meaning."""

    # Dividing anything but 0 by 0 makes a feature infinite, and so sets its record aside even
    # where blanks are filled in. In a rule it gives a blank, which refuses nobody.
    may_be_infinite: bool = False
    today: date | None = None  # up to which `age(x)` counts, in a frozen policy that has it
    is_earlier: bool = False  # read it as version 0.3 did, to verify what that stored


def as_written(column: str) -> str:
    """Return the name of the extra input that holds a column's text.

    There is one where an expression reads a column both as text and as numbers or dates.
    """
    return f"{column} (as written)"


def evaluate(sql: str, inputs: pa.Table, meaning: Meaning = Meaning()) -> pa.Array:
    """Return the expression's value for each row of `inputs`: NULL where it has none.

    Raises ValueError if it does not fit the columns' types. The message holds no row's value.
    """
    errors = []
    for typed in itertools.islice(_with_blanks_typed(inputs), _MOST_TRIES):
        try:
            value, size = _translate(sql, typed.schema, meaning)
        except ValueError as error:
            errors.append(error)
            continue
        with _holding(typed) as sandbox:
            found = sandbox.sql(f"SELECT TRY({value}), TRY({size or 'NULL'}) FROM inputs")
            values, sizes = (each.combine_chunks() for each in found.to_arrow_table().columns)
        if size is None:
            return widen(values)
        floats = (widen(each).to_numpy(zero_copy_only=False) for each in (values, sizes))
        return pa.array(numbers.as_on_paper(*floats), from_pandas=True)
    raise errors[0]


def _with_blanks_typed(inputs: pa.Table) -> Iterator[pa.Table]:
    """Yield the inputs, and then copies in which the wholly blank columns have other types.

    Such a column's type is unknown, so each is tried until one fits the expression.
    """
    yield inputs
    blank = [at for at, column in enumerate(inputs.columns) if column.null_count == len(column)]
    for kinds in itertools.product(_BLANK_TYPES, repeat=len(blank)) if blank else ():
        for at, kind in zip(blank, kinds, strict=True):
            inputs = inputs.set_column(at, inputs.column_names[at], pa.nulls(len(inputs), kind))
        yield inputs


def _holding(inputs: pa.Table) -> duckdb.DuckDBPyConnection:
    sandbox = open_sandbox()
    sandbox.register("inputs", inputs)
    return sandbox


@lru_cache(maxsize=1_000)
def _translate(sql: str, schema: pa.Schema, meaning: Meaning) -> tuple[str, str | None]:
    """Return the SQL that DuckDB is to run, and that for the size of a result that has noise."""
    with _holding(schema.empty_table()) as sandbox:

        @cache
        def type_of(part: str) -> str:
            try:
                return str(sandbox.sql(f"SELECT {part} FROM inputs").types[0])
            except duckdb.Error as error:
                raise ValueError(str(error).splitlines()[0].partition(": ")[2]) from None

        whole = _Translator(schema.names, meaning, type_of).term(parse(sql), is_text=False)
        type_of(f"TRY({whole.sql})")
    return whole.sql, whole.size


@dataclass(frozen=True)
class _Translator:
    columns: list[str]
    meaning: Meaning
    type_of: Callable[[str], str]

    def term(self, node: Node, *, is_text: bool) -> Term:
        """Rewrite a node, from its innermost parts outwards."""
        wanted = zip(node.parts, text.parts_as_text(node, is_text), strict=True)
        parts = tuple(self.term(part, is_text=is_part_text) for part, is_part_text in wanted)
        term = Term(node.fill([each.sql for each in parts]), node, parts, self.type_of)
        if any(len(each.size or "") > limits.MAX_EXPRESSION_LENGTH for each in parts):
            raise ValueError("It has too many roundings and divisions within one another.")
        if node.op == "column" and is_text and (name := find(as_written(node.value), self.columns)):
            return term.written(quoted(name, '"'))
        if node.op in COMPARISONS:
            return term.written(self._compare(node.op, *parts))
        if node.op == "in":
            return term.written(self._among(*parts))
        if not self.meaning.is_earlier:
            term = _needing_all(text.rewrite(times.rewrite(term, self.meaning.today)))
        elif node.op in ("trunc", "//", "%", "cast"):
            return term
        return numbers.rewrite(term, may_be_infinite=self.meaning.may_be_infinite)

    def _compare(self, op: str, left: Term, right: Term) -> str:
        left, right = self._sides(op, left, right)
        return self._past_noise(op, left, right) or f"{left.sql} {op} {right.sql}"

    def _among(self, value: Term, *options: Term) -> str:
        """Compare with each option, and keep a long list a list, which DuckDB is quick with."""
        tests, lists = [], dict[str, list[str]]()
        for left, right in (self._sides("=", value, each) for each in options):
            if test := self._past_noise("=", left, right):
                tests.append(test)
            else:
                lists.setdefault(left.sql, []).append(right.sql)
        tests += [f"{left} IN ({', '.join(rights)})" for left, rights in lists.items()]
        return " OR ".join(tests)

    def _sides(self, op: str, left: Term, right: Term) -> tuple[Term, Term]:
        if self.meaning.is_earlier:
            return left, right
        return times.compared(*text.compared(op, left, right))

    def _past_noise(self, op: str, left: Term, right: Term) -> str | None:
        return numbers.compare(op, left, right, _EARLIER_SLACK if self.meaning.is_earlier else 0)


def _needing_all(term: Term) -> Term:
    """Make `least` and `greatest` blank if any of their values is. DuckDB skips those."""
    if term.op not in ("least", "greatest"):
        return term
    is_whole = " AND ".join(f"{each.sql} IS NOT NULL" for each in term.parts)
    return term.written(f"CASE WHEN {is_whole} THEN {term.sql} END")
