"""Split one cell into the programmes that it lists."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from northstar.spelling import MISSING, fold

_SEPARATORS = re.compile(r"[;,|\n]")
_MOST_WORDS = 1_000


class UnclearListError(ValueError):
    """The way in which a column is written leaves open where its names end."""


class ChoiceLists:
    """Reads the cells of one column. Names can hold spaces and commas, so the `known` ones help."""

    def __init__(self, known: Collection[str], cells: Collection[str], *, is_closed: bool) -> None:
        """The list of names `is_closed` if any other is a mistake."""
        self._key = cache(_key)
        self._known = {_key(name): name for name in known}
        self._longest = max((len(name.split()) for name in self._known), default=1)
        self._most_parts = max((len(_SEPARATORS.split(name)) for name in self._known), default=1)
        self._is_closed = is_closed
        self._separators = {sign for sign in ";,|\n" if any(sign in cell for cell in cells)}

    def split(self, cell: str) -> list[str | None]:
        """Return the names in order. None is a gap. What could be read two ways stays whole."""
        if cell[:1] + cell[-1:] == "[]" and self._key(cell) not in self._known:
            cell = cell[1:-1]
        names = [name for part in self._parts(cell) for name in self._names(part)]
        if self._most_parts > 1 and any(n and self._key(n) not in self._known for n in names):
            # Its commas may all be within names, with spaces between those.
            n_unknown, n_ways, others = self._readings(cell.split()[:_MOST_WORDS])
            names = list(others) if (n_unknown, n_ways) == (0, 1) else names
        return [name and self._known.get(self._key(name), _unquoted(name)) for name in names]

    @property
    def separators(self) -> str | None:
        """A pattern at which all cells can be cut first, if the column has one and no name does."""
        return _SEPARATORS.pattern if self._separators and self._most_parts == 1 else None

    def _parts(self, cell: str) -> Iterator[str]:
        """Yield what stands between separators, but for those inside a known name."""
        ends = [found.start() for found in _SEPARATORS.finditer(cell)] + [len(cell)]
        start = at = 0
        while at < len(ends):
            longer = range(min(at + self._most_parts, len(ends)) - 1, at, -1)
            last = next((k for k in longer if self._key(cell[start : ends[k]]) in self._known), at)
            part = cell[start : ends[last]]
            if last > at:
                self._require_one_reading(part)
            yield part
            start, at = ends[last] + 1, last + 1

    def _require_one_reading(self, part: str) -> None:
        is_set_off = self._separators - set(part) or _unquoted(part) != part.strip()
        if not is_set_off and all(self._key(p) in self._known for p in _SEPARATORS.split(part)):
            raise UnclearListError(
                f'"{self._known[self._key(part)]}" can be one programme or several. Put '
                "semicolons between the choices."
            )

    def _names(self, part: str) -> list[str | None]:
        if self._key(part) in self._known:
            return [part]
        if self._key(part) in MISSING:
            return [None]
        words = part.split()
        if not 1 < len(words) <= _MOST_WORDS or (self._separators and not self._is_closed):
            return [part]
        n_unknown, n_ways, names = self._readings(words)
        if n_unknown and not self._is_closed:
            raise UnclearListError(
                "there are only spaces, so it cannot be told where a programme's name ends. Give "
                "each programme a [cohorts] section or a row in the table of capacities."
            )
        # Where names have several words, "art history" must not count as a choice of "art".
        if n_ways > 1 or (n_unknown and (self._separators or self._longest > 1)):
            return [part]
        return list(names)

    def _readings(self, words: list[str]) -> tuple[int, int, tuple[str, ...]]:
        """Return the fewest unknown words, how many readings have that few, and one of them."""
        best: list[tuple[int, int, tuple[str, ...]]] = [(0, 1, ())]
        for end in range(1, len(words) + 1):
            options = []
            for start in range(max(end - self._longest, 0), end):
                name, (n_unknown, n_ways, names) = " ".join(words[start:end]), best[start]
                if (is_known := self._key(name) in self._known) or start == end - 1:
                    options.append((n_unknown + (not is_known), n_ways, (*names, name)))
            fewest = min(options)
            n_ways = sum(each[1] for each in options if each[0] == fewest[0])
            best.append((fewest[0], n_ways, fewest[2]))
        return best[-1]


def _unquoted(name: str) -> str:
    name = name.strip()
    return name[1:-1] if len(name) > 1 and name[0] + name[-1] in ('""', "''", "“”") else name


def _key(name: str) -> str:
    """Fold a name, whatever its quotes and the spaces around its commas."""
    return fold(re.sub(r" ?, ?", ", ", " ".join(_unquoted(name).split())))
