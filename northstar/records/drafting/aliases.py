"""Write the sections that say how a column's values are read."""

from collections.abc import Mapping, Sequence

from northstar.policy.review import MARK
from northstar.records.drafting.columns import Column
from northstar.records.drafting.text import Draft, toml
from northstar.spelling import spell


def write_aliases(
    draft: Draft, name: str, aliases: Mapping[str, tuple[str, str]], *, off: bool = False
) -> None:
    if aliases:
        draft.section("aliases", name, off=off)
    for value, (meaning, why) in aliases.items():
        draft.key(toml(value), meaning, f"{MARK}{why}", off=off)


def write_blanks(
    draft: Draft, column: Column, words: Sequence[str] = (), *, off: bool = False
) -> None:
    """Write aliases for the values of a column that stand for no value."""
    values = [*map(spell, column.codes), *words]
    write_aliases(
        draft, column.name, dict.fromkeys(values, ("", "taken as a code for missing")), off=off
    )
    if values and not off:
        listed = ", ".join(map(toml, values))
        draft.warnings.append(f'In "{column.name}", {listed} is taken as a code for missing.')
