"""Split one cell into the programmes that it lists."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from northstar.spelling import MISSING, fold

_SEPARATORS = re.compile(r"[;,|\n]")
_MOST_WORDS = 1_000


class ChoiceLists:
    """Reads the cells of one column. Names can hold spaces and commas, so the `known` ones help."""

    def __init__(self, known: Collection[str], cells: Collection[str], *, is_closed: bool) -> None:
        """The list of names `is_closed` if any other is a mistake."""
        self._fold = cache(fold)
        self._known = set(map(fold, known))
        self._longest = max((len(name.split()) for name in self._known), default=1)
        self._most_parts = max((len(_SEPARATORS.split(name)) for name in self._known), default=1)
        self._is_closed = is_closed
        self._has_separators = any(map(_SEPARATORS.search, cells))

    def split(self, cell: str) -> list[str | None]:
        """Return the names in order. None is a gap. What could be read two ways stays whole."""
        if cell[:1] + cell[-1:] == "[]" and self._fold(cell) not in self._known:
            cell = re.sub(r"""^\[\s*["']?|["']?\s*]$|["']\s*(?=,)|(?<=,)\s*["']""", "", cell)
        return [name for part in self._parts(cell) for name in self._names(part)]

    def _parts(self, cell: str) -> Iterator[str]:
        """Yield what stands between separators, but for those inside a known name."""
        ends = [found.start() for found in _SEPARATORS.finditer(cell)] + [len(cell)]
        start = at = 0
        while at < len(ends):
            longer = range(min(at + self._most_parts, len(ends)) - 1, at, -1)
            at = next((k for k in longer if self._fold(cell[start : ends[k]]) in self._known), at)
            yield cell[start : ends[at]]
            start, at = ends[at] + 1, at + 1

    def _names(self, part: str) -> list[str | None]:
        if self._fold(part) in self._known:
            return [part]
        if self._fold(part) in MISSING:
            return [None]
        words = part.split()
        if len(words) > _MOST_WORDS or (self._has_separators and not self._is_closed):
            return [part]
        n_unknown, n_ways, names = self._readings(words)
        if n_ways > 1 or (n_unknown and self._has_separators):
            return [part]
        return list(names)

    def _readings(self, words: list[str]) -> tuple[int, int, tuple[str, ...]]:
        """Return the fewest unknown words, how many readings have that few, and one of them."""
        best: list[tuple[int, int, tuple[str, ...]]] = [(0, 1, ())]
        for end in range(1, len(words) + 1):
            options = []
            for start in range(max(end - self._longest, 0), end):
                name, (n_unknown, n_ways, names) = " ".join(words[start:end]), best[start]
                if (is_known := self._fold(name) in self._known) or start == end - 1:
                    options.append((n_unknown + (not is_known), n_ways, (*names, name)))
            fewest = min(options)
            n_ways = sum(each[1] for each in options if each[0] == fewest[0])
            best.append((fewest[0], n_ways, fewest[2]))
        return best[-1]
