"""Text as people mean it: whatever its case, and a code such as 02139 as it was written."""

import re
from collections.abc import Iterator
from functools import cache

from northstar.evaluation.syntax import EQUALITIES, ORDERINGS, Node, quoted
from northstar.evaluation.terms import Term
from northstar.evaluation.times import is_date_like
from northstar.policy.expressions import open_sandbox

_NUMBER = re.compile(r"\s*-?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)\s*")
_WHOLE = re.compile(r"(-?[0-9]+)(?:[.,]0{1,2})?")
_AMOUNT = re.compile(r"\W*[1-9][0-9\s,.]*\W*")
_CODE = re.compile(r"[0-9]+")
_TEXT_TYPES = ("varchar", "text", "string", "char", "bpchar", "nvarchar")
_JOINING = ("||", "concat", "concat_ws")
_FIRST_IS_TEXT = ("split_part", "array_slice", "array_extract")
_CHOOSING = ("coalesce", "ifnull", "nullif", "if", "case")
# DuckDB's collation reaches neither these, nor those whose name begins with regexp_.
_HEEDING_CASE = frozenset(
    {"ends_with", "suffix", "prefix", "like_escape", "not_like_escape", "trim", "ltrim", "rtrim"}
    | {"split", "split_part", "str_split", "string_split", "string_to_array", "translate"}
    | {"levenshtein", "editdist3", "damerau_levenshtein", "hamming", "mismatches", "jaccard"}
    | {"jaro_similarity", "jaro_winkler_similarity"}
)


def is_number(literal: str) -> bool:
    """Say whether a literal is a plain number. 021 is a code."""
    return _NUMBER.fullmatch(literal) is not None


def parts_as_text(node: Node, is_text: bool) -> list[bool]:
    """Say of each part whether it is wanted as text. `is_text` says whether the node itself is."""
    listed = [item for each in node.parts if each.op == "list_value" for item in each.parts]
    words = [each.value for each in (*node.parts, *listed) if each.op == "text"]
    words = [word for word in words if not is_date_like(word)]
    if node.op in (*EQUALITIES, "in") or (listed and words):
        is_text = bool(words)
    elif node.op in ORDERINGS:
        is_text = not all(is_number(word) or _AMOUNT.fullmatch(word) for word in words)
    elif node.op in _CHOOSING:
        is_text = is_text or not all(map(is_number, words))
    elif node.op == "cast":
        is_text = node.value in _TEXT_TYPES
    elif node.op not in _JOINING:
        places = _text_parameters().get(node.op, {0} if node.op in _FIRST_IS_TEXT else set())
        return [place in places for place in range(len(node.parts))]
    return [is_text or node.op in _JOINING] * len(node.parts)


def uses(node: Node, is_text: bool = False) -> Iterator[tuple[str, bool]]:
    """Yield each mention of a column, in lower case, and whether it is wanted as text there."""
    if node.op == "column":
        yield node.value.casefold(), is_text
    for part, is_part_text in zip(node.parts, parts_as_text(node, is_text), strict=True):
        yield from uses(part, is_part_text)


def compared(op: str, left: Term, right: Term) -> tuple[Term, Term]:
    """Return the two sides of a comparison, so that DuckDB compares what is meant."""
    if left.literal is not None and right.literal is None:
        return compared(op, right, left)[::-1]
    if (word := right.literal) is None:
        return left, right
    if op in EQUALITIES and not word.strip():  # by which people ask for a blank
        return left.written(f"coalesce({left.sql}::VARCHAR, '')"), right.written("''")
    if left.kind == "text" and op in EQUALITIES and (whole := _WHOLE.fullmatch(word)):
        bare = rf"regexp_replace({left.sql}, '^(-?\d+)[.,]0{{1,2}}$', '\1')"
        return left.written(bare), right.written(quoted(whole[1]))  # 4.0 is 4, as for a level
    if left.is_number and (is_number(word) or _CODE.fullmatch(word)):
        return left, right.written(word)  # DuckDB would round '4.5' beside whole numbers
    if (left.is_number or left.is_temporal) and op in EQUALITIES and not _has_digit(word):
        return left.written(f"{left.sql}::VARCHAR"), right
    if left.is_number:
        raise ValueError(f"{right.sql} is compared with a number. Write it plainly, as 50000.5.")
    if left.op == "column" and left.kind == "text" and op in ORDERINGS and is_date_like(word):
        raise ValueError(
            f"{left.node.sql} is compared with a date, and most of its cells are no clear date. "
            "Write a time as 2027-03-01 17:00+01:00."
        )
    return left, right


def rewrite(term: Term) -> Term:
    """Return an operation on text that pays no heed to case, and takes a number for its digits."""
    op, parts = term.op, term.parts
    if op in ("cast", *_JOINING):  # which take numbers as they are
        return term
    wanted = parts_as_text(term.node, is_text=False)
    parts = tuple(_digits(p) if is_text else p for p, is_text in zip(parts, wanted, strict=True))
    if op == "replace" and len(parts) == 3:
        cell, old, new = (each.sql for each in parts)
        replaced = rf"regexp_replace({cell}, regexp_escape({old}), replace({new}, '\', '\\'), 'gi')"
        return term.written(f"if({old} = '', {cell}, {replaced})")
    if op in _HEEDING_CASE and len(parts) > 1:
        parts = tuple(
            each.written(f"lower(nfc_normalize({each.sql}))") if each.kind == "text" else each
            for each in parts
        )
    elif "regex" in op and len(parts) > 1 and (len(parts) == 2 or parts[-1].literal != "c"):
        parts = (parts[0], parts[1].written(f"'(?i)' || {parts[1].sql}"), *parts[2:])
    return term.with_parts(*parts)


def _digits(term: Term) -> Term:
    """Return a column of numbers as text, in which a whole one has no .0 at its end."""
    if term.op != "column" or not term.is_number:
        return term
    return term.written(rf"regexp_replace({term.sql}::VARCHAR, '\.0$', '')")


def _has_digit(word: str) -> bool:
    return any(map(str.isdigit, word))


@cache
def _text_parameters() -> dict[str, set[int]]:
    """Return, for DuckDB's functions, the places at which they take text and no number or time."""
    with open_sandbox() as sandbox:
        rows = sandbox.sql(
            """SELECT function_name, place FROM (
                SELECT function_name, unnest(parameter_types) AS kind,
                    generate_subscripts(parameter_types, 1) - 1 AS place
                FROM duckdb_functions() WHERE function_type = 'scalar'
            ) GROUP BY ALL HAVING bool_or(kind = 'VARCHAR')
                AND NOT bool_or(kind IN ('ANY', 'T', 'DOUBLE', 'BIGINT', 'INTEGER', 'TIMESTAMP'))"""
        ).fetchall()
    places: dict[str, set[int]] = {}
    for name, place in rows:
        places.setdefault(name, set()).add(place)
    return places
