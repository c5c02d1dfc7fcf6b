"""Read what the user says of a feature: `income`, `debt:down` or `skill:low,mid,high`."""

from collections.abc import Collection
from dataclasses import dataclass

from northstar.errors import DataError, listed
from northstar.records import columns
from northstar.records.drafting.columns import Column
from northstar.records.drafting.text import toml
from northstar.spelling import find, has_repeats, tidy


@dataclass(frozen=True)
class NamedFeature:
    name: str
    direction: str | None = None
    levels: str | None = None  # from worst to best, with commas between


def read_named_feature(given: str, names: Collection[str]) -> NamedFeature:
    """Split at the colon that follows a column's name, since names and levels can hold one too."""
    colons = [at for at, letter in enumerate(given) if letter == ":" and at]
    if not colons or find(given, names):
        return NamedFeature(given)
    at = next((at for at in reversed(colons) if find(given[:at], names)), colons[-1])
    name, order = given[:at], given[at + 1 :]
    if order.strip().lower() in ("up", "down"):
        return NamedFeature(name, direction=order.strip().lower())
    return NamedFeature(name, levels=order) if find(name, names) else NamedFeature(given)


def given_levels(column: Column, text: str) -> list[str]:
    """Return the levels that the user listed. They may be more than the history has, not fewer."""
    name, levels = column.name, list(map(tidy, text.split(",")))
    if len(levels) < 2 or not all(levels) or has_repeats(levels):
        raise DataError(
            f'Say what is better in "{name}": {name}:up, {name}:down, or each of its levels once, '
            f"from worst to best, as in {name}:low,medium,high."
        )
    if not columns.is_scalar(column.stored):
        raise DataError(f'"{name}" holds {column.stored.type}, which has no levels.')
    if others := list(columns.read_categories(column.stored, levels).categories[len(levels) :]):
        raise DataError(
            f'"{name}" also holds {listed(list(map(toml, others)), 8)}. List every level, from '
            "worst to best. One with a comma in it can be listed only in the policy file."
        )
    return levels
