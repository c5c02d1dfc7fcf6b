"""Where an expression may not do what its writer meant, going by the values that it was given."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import tomlkit

from northstar.errors import DataError, RunWarning, listed
from northstar.evaluation.evaluate import as_written
from northstar.evaluation.second_readings import (
    Reading,
    else_without_blanks,
    else_without_gaps,
    from_utc,
    reread,
    whole_years,
)
from northstar.evaluation.syntax import EQUALITIES, Node, parse
from northstar.evaluation.text import is_number, parts_as_text
from northstar.evaluation.times import names_a_zone
from northstar.records import columns
from northstar.spelling import FALSE, NOTHINGS, TRUE, find, fold_group, is_typo_of
from northstar.warning_kinds.expressions import (
    BETWEEN_BANDS,
    BLANK_IN_ELSE,
    FAR_AHEAD,
    INEXACT_YEARS,
    MATCHES_NOTHING,
    NO_ZONE,
    NOTHING_AS_ANSWER,
    ZONE_SHIFT,
)
from northstar.warning_kinds.values import OTHER_SPELLING

WorkOut = Callable[[str, pa.Table], pa.Array]

_FURTHEST_ZONES = (timedelta(hours=-12), timedelta(hours=14))
_FEW, _N_NAMED = 2, 5
_MOST_PAIRS = 200_000  # of a value and a word; a column of free text is not looked through
_MATCHING = ("~~", "~~*", "~~~", "^@", "starts_with", "ends_with", "prefix", "suffix", "contains")
_MATCHING_PATTERNS = ("regexp_matches", "regexp_full_match", "like_escape", "ilike_escape")


def doubts_about(
    section: str,
    sql: str,
    inputs: pa.Table,
    results: pa.Array,
    work_out: WorkOut,
    zoned: Collection[str],
) -> list[RunWarning]:
    """Return the warnings for the expression of a policy's `section`.

    `results` are its values for the `inputs`. The times in the columns `zoned` came with a zone.
    """
    if not len(inputs):
        return []
    doubts = _Doubts(section, sql, inputs, results, work_out)
    return [
        *doubts.about_words(),
        *doubts.about_literals(),
        *doubts.about_dates(),
        *doubts.about_zones(zoned),
        *doubts.about_second_readings(),
    ]


@dataclass(frozen=True)
class _Doubts:
    section: str
    sql: str
    inputs: pa.Table
    results: pa.Array
    work_out: WorkOut

    def about_words(self) -> Iterator[RunWarning]:
        """Point out values such as Y beside 'yes', and "None", where they sway a result."""
        words = dict.fromkeys(each.value for each in parse(self.sql).walk() if each.op == "text")
        named = {word.strip().casefold() for word in words}
        for name, cells in zip(self.inputs.column_names, self.inputs.columns, strict=True):
            if not columns.is_text(cells):
                continue
            counts = cells.drop_null().value_counts()
            is_nothing = pc.is_in(
                pc.utf8_lower(counts.field("values")), pa.array(NOTHINGS - named, cells.type)
            )
            for value in counts.field("values").filter(is_nothing).to_pylist():
                if n := self._n_swayed(name, [value], None):
                    column = name.removesuffix(as_written(""))
                    key = tomlkit.key(column).as_string()
                    yield NOTHING_AS_ANSWER(
                        n=n, column=column, key=key, value=value, rule=self.section
                    )
            if not 0 < len(counts) * len(words) <= _MOST_PAIRS:
                continue
            others = {
                row["values"]: row["counts"] <= max(_FEW, len(cells) // 20)
                for row in counts.to_pylist()
                if row["values"].casefold() not in named
            }
            for word in filter(None, words):
                alike = [each for each, is_rare in others.items() if _may_mean(each, word, is_rare)]
                if alike and (n := self._n_swayed(name, alike, word)):
                    yield OTHER_SPELLING(n=n, column=name, word=word, rule=self.section)

    def about_literals(self) -> Iterator[RunWarning]:
        """Point out the words and patterns that nobody's value matches."""
        tests: dict[str, dict[str, str]] = {}
        for subject, word, test in _tests_in(parse(self.sql)):
            tests.setdefault(subject, {})[test] = word
        unmatched = []
        for subject, words in tests.items():
            read = {each.value.casefold() for each in parse(subject).walk() if each.op == "column"}
            read |= set(map(as_written, read))
            names = [name for name in self.inputs.column_names if name.casefold() in read]
            distinct = self.inputs.select(names).group_by(names).aggregate([])
            found = self.work_out(f"[{', '.join(words)}]", distinct).drop_null().flatten()
            is_met = found.fill_null(False).to_numpy(zero_copy_only=False).reshape(-1, len(words))
            unmatched += [f"'{each}'" for each in np.array([*words.values()])[~is_met.any(axis=0)]]
        if unmatched:
            yield MATCHES_NOTHING(rule=self.section, words=listed(unmatched, _N_NAMED))

    def about_dates(self) -> Iterator[RunWarning]:
        """Point out dates that may be in the wrong century."""
        for name, cells in zip(self.inputs.column_names, self.inputs.columns, strict=True):
            if pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type):
                ahead = pc.year(cells).drop_null().to_numpy() - date.today().year
                if n := int(((ahead > 20) & (ahead <= 50)).sum()):
                    yield FAR_AHEAD(n=n, column=name)

    def about_zones(self, zoned: Collection[str]) -> Iterator[RunWarning]:
        """Point out a deadline with no zone, where the zone would sway a result."""
        names = [name for name in self.inputs.column_names if find(name, zoned)]
        if not names or names_a_zone(parse(self.sql)):
            return
        is_swayed = np.zeros(len(self.inputs), dtype=bool)
        for ahead in _FURTHEST_ZONES:
            moved = dict(zip(self.inputs.column_names, self.inputs.columns, strict=True))
            for name in filter(lambda each: pa.types.is_timestamp(self.inputs[each].type), names):
                moved[name] = pc.add(moved[name], ahead).cast(moved[name].type)
            is_other = pc.not_equal(self.work_out(self.sql, pa.table(moved)), self.results)
            is_swayed |= is_other.fill_null(False).to_numpy(zero_copy_only=False)
        if n := int(is_swayed.sum()):
            yield NO_ZONE(rule=self.section, column=names[0], n=n)

    def about_second_readings(self) -> Iterator[RunWarning]:
        """Point out what people often take for something else, where that sways a result."""
        if n := self._n_read_otherwise(whole_years):
            yield INEXACT_YEARS(rule=self.section, n=n)
        if n := self._n_read_otherwise(from_utc):
            yield ZONE_SHIFT(rule=self.section, n=n)
        if n := self._n_read_otherwise(else_without_blanks):
            yield BLANK_IN_ELSE(rule=self.section, n=n)
        if n := self._n_read_otherwise(else_without_gaps):
            yield BETWEEN_BANDS(rule=self.section, n=n)

    def _n_read_otherwise(self, reading: Reading) -> int:
        """Count those who have a result, and would have another or none under a second reading."""
        if (sql := reread(tree := parse(self.sql), reading)) == tree.sql:
            return 0
        try:
            other = self.work_out(sql, self.inputs)
        except DataError:  # the types show that it was not meant
            return 0
        is_other = pc.not_equal(other, self.results).fill_null(True)
        return int(pc.and_(is_other, pc.is_valid(self.results)).true_count)

    def _n_swayed(self, name: str, values: list[str], instead: str | None) -> int:
        """Count those with one of the `values` whose result would be another with `instead`."""
        theirs = self.inputs.filter(pc.field(name).isin(values))
        cells = pa.repeat(pa.scalar(instead, theirs[name].type), len(theirs))
        changed = theirs.set_column(theirs.column_names.index(name), name, cells)
        now, then = (self.work_out(self.sql, each) for each in (theirs, changed))
        is_counted = pa.types.is_boolean(now.type) or columns.is_number(now)
        if is_counted and not self.section.startswith("eligibility."):  # a blank earns nothing
            now, then = (each.fill_null(pa.scalar(0).cast(each.type)) for each in (now, then))
        return int(pc.not_equal(now, then).true_count)


def _tests_in(tree: Node) -> Iterator[tuple[str, str, str]]:
    """Yield each place that looks for a word: the SQL that it looks in, the word, and the test."""
    for node in tree.walk():
        op = node.op.removeprefix("!")
        subjects = [p for p in node.parts[:2] if any(each.op == "column" for each in p.walk())]
        words = [each for each in node.parts if each.op == "text" and each.value.strip()]
        if len(subjects) != 1 or not words:
            continue
        if op in (*EQUALITIES, "in") and any(parts_as_text(node, is_text=False)):
            for word in words:
                yield subjects[0].sql, word.value, f"{subjects[0].sql} = {word.sql}"
        elif op in (*_MATCHING, *_MATCHING_PATTERNS):
            yield subjects[0].sql, words[0].value, f"{'NOT ' * (op != node.op)}{node.sql}"


def _may_mean(value: str, word: str, is_rare: bool) -> bool:
    if is_rare and is_typo_of(value, word):
        return True
    if is_number(value) and is_number(word):
        return float(value) == float(word)
    value, word = fold_group(value), fold_group(word)
    if value == word or {value, word} <= TRUE or {value, word} <= FALSE:
        return True
    short, long = sorted((value, word), key=len)
    return len(short) == 1 and long.isalpha() and long.startswith(short)
