"""What an audit of a file is asked to look at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from northstar import limits
from northstar.errors import DataError
from northstar.files.kinds import Wanted
from northstar.files.numbers import Decimal
from northstar.policy.sections import IncumbentRule, split_value
from northstar.spelling import find, has_repeats, spell
from northstar.widening import widen_any

# "COLUMN=VALUE", several of those for one column, or (column, value or values).
Valued = str | Sequence[Any]


@dataclass(frozen=True)
class Question:
    """The columns, by their roles."""

    rule: IncumbentRule
    protected: Mapping[str, Sequence[float] | None]  # with its bands
    features: Mapping[str, str | Sequence[str]]  # "up", "down", or levels from worst to best
    cohort: str | None
    id: str | None
    count: str | None
    rows_are_people: bool

    @classmethod
    def of(
        cls,
        *,
        protected: str | Sequence[str],
        features: str | Sequence[str] | Mapping[str, Any],
        cohort: str | None,
        id: str | None,
        count: str | None = None,
        rows_are_people: bool = False,
        **rule: Any,
    ) -> "Question":
        """Read the arguments of `audit_decisions`, which are those of the command too."""
        if count and rows_are_people:
            raise DataError("A row is one person or has a count. Give only one of the two.")
        rule |= {key: _valued(key, rule[key]) for key in ("decision", "outcome")}
        rule |= {key: widen_any(rule[key]) for key in ("cutoff", "alpha")}
        rule["negative"] = list(_several(rule["negative"])) or None
        try:
            incumbent = IncumbentRule.model_validate(rule)
        except ValidationError as error:
            fault = error.errors()[0]
            why = fault.get("ctx", {}).get("error") or f"{fault['loc'][0]}: {fault['msg']}"
            raise DataError(f"Cannot audit: {why}.") from None
        named = (
            features.items() if isinstance(features, Mapping) else map(_feature, _several(features))
        )
        pairs, groups = list(named), list(map(_protected, _several(protected)))
        if not 0 < len(groups) <= limits.MAX_PROTECTED or len(pairs) > limits.MAX_FEATURES:
            raise DataError(
                f"Name from 1 to {limits.MAX_PROTECTED} protected columns, and up to "
                f"{limits.MAX_FEATURES} features."
            )
        names = [*incumbent.columns, *(name for name, _ in (*groups, *pairs))]
        names += filter(None, (cohort, id, count))
        if twice := next((n for at, n in enumerate(names) if find(n, names[:at])), None):
            raise DataError(f'"{twice}" is named twice. A column can have only one role.')
        orders = {name: _order(name, order) for name, order in pairs}
        return cls(incumbent, dict(groups), orders, cohort, id, count, rows_are_people)

    @property
    def columns(self) -> list[str]:
        named = (*self.rule.columns, *self.protected, *self.features, self.cohort, self.id)
        return list(filter(None, (*named, self.count)))

    def wanted(self, decimal: Decimal | None) -> Wanted:
        text = [self.cohort, self.id, self.rule.decision and self.rule.column]
        text += [name for name, order in self.features.items() if not isinstance(order, str)]
        others = [name for name in self.columns if name not in text]
        return Wanted(list(filter(None, text)), (), others, decimal)


def _several(given: Any) -> Sequence[Any]:
    return () if given is None else [given] if isinstance(given, str | int | float) else list(given)


def _valued(role: str, given: Valued | None) -> str | None:
    if not (parts := _several(given)):
        return None
    if len(parts) == 2 and "=" not in parts[0]:
        return f"{parts[0]}={','.join(map(spell, _several(parts[1])))}"
    names, values = zip(*map(split_value, parts), strict=True)
    if len(set(names)) > 1 or None in values:
        raise DataError(
            f"Give the {role} as one column with its favourable value, as in {names[0]}=yes."
        )
    return f"{names[0]}={','.join(values)}"


def _feature(given: str) -> tuple[str, str | list[str]]:
    name, _, order = given.rpartition(":")
    if not name:
        return given, ""
    return name, order.split(",") if "," in order else order


def _order(name: str, order: Any) -> str | list[str]:
    if isinstance(order, str) and order.strip().lower() in ("up", "down"):
        return order.strip().lower()
    if isinstance(order, str) or len(order) < 2 or has_repeats(order):
        raise DataError(
            f'Say what is better in "{name}": {name}:up, {name}:down, or its levels from worst '
            f"to best, as in {name}:low,medium,high."
        )
    return list(map(spell, order))


def _protected(given: str) -> tuple[str, list[float] | None]:
    name, _, cuts = given.rpartition(":")
    try:
        return (name, sorted(set(map(float, cuts.split(","))))) if name else (given, None)
    except ValueError:
        return given, None
