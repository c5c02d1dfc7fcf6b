"""Values that a rule does not accept, though they look like a word that it names."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Floats
from northstar.errors import RunWarning
from northstar.records import columns
from northstar.spelling import FALSE, TRUE, fold, fold_group, is_typo_of
from northstar.warning_kinds.values import OTHER_SPELLING

_QUOTED = re.compile(r"'((?:[^']|'')+)'")
_FEW = 2
_MOST_PAIRS = 200_000  # of a value and a word; a column of free text is not looked through


def other_spellings(
    name: str, sql: str, inputs: pa.Table, verdicts: Floats, judge: Callable[[pa.Table], Floats]
) -> Iterator[RunWarning]:
    """Point out values such as Y beside a rule's 'yes', where that word would change a verdict."""
    words = [each.replace("''", "'") for each in dict.fromkeys(_QUOTED.findall(sql))]
    named = set(map(fold, words))
    for place, column in enumerate(inputs.column_names if words else ()):
        cells = inputs[column].combine_chunks()
        if not columns.is_text(cells):
            continue
        cells = cells.cast(pa.string())
        if len(counts := cells.drop_null().value_counts()) * len(words) > _MOST_PAIRS:
            continue
        others = {
            row["values"]: row["counts"] <= max(_FEW, len(cells) // 20)
            for row in counts.to_pylist()
            if fold(row["values"]) not in named
        }
        for word in words:
            if not (
                alike := [
                    each for each, is_rare in others.items() if _may_mean(each, word, is_rare)
                ]
            ):
                continue
            rows = np.flatnonzero(pc.is_in(cells, pa.array(alike)))
            mended = judge(inputs.take(rows).set_column(place, column, pa.repeat(word, len(rows))))
            if n := int((np.abs(mended - verdicts[rows]) == 1).sum()):
                yield OTHER_SPELLING(n=n, column=column, word=word, rule=name)


def _may_mean(value: str, word: str, is_rare: bool) -> bool:
    if is_rare and is_typo_of(value, word):
        return True
    value, word = fold_group(value), fold_group(word)
    if value == word or {value, word} <= TRUE or {value, word} <= FALSE:
        return True
    short, long = sorted((value, word), key=len)
    return len(short) == 1 and long.isalpha() and long.startswith(short)
