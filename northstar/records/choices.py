"""Turn people's choices, in any of their three shapes, into one application for each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar import limits
from northstar.arrays import Ints
from northstar.errors import DataError, RunWarning, did_you_mean
from northstar.files.numbers import NumberText
from northstar.policy import Policy
from northstar.records import columns
from northstar.records.choice_lists import ChoiceLists, UnclearListError
from northstar.records.column_reader import ColumnReader
from northstar.records.records import CHOICE_FAULT, PREFERENCE, ROW, Records, drop_repeats
from northstar.spelling import Scalar, find, fold, spell
from northstar.warehouse.sources import SourceTable
from northstar.warning_kinds.rounds import CHOICES_CLOSED_UP, RETIRED_CHOICE


class Fault(IntEnum):
    """What can be wrong with a choice. 0 is nothing."""

    UNKNOWN = 1
    NO_PREFERENCE = 2
    SHARED = 3
    TOO_MANY = 4
    FROZEN = 5
    TWO_FORMS = 6
    RETIRED = 7


PROBLEMS = {
    Fault.UNKNOWN: "names a programme that this round does not have, or can be read two ways",
    Fault.NO_PREFERENCE: "is missing, or is not a whole number from 1",
    Fault.SHARED: "is that of another of this person's choices too",
    Fault.TOO_MANY: f"is one of more than {limits.MAX_CHOICES} choices",
    Fault.FROZEN: "is that of another choice, which was frozen with the round",
    Fault.TWO_FORMS: "is on one of several records of this person, which disagree",
    Fault.RETIRED: "names a programme that is no longer offered, and there is no other choice",
}


@dataclass(frozen=True)
class Programmes:
    """The names that a choice may have."""

    known: Collection[str]
    retired: Collection[str]
    is_closed: bool  # False if [selection] gives seats to any other name too

    def allows(self, names: Collection[str]) -> list[bool]:
        known, retired = set(map(fold, self.known)), set(map(fold, self.retired))
        return [
            key not in retired and (key in known or not self.is_closed) for key in map(fold, names)
        ]

    def are_retired(self, names: Collection[str]) -> list[bool]:
        retired = set(map(fold, self.retired))
        return [fold(name) in retired for name in names]


def one_row_each(
    policy: Policy, table: SourceTable, programmes: Programmes
) -> tuple[SourceTable, Ints]:
    """Return a table with a row for each choice, and the source row that each comes from.

    Someone who chose nothing keeps one row, with no programme. A form that was sent again replaces
    the earlier one whole, so the old choices go before they are taken apart.
    """
    reader, cohort = ColumnReader(policy, table, None), policy.source.cohort or ""
    people = pd.DataFrame({ROW: np.arange(len(table.row_hash))})
    if (ids := reader.stored(policy.source.id)) is not None:
        people[policy.source.id] = columns.read_ids(ids)
    kept = drop_repeats(policy, people, table.row_hash.to_numpy(), reader.updated_at())[
        ROW
    ].to_numpy()

    lists = _lists(reader, kept, programmes)
    lists = pc.if_else(
        pc.equal(pc.list_value_length(lists), 0), pa.scalar([None], lists.type), lists
    )
    owners, names = pc.list_parent_indices(lists).to_numpy(), lists.flatten()
    place = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
    meant = columns.with_aliases(names, _aliases(policy, cohort), None)
    is_named = pc.not_equal(meant, "").fill_null(False).to_numpy(zero_copy_only=False)
    is_kept = is_named | ((place == 1) & (np.bincount(owners, is_named, len(kept)) == 0)[owners])
    rows = kept[owners[is_kept]]

    def spread(data: pa.Table) -> pa.Table:
        data = data.drop_columns([name for name in data.column_names if find(name, [cohort])])
        return data.take(rows).append_column(cohort, names.filter(is_kept))

    types = {name: kind for name, kind in table.types.items() if not find(name, [cohort])}
    spread_out = replace(
        table,
        types=types | dict.fromkeys([cohort, *(policy.source.choices or ())], "VARCHAR"),
        data=spread(table.data).append_column(PREFERENCE, pa.array(place[is_kept])),
        row_hash=table.row_hash.take(rows),
        whole=None if table.whole is None else spread(table.whole),
    )
    return spread_out, rows


def _lists(reader: ColumnReader, rows: Ints, programmes: Programmes) -> pa.Array:
    """Return a list of names for each of `rows`, with null for a gap."""
    policy, table, found = reader.policy, reader.table, []
    for name in policy.source.choices or ():
        stored = reader.stored(name)
        if stored is not None and len(policy.source.choices or ()) == 1:  # aliased name by name
            stored = table.data[find(name, table.data.column_names)].combine_chunks()
        is_list = stored is not None and (
            pa.types.is_list(stored.type) or pa.types.is_large_list(stored.type)
        )
        if stored is None or not (columns.is_scalar(stored) or is_list):
            raise DataError(
                f'{policy.where("source")}: table "{table.name}" has no column "{name}" that can '
                f"hold a choice.{did_you_mean(name, table.types) if stored is None else ''}"
            )
        if is_list:
            stored = pc.binary_join(stored.cast(pa.list_(pa.string())), ";")
        found.append(stored.take(rows))
    known = [*programmes.known, *programmes.retired, *_aliases(policy, policy.source.cohort or "")]
    if len(found) > 1:
        cells = [
            pa.array(columns.read_categories(each, _distinct(known))).cast(pa.string())
            for each in found
        ]
        by_row = np.arange(len(rows) * len(cells)).reshape(len(cells), -1).T.ravel()
        starts = np.arange(len(rows) + 1) * len(cells)
        return pa.LargeListArray.from_arrays(starts, pa.concat_arrays(cells).take(by_row))
    return _split(policy, found[0], known, is_closed=programmes.is_closed)


def _split(policy: Policy, cells: pa.Array, known: list[str], *, is_closed: bool) -> pa.Array:
    """Return the list in each cell. An alias for their column can stand for any one name."""
    column = (policy.source.choices or [""])[0]
    aliases = {} if find(column, [policy.source.cohort or ""]) else _aliases(policy, column)
    meanings = {name: spell(meant) or None for name, meant in aliases.items()}
    cells = cells.cast(pa.string()).fill_null("")
    splitter = ChoiceLists([*known, *aliases], cells.unique().to_pylist(), is_closed=is_closed)
    starts = np.arange(len(cells) + 1)
    if splitter.separators and not pc.any(pc.starts_with(cells, "[")).as_py():
        # Nearly every list is another, but they are made of few names, which are each read once.
        parts = pc.split_pattern_regex(cells, splitter.separators)
        cells, starts = parts.flatten(), parts.offsets.to_numpy()
    encoded = cells.dictionary_encode()
    distinct = encoded.dictionary.to_pylist()
    try:
        lists = [[meanings.get(n or "", n) for n in splitter.split(cell)] for cell in distinct]
    except UnclearListError as error:
        raise DataError(f'{policy.where("source")}: in the column "{column}", {error}') from None
    names = pa.array(lists, pa.large_list(pa.string())).take(encoded.indices)
    return pa.LargeListArray.from_arrays(names.offsets.take(starts), names.values)


def _aliases(policy: Policy, column: str) -> Mapping[str, Scalar]:
    return policy.aliases.get(find(column, policy.aliases) or "", {})


def _distinct(names: Collection[str]) -> list[str]:
    return list({fold(name): name for name in names}.values())


def add_preference(reader: ColumnReader) -> None:
    """Add the preferences as they are given; NaN where one is no whole number from 1."""
    name = reader.policy.source.preference or PREFERENCE
    if (stored := reader.stored(name)) is None:
        return
    if columns.is_text(stored):
        ordinal = pc.replace_substring_regex(stored, r"(?i)^\s*(\d+)(?:st|nd|rd|th|\.)\s*$", r"\1")
        stored = NumberText.of(ordinal).values(".")
    given = (
        columns.read_numbers(stored) if columns.is_number(stored) else np.full(len(stored), np.nan)
    )
    is_whole = (given >= 1) & (given < 2**31) & (np.floor(given) == given)
    reader.frame[PREFERENCE] = np.where(is_whole, given, np.nan)


def closed_up(
    policy: Policy, frame: pd.DataFrame, programmes: Programmes
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[RunWarning]]:
    """Drop repeated and retired choices, number the rest from 1, and mark those at fault.

    A choice at fault keeps its place, so that mending it moves no other. The second frame is for
    `Records.faulty_choices`.
    """
    who, cohort = policy.source.id, policy.source.cohort or ""
    is_read = {who, cohort, PREFERENCE} <= set(frame) and frame[cohort].dtype == "category"
    if not is_read:
        return frame, None, []
    person = pd.factorize(frame[who])[0]
    person = np.where(person < 0, -frame[ROW].to_numpy(), person)  # rows with no id are apart
    order = np.lexsort((frame[PREFERENCE], person))
    frame, person = frame.iloc[order], person[order]

    # A repeat is the same record again. Rows that differ in more are left to fail as such.
    codes = frame[cohort].cat.codes.to_numpy()
    is_twice = pd.DataFrame({"person": person, "code": codes}).duplicated(keep=False).to_numpy() & (
        codes >= 0
    )
    is_repeat = np.zeros(len(frame), dtype=bool)
    same = [name for name in frame if name not in (ROW, PREFERENCE) and frame[name].dtype != object]
    same += [ROW] if policy.source.choices else []
    is_repeat[is_twice] = frame[same][is_twice].duplicated().to_numpy()
    repeaters = person[is_repeat]
    # Whoever chose nothing else keeps the row, so that they still get an answer.
    is_retired = np.array([*programmes.are_retired(frame[cohort].cat.categories), False])
    is_gone = is_retired[codes]
    if (affected := np.unique(person[is_gone])).size:
        is_gone &= np.isin(person, person[~is_gone])
    is_kept = ~(is_repeat | is_gone)
    frame, person, codes = frame[is_kept], person[is_kept], codes[is_kept]

    given, is_next = (
        frame[PREFERENCE].to_numpy(),
        np.append(False, np.diff(person) == 0)[: len(person)],
    )
    is_same = is_next & np.append(False, np.diff(given) == 0)[: len(person)]
    steps, first = np.cumsum(~is_same), np.flatnonzero(~is_next)
    group = np.cumsum(~is_next) - 1
    place = np.where(np.isnan(given), np.nan, steps - steps[first][group] + 1)
    is_rival = is_same & np.append(False, np.diff(codes) != 0)[: len(person)]

    is_other_form = is_next & np.append(False, np.diff(frame[ROW]) != 0)[: len(person)]
    has_two_forms = np.isin(person, person[is_other_form] if policy.source.choices else [])

    allowed = np.array([*programmes.allows(frame[cohort].cat.categories), True])
    fault = np.select(
        [
            has_two_forms,
            is_retired[codes],
            ~allowed[codes],
            np.isnan(given),
            np.isin(steps, steps[is_rival]),
            np.bincount(group)[group] > limits.MAX_CHOICES,
        ],
        [
            Fault.TWO_FORMS,
            Fault.RETIRED,
            Fault.UNKNOWN,
            Fault.NO_PREFERENCE,
            Fault.SHARED,
            Fault.TOO_MANY,
        ],
    )
    is_faulty = (fault > 0) | (codes < 0)
    written_in = np.array(policy.source.choices or [cohort])
    at = np.nan_to_num(given[is_faulty], nan=1).astype(np.intp).clip(1, len(written_in)) - 1
    faulty = frame.assign(**{PREFERENCE: place})[is_faulty]
    faulty = faulty[[ROW, PREFERENCE]].assign(
        column=written_in[at], value=faulty[cohort].astype("str")
    )
    named = frame[cohort].mask(~allowed[codes]).cat.remove_unused_categories()
    frame = frame.assign(**{cohort: named, PREFERENCE: place, CHOICE_FAULT: fault.astype(np.int8)})
    is_moved = (place < given) & ~np.isin(
        person, person[np.isin(fault, (Fault.SHARED, Fault.NO_PREFERENCE, Fault.TWO_FORMS))]
    )
    notes = [RETIRED_CHOICE(n=len(affected))] if len(affected) else []
    if n_noted := len(np.union1d(repeaters, np.setdiff1d(person[is_moved], affected))):
        notes.append(CHOICES_CLOSED_UP(n=n_noted))
    return frame.sort_index(), faulty, notes


def as_written(records: Records) -> pd.DataFrame:
    """Return each record's choice as a `column` of the table and a `value`, if it is at fault."""
    assert records.faulty_choices is not None
    key = [ROW, PREFERENCE]
    return records.frame[key].merge(records.faulty_choices, "left", key, validate="many_to_one")
