"""Read one stored column as ids, numbers or categories. Nothing here judges a value."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Floats
from northstar.files.kinds import unambiguous
from northstar.files.numbers import Decimal
from northstar.records.meanings import no_answers
from northstar.spelling import FALSE, MISSING, TRUE, Scalar, fold, fold_group, spell
from northstar.widening import widen

# Given a column's other values, it returns the words such as "none" that are values there too.
Answers = Callable[[Collection[str]], Collection[str]]


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def is_number(column: pa.Array) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null)
    return any(is_kind(column.type) for is_kind in kinds)


def is_scalar(column: pa.Array) -> bool:
    """Say whether the column's values can be told apart by their text."""
    return is_text(column) or is_number(column) or bool(pa.types.is_temporal(column.type))


def with_aliases(
    column: pa.Array,
    aliases: Mapping[str, Scalar],
    decimal: Decimal | None,
    *,
    is_group: bool = False,
) -> pa.Array:
    """Return the column as text, with each alias replaced by what it means, if it holds any."""
    if not is_scalar(column):
        return column
    meanings = {fold(key): value for key, value in aliases.items()}
    encoded = column.dictionary_encode()
    keys = _keys(encoded.dictionary.to_pylist(), meanings, is_group=is_group)
    meant = [meanings.get(key) for key in keys]
    blank = meanings.get("") if column.null_count else None
    if blank is None and all(value is None for value in meant):
        return column
    kept = encoded.dictionary if is_text(column) else unambiguous(encoded.dictionary, decimal)
    replaced = pa.array([None if value is None else spell(value) for value in meant], pa.string())
    text = pc.coalesce(replaced, kept.cast(pa.string())).take(encoded.indices)
    return text if blank is None else text.fill_null(spell(blank))


def _keys(values: Sequence[Scalar], named: Collection[str], *, is_group: bool) -> list[str]:
    """Fold the values. A group's other spellings go to the key that the policy has `named`."""
    if not is_group:
        return list(map(fold, values))
    # Where a policy tells two such spellings apart, they stay apart.
    meant = {fold_group(key): key for key in reversed(list(named))}
    return [
        fold(value) if fold(value) in named else meant.get(fold_group(value), fold_group(value))
        for value in values
    ]


def count_words(column: pa.Array, words: Collection[str]) -> int:
    """Count the cells that are one of the `words`, in any case."""
    if not is_text(column):
        return 0
    lowered = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    return int(pc.is_in(lowered, pa.array(sorted(words), column.type)).true_count)


def read_ids(column: pa.Array) -> pd.Series:
    """Return trimmed text, missing where it is empty. Letter case counts."""
    text = pc.utf8_trim_whitespace(column)
    return pd.Series(pc.if_else(pc.equal(text, ""), None, text), dtype="str")


def n_told_by_case(ids: pa.Array) -> int:
    """Count the ids that would be repeats of others if case did not count."""
    ids = pc.utf8_trim_whitespace(ids)
    if (lowered := pc.utf8_lower(ids)).equals(ids) or pc.utf8_upper(ids).equals(ids):
        return 0
    return int(pc.count_distinct(ids).as_py() - pc.count_distinct(lowered).as_py())


def read_numbers(column: pa.Array) -> Floats:
    """Return a column of numbers or booleans as floats, NaN where missing."""
    numbers: Floats = widen(column).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return numbers


def read_categories(
    column: pa.Array,
    declared: Sequence[Scalar] = (),
    *,
    also_missing: str = "",
    answers: Answers = no_answers,
    is_group: bool = False,
) -> pd.Categorical:
    """Return categories that ignore case and stray spaces: those `declared`, then the rest.

    A declared one keeps the policy's spelling, any other takes its commonest. The spellings of a
    missing value are missing, unless they are declared or among the `answers`. The groups of a
    protected attribute (`is_group`) also ignore a closing full stop and the like.
    """
    # DuckDB's CSV reader turns a column of yes and no into booleans.
    is_boolean = pa.types.is_boolean(column.type) or any(isinstance(v, bool) for v in declared)
    if "" in declared:
        column = column.cast(pa.string()).fill_null("")
    encoded = pc.dictionary_encode(column)
    indices = encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()
    counts = np.bincount(indices, minlength=len(encoded.dictionary)).tolist()
    names = {fold(value): spell(value) for value in declared}
    synonyms = {
        word: key for key in names for words in (TRUE, FALSE) if key in words for word in words
    }

    values = encoded.dictionary.to_pylist()
    folded = _keys(values, names, is_group=is_group)
    missing = MISSING.union([also_missing])
    missing = missing.difference(answers({*folded, *names} - missing))
    keys: list[str | None] = []
    spellings: dict[str, Counter[str]] = {}
    for value, key, count in zip(values, folded, counts, strict=False):
        if is_boolean and key not in names:
            key = synonyms.get(key, key)
        is_missing = key not in names and key in missing
        keys.append(None if is_missing else key)
        if not is_missing and key not in names:
            spellings.setdefault(key, Counter())[spell(value)] += count
    for key, seen in sorted(spellings.items()):
        names[key] = min((-count, spelling) for spelling, count in seen.items())[1]

    code: dict[str | None, int] = {key: index for index, key in enumerate(names)}
    codes = np.array([code.get(key, -1) for key in keys] + [-1])[indices]
    return pd.Categorical.from_codes(codes, pd.Index(list(names.values()), dtype="str"))
