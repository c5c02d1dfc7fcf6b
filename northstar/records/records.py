"""Records between the pull and the ranking: read, deduplicated, then validated."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_object_dtype

from northstar.arrays import Flags, Ints
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.terms import COST, FAILED_RULE
from northstar.errors import DataError, RunWarning
from northstar.files.numbers import Decimal
from northstar.files.ranges import Units
from northstar.policy import Policy
from northstar.threads import FEW_ROWS
from northstar.warehouse.sources import SourceName

ROW = "(source row)"
_READ_BY = " (read by "
IS_TOO_FINE = "(cost is too fine)"
PREFERENCE, CHOICE_FAULT = "(preference)", "(fault of the choice)"


def as_text(column: str) -> str:
    """Return the name of the frame's column that holds the text a number was read from."""
    return f"{column} (as text)"


def as_audited(column: str) -> str:
    """Return the name of the frame's column that holds an incumbent's column, as it is stored."""
    return f"{column} (audited)"


def as_verdict(rule: str) -> str:
    """Return the name of the frame's column that holds a rule's result: 1, 0 or NaN."""
    return f"{rule} (rule)"


def as_input(rule: str, column: str) -> str:
    """Return the name of the frame's column that holds what a rule was given of a column."""
    return f"{column}{_READ_BY}{rule})"


def inputs_among(rule: str, names: Iterable[str]) -> dict[str, str]:
    """Return those of `names` that `as_input` gave for a rule, each by its column's own name."""
    end = as_input(rule, "")
    return {name.removesuffix(end): name for name in names if name.endswith(end)}


@dataclass(frozen=True)
class Records:
    """A source table, or a cohort of it, in the policy's terms."""

    source: SourceName
    table: str
    frame: pd.DataFrame = field(repr=False)
    stored_types: Mapping[str, str]
    decimals: Mapping[str, Decimal | None]  # for each column of numbers that was stored as text
    units: Mapping[str, Units] = field(default_factory=dict)  # of the features that have ranges
    # In a round, the whole table's choices that are at fault: see `choices.as_written`.
    faulty_choices: pd.DataFrame | None = field(default=None, repr=False)
    n_undecided: int = 0
    n_ineligible: int | None = None  # rows of a history that are left out, as they fail a rule
    warnings: tuple[RunWarning, ...] = ()  # doubts about how the whole table was read
    has_cohort: bool = True  # False for the applications that name none
    as_stored: pa.Table | None = field(default=None, repr=False)  # for the user's own suite
    # What each expression was given of the applications, for `check` and `preview` to show.
    given: pa.Table | None = field(default=None, repr=False)

    def take(self, rows: Ints | Flags) -> Self:
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        stored, given = (
            None if each is None else each.take(places) for each in (self.as_stored, self.given)
        )
        frame = self.frame.iloc[places].reset_index(drop=True)
        return replace(self, frame=frame, as_stored=stored, given=given)

    def without_cost(self) -> Self:
        """Return the records for a cohort with no budget, in which a cost plays no part."""
        if COST not in self.frame:
            return self
        return replace(self, frame=self.frame.drop(columns=[COST, IS_TOO_FINE]))

    def rows_of(self, policy: Policy, ids: pa.Array | pa.ChunkedArray) -> Ints:
        """Return the first row that has each id, or -1 where none has."""
        present = pa.array(self.frame[policy.source.id], pa.string(), from_pandas=True)
        rows: Ints = pc.index_in(ids, present).fill_null(-1).to_numpy()
        return rows

    def are_of(self, policy: Policy, forgotten: Forgotten) -> Flags:
        """Mark the records of erased people."""
        if policy.source.id not in self.frame:
            return np.zeros(len(self.frame), dtype=bool)
        # In a round, an id is the same person in every programme.
        cohorts = None if policy.has_choices else self.frame.get(policy.source.cohort)
        return forgotten.among(self.frame[policy.source.id], cohorts)

    def unnamed(self, policy: Policy, forgotten: Forgotten) -> Self:
        """Return the records without erased people's ids, so that no result names them again."""
        if not (is_erased := self.are_of(policy, forgotten)).any():
            return self
        ids = self.frame[policy.source.id].mask(is_erased)
        return replace(self, frame=self.frame.assign(**{policy.source.id: ids}))

    def fingerprint(self) -> str:
        """Return a hash of the records that is the same in any row order."""
        return _fingerprint(self, _row_hashes(self.frame))


def fingerprints(cohorts: Sequence[Records]) -> list[str]:
    """Return the fingerprint of each cohort of one table, hashing their rows in one go."""
    frames = [each.frame for each in cohorts]
    # How any other type is hashed can depend on whether the rest of the column has a blank.
    is_plain = len(frames) > 1 and all(
        isinstance(kind, pd.CategoricalDtype | pd.StringDtype)
        or (isinstance(kind, np.dtype) and kind.kind != "O")
        or _is_input(name)
        for name, kind in frames[0].dtypes.items()
    )
    if not is_plain or sum(map(len, frames)) > FEW_ROWS * len(frames):
        return [each.fingerprint() for each in cohorts]
    hashes = _row_hashes(pd.concat(frames, ignore_index=True))
    return list(
        map(_fingerprint, cohorts, np.split(hashes, np.cumsum(list(map(len, frames[:-1])))))
    )


def _as_text(column: pd.Series) -> pd.Categorical:
    encoded = pa.chunked_array(pa.array(column)).combine_chunks()
    if pa.types.is_nested(encoded.type):
        return pd.Categorical(list(map(str, encoded.to_pylist())))
    encoded = encoded.cast(pa.string()).dictionary_encode()
    codes = encoded.indices.fill_null(-1).to_numpy()
    return pd.Categorical.from_codes(codes, pd.Index(encoded.dictionary.to_pylist(), dtype="str"))


def _is_input(column: object) -> bool:
    return _READ_BY in str(column)


def _row_hashes(frame: pd.DataFrame) -> Ints:
    frame = frame.drop(columns=ROW)
    if frame.empty:
        return np.empty(0, dtype=np.uint64)
    frame = frame.astype({name: "str" for name in frame if is_object_dtype(frame[name])})
    for name in filter(_is_input, frame):  # as text, which hashes alike with or without a blank
        frame[name] = _as_text(frame[name])
    hashes: Ints = pd.util.hash_pandas_object(frame, index=False, categorize=False).to_numpy()
    return hashes


def _fingerprint(records: Records, row_hashes: Ints) -> str:
    columns = [name for name in records.frame.columns.tolist() if name != ROW]
    left_out = [records.n_undecided, *filter(None, [records.n_ineligible])]
    digest = hashlib.sha256(repr([*columns, *left_out]).encode())
    digest.update(np.sort(row_hashes).tobytes())
    return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Validated:
    """Records with the verdict of their expectations."""

    records: Records
    is_valid: Flags = field(repr=False)
    n_quarantined: int  # applicants, of whom one can have several rows
    quarantine: pa.Table = field(repr=False)
    checks: pa.Table = field(repr=False)
    failure: str | None  # why the records cannot be used at all
    doubts: tuple[RunWarning, ...] = ()  # unmet expectations that are only to warn

    @property
    def is_ineligible(self) -> Flags:
        """Mark the valid records that fail a rule of eligibility."""
        if (failed := self.records.frame.get(FAILED_RULE)) is None:
            return np.zeros(len(self.is_valid), dtype=bool)
        is_ineligible: Flags = self.is_valid & (failed.to_numpy() > 0)
        return is_ineligible

    @property
    def valid(self) -> pd.DataFrame:
        return self.records.frame if self.is_valid.all() else self.records.frame[self.is_valid]


def key_columns(policy: Policy, frame: pd.DataFrame) -> list[str]:
    """Return the columns that identify an application. One person may apply to two cohorts."""
    source = policy.source
    if source.id not in frame:
        return []
    return [source.id, source.cohort] if source.cohort and source.cohort in frame else [source.id]


def drop_repeats(
    policy: Policy, frame: pd.DataFrame, row_hash: Ints, updated_at: pd.Series | None
) -> pd.DataFrame:
    """Drop exact repeats and superseded rows. Rows that still share an id disagree.

    A row with no time of update cannot be shown to be older, so it stays.
    """
    key = key_columns(policy, frame)
    if not key:
        return frame
    shared = frame.loc[frame.duplicated(key, keep=False) & frame[key[0]].notna()]
    if shared.empty:
        return frame
    # The hash covers the columns that were not pulled; the rest is compared outright.
    compared = shared[[name for name in shared if not is_object_dtype(shared[name])]]
    is_dropped = compared.assign(**{ROW: row_hash[shared.index]}).duplicated()
    if updated_at is not None:
        moment = updated_at[shared.index]
        groups = moment.groupby([shared[name] for name in key], dropna=False, observed=True)
        is_dropped |= moment < groups.transform("max")
    return frame.drop(index=shared.index[is_dropped])


def require_usable(*validated: Validated) -> None:
    """Raise if any of the records cannot be used at all."""
    if failures := [each.failure for each in validated if each.failure]:
        raise DataError("\n".join(dict.fromkeys(failures)))
