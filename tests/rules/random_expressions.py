"""Random expressions, each beside what it means in plain Python with exact fractions.

A blank is None. A bare date is a `date`, and a time is a `datetime` with its zone.
"""

import math
import operator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from fractions import Fraction

import pyarrow as pa

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
ZONES = [timezone(timedelta(minutes=each)) for each in (-480, -210, 0, 60, 330, 780)]
CODES = ["00501", "02139", "2139", "07030", "70300", "10001"]
WORDS = ["Åre", "åRE", "Bergen", "BERGEN", "Ebergen", "St. Åre"]
DEADLINE, BIRTHDAY = datetime(2027, 3, 1, tzinfo=UTC), date(2008, 2, 26)


@dataclass
class Expression:
    sql: str
    meaning: object  # a function of one row


def rows(rng, n):
    def moment():
        return (DEADLINE + timedelta(minutes=30 * rng.randint(-72, 120))).astimezone(
            rng.choice(ZONES)
        )

    makers = dict.fromkeys("abc", lambda: Fraction(rng.randint(-6, 14), 10)) | {
        "n": lambda: rng.randint(0, 4),
        "sent": moment,
        "born": lambda: BIRTHDAY + timedelta(rng.randint(0, 7)),
        "zip": lambda: rng.choice(CODES),
        "town": lambda: rng.choice(WORDS),
    }
    return [
        {name: None if rng.random() < 0.08 else make() for name, make in makers.items()}
        for _ in range(n)
    ]


def stored(rows, *, as_text):
    """Return the rows as columns, either typed or all as a file would have them."""

    def cell(value):
        value = float(value) if isinstance(value, Fraction) else value
        if as_text:
            return "N/A" if value is None else str(value)
        return value.astimezone(UTC).replace(tzinfo=None) if isinstance(value, datetime) else value

    return {name: pa.array([cell(row[name]) for row in rows]) for name in rows[0]}


def _of(template, function, *parts):
    """Return an operation that is blank if any of its parts is."""

    def meaning(row):
        values = [each.meaning(row) for each in parts]
        return None if None in values else function(*values)

    return Expression(f"({template.format(*(each.sql for each in parts))})", meaning)


def _column(name):
    return Expression(name, operator.itemgetter(name))


def _half_up(x, digits):
    return Fraction(int(abs(x) * 10**digits + Fraction(1, 2)), 10**digits) * (1 if x > 0 else -1)


ARITHMETIC = {
    "{} + {}": operator.add,
    "{} - {}": operator.sub,
    "{} * {}": operator.mul,
    "({} + {}) / 3": lambda x, y: (x + y) / 3,
    "least({}, {})": min,
    "greatest({}, {})": max,
    "abs({} - {})": lambda x, y: abs(x - y),
    "floor(10 * {}) + ceil(10 * {})": lambda x, y: math.floor(10 * x) + math.ceil(10 * y),
    "trunc(10 * ({} + {}))": lambda x, y: math.trunc(10 * (x + y)),
    "round(({} + {}) / 2, 1)": lambda x, y: _half_up((x + y) / 2, 1),
    "({} + {}) // 0.3": lambda x, y: math.trunc((x + y) / Fraction(3, 10)),
}


def number(rng, depth, *, may_divide):
    """`may_divide` allows a division by what may be 0, which is a blank in a rule."""
    if not depth:
        return _column(rng.choice("abc"))
    x, y = (number(rng, rng.randrange(depth), may_divide=may_divide) for _ in range(2))
    match rng.choice(["coalesce", "case", "divide", "share", *ARITHMETIC]):
        case "coalesce":
            return Expression(
                f"coalesce({x.sql}, 0.3)",
                lambda row: Fraction(3, 10) if x.meaning(row) is None else x.meaning(row),
            )
        case "case":
            test = condition(rng, depth - 1, may_divide=may_divide)
            return Expression(
                f"(CASE WHEN {test.sql} THEN {x.sql} ELSE {y.sql} END)",
                lambda row: (x if test.meaning(row) else y).meaning(row),
            )
        case "divide" if may_divide:
            return _of("{} / {}", lambda x, y: Fraction(x) / y if y else None, x, y)
        case "divide":
            return _of("{0} / {0} + {1}", lambda x, y: 1 + y if x else None, x, y)
        case "share":
            return _of(
                "{} / nullif({}, 0) + {}",
                lambda x, n, y: Fraction(x) / n + y if n else None,
                *(x, _column("n"), y),
            )
        case template:
            return _of(template, lambda x, y: ARITHMETIC[template](Fraction(x), Fraction(y)), x, y)


def condition(rng, depth, *, may_divide):
    if depth and rng.random() < 0.3:
        x, y = (condition(rng, depth - 1, may_divide=may_divide) for _ in range(2))
        word, decisive = rng.choice([("AND", False), ("OR", True)])

        def meaning(row):
            both = (x.meaning(row), y.meaning(row))
            return decisive if decisive in both else None if None in both else not decisive

        joined = Expression(f"({x.sql} {word} {y.sql})", meaning)
        return _of("NOT {}", operator.not_, joined) if rng.random() < 0.3 else joined
    sign = rng.choice(list(COMPARISONS))
    if rng.random() < 0.5:
        return rng.choice([_about_time, _about_age, _about_text])(rng, sign, COMPARISONS[sign])
    x, y = (number(rng, each, may_divide=may_divide) for each in (depth, rng.randint(0, depth)))
    if rng.random() < 0.2:
        low, high = Fraction(3, 10), Fraction(9, 10)
        return _of("{} BETWEEN 0.3 AND 0.9", lambda x: low <= x <= high, x)
    return _of(f"{{}} {sign} {{}}", COMPARISONS[sign], x, y)


def _about_time(rng, sign, holds):
    at = (DEADLINE + timedelta(hours=rng.randint(0, 30))).astimezone(rng.choice(ZONES))
    day, kind = DEADLINE.date(), rng.choice(["", "TIMESTAMP ", "TIMESTAMPTZ "])

    def day_of(sent):
        return sent.astimezone(UTC).date()

    forms = {
        f"{{}} {sign} {kind}'{at}'": lambda sent: holds(sent, at),
        f"{kind}'{at.isoformat()}' {sign} {{}}": lambda sent: holds(at, sent),
        f"{{}} {sign} '{day}'": lambda sent: holds(day_of(sent), day),
        f"DATE '{day}' {sign} {{}}": lambda sent: holds(day, day_of(sent)),
        f"{{}} {sign} DATE '2027-02-22' + INTERVAL 1 WEEK": lambda sent: holds(day_of(sent), day),
        f"{{}} BETWEEN '2027-02-28' AND '{day}'": lambda sent: 0 <= (day - day_of(sent)).days <= 1,
        f"{{}} IN ('{day}', '2027-03-03')": lambda sent: day_of(sent).day in (1, 3),
    }
    return _of(*rng.choice(list(forms.items())), _column("sent"))


def _about_age(rng, sign, holds):
    on = date(2026, 2, 26) + timedelta(rng.randint(0, 5))

    def years(born):
        return on.year - born.year - ((on.month, on.day) < (born.month, born.day))

    forms = {
        f"age(DATE '{on}', {{}}) >= INTERVAL 18 YEAR": lambda born: years(born) >= 18,
        f"INTERVAL '18 years' > age('{on}', {{}})": lambda born: years(born) < 18,
        f"DATE '{on}' - {{}} >= INTERVAL 18 YEAR": lambda born: years(born) >= 18,
        f"year(age(DATE '{on}', {{}})) {sign} 18": lambda born: holds(years(born), 18),
    }
    return _of(*rng.choice(list(forms.items())), _column("born"))


def _about_text(rng, sign, holds):
    code, word = rng.choice(CODES), rng.choice(WORDS)
    low = word.lower()
    about_codes = {
        f"{{}} = '{code}'": lambda zip: zip == code,
        f"{{}} LIKE '{code[:2]}%'": lambda zip: zip.startswith(code[:2]),
        f"left(CAST({{}} AS VARCHAR), 3) IN ('{code[:3]}', '100')": (
            lambda zip: zip[:3] in (code[:3], "100")
        ),
        f"{{}} {sign} 7030": lambda zip: holds(int(zip), 7030),
        "length({}) = 5": lambda zip: len(zip) == 5,
    }
    about_words = {
        f"{{}} <> '{word}'": lambda town: town.lower() != low,
        f"ends_with({{}}, '{word}')": lambda town: town.lower().endswith(low),
        f"starts_with({{}}, '{word}')": lambda town: town.lower().startswith(low),
        f"{{}} SIMILAR TO '.*{word[-3:]}'": lambda town: town.lower().endswith(low[-3:]),
        f"replace({{}}, '{word}', 'x') = 'X'": lambda town: town.lower() == low,
        "split_part({}, 'E', 1) = 'b'": lambda town: town.lower().split("e")[0] == "b",
    }
    name, forms = rng.choice([("zip", about_codes), ("town", about_words)])
    return _of(*rng.choice(list(forms.items())), _column(name))
