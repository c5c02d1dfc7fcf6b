"""What an expression would be if its writer meant something that SQL does not say.

Neither reading is safe to assume. So the expression keeps SQL's, and a run warns where the other
would give someone another result.
"""

from collections.abc import Callable, Sequence
from itertools import product

from northstar.evaluation.syntax import ORDERINGS, Node

Reading = Callable[[Node, Sequence[str]], str | None]

_DAYS_IN_A_YEAR = ("365", "365.0", "365.25", "365.2425")


def reread(node: Node, reading: Reading) -> str:
    """Return an expression's SQL with a reading applied wherever it fits."""
    parts = [reread(each, reading) for each in node.parts]
    other = reading(node, parts)
    return node.fill(parts) if other is None else f"({other})"


def whole_years(node: Node, parts: Sequence[str]) -> str | None:
    """Count whole years or months, where `date_diff` or a division by 365 comes near them."""
    if node.op in ("date_diff", "datediff") and node.parts[0].value.lower().startswith(
        ("y", "mon")
    ):
        return f"date_sub({', '.join(parts)})"
    if node.op in (">=", "<", "floor", "trunc", "cast") and (span := _days_by_365(node.parts[0])):
        return node.fill([f"year(age({span[0].sql}, {span[1].sql}))", *parts[1:]])
    return None


def _days_by_365(node: Node) -> tuple[Node, Node] | None:
    """Return the end and the start of a number of days that is divided by those of a year."""
    if node.op != "/" or node.parts[1].value not in _DAYS_IN_A_YEAR:
        return None
    days = node.parts[0]
    if days.op in ("date_diff", "datediff"):
        return days.parts[2], days.parts[1]
    return (days.parts[0], days.parts[1]) if days.op == "-" and len(days.parts) == 2 else None


def from_utc(node: Node, parts: Sequence[str]) -> str | None:
    """Take `sent AT TIME ZONE` for the clock time there of a time that is stored in UTC."""
    if node.op != "timezone" or len(parts) != 2 or node.parts[1].op != "column":
        return None
    is_utc = node.parts[0].value.upper() in ("UTC", "GMT")
    return None if is_utc else f"timezone({parts[0]}, {parts[1]}::TIMESTAMPTZ)"


def else_without_blanks(node: Node, parts: Sequence[str]) -> str | None:
    """Keep out of ELSE those for whom a blank leaves open on which side of a limit they are."""
    if node.op != "case":
        return None
    tests = zip(node.parts[:-1:2], parts[:-1:2], strict=True)
    limits = [sql for test, sql in tests if any(each.op in ORDERINGS for each in test.walk())]
    is_known = " AND ".join(f"{each} IS NOT NULL" for each in limits)
    return (
        node.fill([*parts[:-1], f"CASE WHEN {is_known} THEN {parts[-1]} END"]) if limits else None
    )


def else_without_gaps(node: Node, parts: Sequence[str]) -> str | None:
    """Keep out of ELSE those between two bands, as 200.50 is between <= 200 and >= 201."""
    if node.op != "case":
        return None
    limits = [
        (each.op, each.parts[0].sql, float(each.parts[1].value))
        for test in node.parts[:-1:2]
        for each in test.walk()
        if each.op in ("<=", ">=") and each.parts[1].op == "number"
    ]
    gaps = " OR ".join(
        f"({value} > {end} AND {value} < {start})"
        for (below, value, end), (above, same, start) in product(limits, repeat=2)
        if (below, above, value) == ("<=", ">=", same) and end < start <= end + 1
    )
    otherwise = f"CASE WHEN {gaps} THEN NULL ELSE {parts[-1]} END"
    return node.fill([*parts[:-1], otherwise]) if gaps else None
