"""Arithmetic as on paper, where 0.1 + 0.2 is 0.3.

Each computed float carries the size of the numbers that went into it, which bounds its noise.
Whatever could hang on that noise, such as a comparison or `floor`, allows for it.
"""

from dataclasses import replace

import numpy as np

from northstar.arrays import Floats
from northstar.evaluation.terms import Term

NOISE = 4e-15  # as a share of the size: enough for some forty operations at their worst
_MOST_NOISE = 0.004  # under half a cent
_DIGITS, _FEWEST_DECIMALS = 13, 4
_CHOOSING = ("abs", "coalesce", "ifnull", "nullif", "if", "least", "greatest", "cast")


def compare(op: str, left: Term, right: Term, slack: float = 0) -> str | None:
    """Return a comparison that noise does not sway, or None if there is no noise."""
    if not ((left.size or right.size) and left.is_number and right.is_number):
        return None
    a, b, noise = left.sql, right.sql, f"({_noise(left, right)} + {slack:e})"
    is_equal = f"(abs({a} - {b}) <= {noise})"
    is_same = f"coalesce({is_equal}, {a} IS NULL AND {b} IS NULL)"
    return {
        ">=": f"{a} + {noise} >= {b}",
        "<": f"{a} + {noise} < {b}",
        "<=": f"{a} - {noise} <= {b}",
        ">": f"{a} - {noise} > {b}",
        "=": is_equal,
        "<>": f"NOT {is_equal}",
        "is not distinct from": is_same,
        "is distinct from": f"NOT {is_same}",
    }[op]


def rewrite(term: Term, *, may_be_infinite: bool) -> Term:
    """Return an operation on numbers as it is meant, with the size of its result.

    0 / 0 is a blank. So is any other division by zero, unless the result `may_be_infinite`.
    """
    op, parts = term.op, term.parts
    if op in ("/", "//", "%", "mod") and len(parts) == 2 and all(p.is_number for p in parts):
        return _divided(term, may_be_infinite)
    if op == "cast" and _is_float(parts[0]) and term.kind == "exact":  # DuckDB makes 2.5 into 2
        return term.with_parts(_nudged("round", parts[0]))
    if not parts or term.kind != "float":
        return _without_noise(term) if op == "sign" else term
    if op in ("floor", "ceil", "ceiling", "trunc", "round"):
        return term.with_parts(_nudged(op, parts[0]), *parts[1:]) if _is_float(parts[0]) else term
    if op in ("+", "-", "*"):
        sizes = (" * " if op == "*" else " + ").join(map(_size, parts))
        return replace(term, size=f"({sizes})")
    if op == "case":
        is_result = [at % 2 or at == len(parts) - 1 for at in range(len(parts))]
        sizes_of = [_size(p) if is_it else p.sql for p, is_it in zip(parts, is_result, strict=True)]
        return replace(term, size=term.node.fill(sizes_of))
    inner = [f"TRY({part.size})" for part in parts if part.size and op in _CHOOSING]
    return replace(term, size=f"greatest({', '.join([f'abs({term.sql})', *inner])})")


def _divided(term: Term, may_be_infinite: bool) -> Term:
    top, bottom = _without_noise(term).parts
    by = f"nullif({bottom.sql}, 0)"
    if term.op != "/" and term.kind != "float":
        return term.with_parts(top, bottom.written(by))
    size = f"({_size(top)} * ({_size(bottom)} / abs({by})) / abs({by}))"
    if term.op == "/":
        infinite = f"nullif({top.sql} / {bottom.sql}, 'NaN'::DOUBLE)"
        return term.written(infinite if may_be_infinite else f"{top.sql} / {by}", size=size)
    # DuckDB's // drops the remainder of whole numbers alone.
    times = f"trunc({_nudged('trunc', term.written(f'{top.sql} / {by}', size=size)).sql})"
    if term.op == "//":
        return term.written(times)
    return term.written(f"{top.sql} - {bottom.sql} * {times}", size=f"(2 * {_size(top)})")


def _without_noise(term: Term) -> Term:
    """Return the operation with 0 for each part that is a sum of 0 on paper."""
    return term.with_parts(
        *(
            each.written(
                f"CASE WHEN abs({each.sql}) <= {_noise(each)} THEN 0 ELSE {each.sql} END",
                size=each.size,
            )
            if each.size and each.op in ("+", "-")
            else each
            for each in term.parts
        )
    )


def _nudged(op: str, term: Term) -> Term:
    """Move a number by its noise, to the side on which `op` treats it as the one on paper."""
    side = {"floor": "1", "ceil": "-1", "ceiling": "-1"}.get(op, f"sign({term.sql})")
    return term.written(f"{term.sql} + {side} * {_noise(term)}")


def _is_float(term: Term) -> bool:
    return term.kind == "float"


def _size(term: Term) -> str:
    return term.size or f"abs({term.sql}::DOUBLE)"


def _noise(*terms: Term) -> str:
    return f"least({NOISE:e} * ({' + '.join(map(_size, terms))}), {_MOST_NOISE:e})"


def as_on_paper(values: Floats, sizes: Floats) -> Floats:
    """Return results without their noise, so that those that are equal on paper are equal.

    Each becomes the simple fraction that it is within its noise, such as 41/5 or 200/3. If there
    is none, it keeps 13 digits.
    """
    sizes = np.fmax(sizes, abs(values))
    with np.errstate(all="ignore"):
        decimals = np.fmax(_DIGITS - 1 - np.floor(np.log10(sizes)), _FEWEST_DECIMALS)
        rounded = np.round(values * 10**decimals) / 10**decimals
        found = np.where(np.isfinite(rounded) & (sizes < 1e11), rounded, values)
        rows = np.flatnonzero(np.isfinite(values))
        fractions = _simple_fractions(abs(values[rows]), np.fmin(NOISE * sizes[rows], _MOST_NOISE))
    found[rows] = np.where(np.isnan(fractions), found[rows], np.sign(values[rows]) * fractions)
    return found + 0.0


def _simple_fractions(values: Floats, noise: Floats) -> Floats:
    """Expand each value as a continued fraction. NaN where none is too near it to be chance."""
    found, rows, rest = np.full(len(values), np.nan), np.arange(len(values)), values
    # The numerators and denominators of the last two steps.
    earlier, last = (np.tile(start, (1, len(rows))) for start in ([[0.0], [1.0]], [[1.0], [0.0]]))
    while len(rows):
        whole = np.floor(rest)
        earlier, last = last, whole * last + earlier
        fraction = last[0] / last[1]
        is_simple = last[1] ** 2 * noise[rows] < 0.1
        is_near = is_simple & (abs(fraction - values[rows]) <= noise[rows])
        found[rows[is_near]] = fraction[is_near]
        more = is_simple & ~is_near
        rows, rest = rows[more], 1 / (rest - whole)[more]
        earlier, last = earlier[:, more], last[:, more]
    return found
