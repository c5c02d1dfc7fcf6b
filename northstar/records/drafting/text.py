"""A policy file, line by line, with a comment beside each."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from northstar.spelling import spell, tidy

# Takes a question and the guess, and returns the answer; an empty one means "none".
Ask = Callable[[str, str], str]


@dataclass
class Draft:
    """A policy's text, and what to tell the user about it."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_id: bool = True
    has_history: bool = True
    guessed: set[str] = field(default_factory=set)  # the summary's topics that nobody settled
    guessed_features: set[str] = field(default_factory=set)
    labels: dict[str, dict[str, int]] = field(default_factory=dict)  # rows, by meaning and value
    left_out: dict[str, list[str]] = field(default_factory=dict)  # columns, by the reason

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def section(self, *names: str, comment: str = "", off: bool = False) -> None:
        keys = (name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml(name) for name in names)
        self.lines.append("")
        self._add(f"[{'.'.join(keys)}]", comment, off)

    def key(self, key: str, value: object, comment: str = "", *, off: bool = False) -> None:
        self._add(f"{key} = {toml(value)}", comment, off)

    def _add(self, code: str, comment: str, off: bool) -> None:
        code = f"# {code}" if off else code
        comment = "".join(filter(str.isprintable, tidy(comment)))
        self.lines.append(f"{code:<30}  # {comment}" if comment else code)


def toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, float):
        return spell(value) if abs(value) < 1e15 else repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
