"""A part of an expression after it has been rewritten, with what is known of its values."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from northstar.evaluation.syntax import Node

Kind = Literal["text", "exact", "float", "date", "time", "interval", "other"]

_KINDS: dict[Kind, tuple[str, ...]] = {
    "text": ("VARCHAR", "ENUM"),
    "float": ("DOUBLE", "FLOAT"),
    "date": ("DATE",),
    "time": ("TIMESTAMP",),
    "interval": ("INTERVAL",),
    "exact": ("DECIMAL", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT"),
}


@dataclass(frozen=True)
class Term:
    """`sql` gives the values that the user meant by `node`."""

    sql: str
    node: Node
    parts: tuple["Term", ...]
    type_of: Callable[[str], str] = field(repr=False)
    # For a float that was computed, the SQL for the size of the numbers that went into it.
    size: str | None = None
    # For a time that stands for a day, or a literal that names one, the SQL for that day.
    day: str | None = None

    @property
    def op(self) -> str:
        return self.node.op

    @property
    def literal(self) -> str | None:
        """The text between the quotes, if this is a literal that has not been rewritten."""
        return self.node.value if self.op == "text" and self.sql == self.node.sql else None

    @cached_property
    def kind(self) -> Kind:
        if self.literal is not None:
            return "text"
        name = self.type_of(self.sql).removeprefix("U")
        kinds = (kind for kind, names in _KINDS.items() if name.startswith(names))
        return "other" if name.endswith("]") else next(kinds, "other")

    @property
    def is_number(self) -> bool:
        return self.kind in ("exact", "float")

    @property
    def is_temporal(self) -> bool:
        return self.kind in ("date", "time")

    def written(self, sql: str, *, size: str | None = None, day: str | None = None) -> "Term":
        """Return this term with other SQL."""
        return replace(self, sql=f"({sql})", size=size, day=day)

    def with_parts(self, *parts: "Term") -> "Term":
        """Return the same operation on other parts."""
        if all(new is old for new, old in zip(parts, self.parts, strict=True)):
            return self
        return replace(self, sql=self.node.fill([each.sql for each in parts]), parts=parts)
