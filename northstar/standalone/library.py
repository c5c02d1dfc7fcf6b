"""`audit_decisions`, which is also the command `northstar audit`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.arrays import Flags, Ints
from northstar.audit.blind_spots import coverage
from northstar.audit.groups import default_bands, make_groupings
from northstar.audit.like_for_like import like_for_like
from northstar.audit.partition import Grouping
from northstar.audit.pooled import pooled_audit
from northstar.errors import DataError, RunWarning
from northstar.files.frames import frame_table
from northstar.files.reader import Options, read_file
from northstar.incumbents.audit import Features, audit_incumbent
from northstar.incumbents.direction import reversed_score
from northstar.incumbents.rows import incumbent_rows
from northstar.policy.sections import IncumbentRule, split_value
from northstar.records.grouping import Bands
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.spelling import spell
from northstar.standalone.audited import Audited
from northstar.standalone.question import Question, Valued
from northstar.standalone.reading import AuditedFile, read_audited_file
from northstar.warehouse.rows import from_frame
from northstar.warning_kinds.incumbents import (
    REPEATED_IDS,
    ROWS_WITHOUT_FEATURE,
    ROWS_WITHOUT_RESULT,
)


def audit_decisions(
    data: "pd.DataFrame | str | PathLike[str]",
    *,
    protected: str | Sequence[str],
    score: str | None = None,
    cutoff: float | None = None,
    alpha: float | None = None,
    decision: Valued | None = None,
    negative: Any = None,
    features: str | Sequence[str] | Mapping[str, Any] = (),
    outcome: Valued | None = None,
    cohort: str | None = None,
    id: str | None = None,
    count: str | None = None,
    rows_are_people: bool = False,
    options: Options | None = None,
) -> Audited:
    """Audit any system's scores or decisions: who was passed over, and how groups fared.

    Parameters
    ----------
    data : DataFrame or path
        One row for each applicant. A file can be any that `northstar load` reads.
    protected : str or list of str
        The columns whose groups are compared. "age:25,60" cuts a number into bands.
    score : str, optional
        The column of scores; "risk:down" if lower is better.
    cutoff, alpha : float, optional
        A score at least as good as `cutoff` is selected, or the best share `alpha`. With neither,
        a score that is better than the median.
    decision : str or tuple, optional
        In place of a score: "status=hired", or `("status", ["hired", "offered"])`.
    negative : value or list, optional
        The decisions that mean refused. Any other is then undecided, and left out.
    features : list or mapping, optional
        What makes someone more qualified: `["income:up", "debt:down"]`, or
        `{"income": "up", "degree": ["none", "master"]}`. Without them no pair is compared.
    outcome : str or tuple, optional
        A later outcome with its favourable value, as "repaid=yes". A blank is not known.
    cohort, id : str, optional
        The column of separate competitions, and that which names applicants in `passed_over`.
    count : str, optional
        In a table of counts, the column that says how many people a row stands for.
    rows_are_people : bool
        Take each row as one person, though the data looks like a table of counts.

    Examples
    --------
    >>> people = pd.DataFrame({"test": [9, 5, 7], "sex": ["f", "m", "m"], "hired": [0, 1, 1]})
    >>> found = audit_decisions(people, decision="hired=1", protected="sex", features="test:up")
    >>> found.passed_over[["applicant_id", "n_pairs", "other_id"]].values.tolist()
    [['1', 2, '2']]
    """
    question = Question.of(
        protected=protected, features=features, cohort=cohort, id=id, score=score, cutoff=cutoff,
        alpha=alpha, decision=decision, negative=negative, outcome=outcome, count=count,
        rows_are_people=rows_are_people,
    )  # fmt: skip
    options = options or Options()
    if isinstance(data, pd.DataFrame):
        source, table, notes = "The table", frame_table(data), []
    else:
        loaded = read_file(Path(data), options, question.wanted(options.decimal))
        source, table, notes = Path(data).name, loaded.table, loaded.notes
        del loaded
    file = read_audited_file(table, question, source, options.decimal)
    del table
    pa.default_memory_pool().release_unused()

    rule = question.rule
    audits = [_audit(file, source, name, rows) for name, rows in file.cohorts.items()]
    cohorts = [each.outcome for each in audits]
    n_selected, n = (
        sum(getattr(each.run, key) for each in cohorts) for key in ("n_selected", "n_ranked")
    )
    if not n:
        raise DataError(f'No row has a value of "{rule.column}", so there is nothing to audit.')
    if n_selected in (0, n):
        raise DataError(_one_class(file, n_selected))
    notices = [*_doubt_direction(file), *file.warnings]
    whole = _audit_whole(file, audits) if len(audits) > 1 else None
    path = None if isinstance(data, pd.DataFrame) else Path(data).absolute()
    notes = [*notes, *file.notes]
    return Audited(source, rule.column, _selection(rule), cohorts, notes, notices, path, whole)


@dataclass(frozen=True, repr=False)
class _AuditedCohort:
    outcome: Outcome
    rows: Ints  # of the file; those that have a result
    is_selected: Flags
    groupings: list[Grouping]


def _audit_whole(file: AuditedFile, audits: list[_AuditedCohort]) -> Outcome:
    """Pool the cohorts, since many small ones can hide a steady gap."""
    method, audited = file.results.rule.column, [each for each in audits if len(each.rows)]
    # A cohort that selects all or none would pass for one that treats its groups alike.
    telling = [
        (each.groupings, each.is_selected) for each in audited if 0 < each.is_selected.mean() < 1
    ]
    frames = {tables.POOLED_AUDIT: pooled_audit(telling)} if telling else {}
    if file.features:
        rows = np.concatenate([each.rows for each in audited])
        frames[tables.LIKE_FOR_LIKE] = like_for_like(
            file.features.oriented[rows],
            np.concatenate([each.is_selected for each in audited]),
            make_groupings(file.attributes, _bands(file), rows, rows[:0]),
            np.repeat(np.arange(len(audited)), [len(each.rows) for each in audited]),
        )
    details = {table: from_frame(frame.assign(method=method)) for table, frame in frames.items()}
    return Outcome(replace(audited[0].outcome.run, cohort=""), details)


def _bands(file: AuditedFile) -> list[Bands]:
    """Return the same bands for every cohort, so that they can be laid side by side."""
    return [
        cuts or default_bands(each) for each, cuts in zip(file.attributes, file.bands, strict=True)
    ]


def _doubt_direction(file: AuditedFile) -> list[RunWarning]:
    """Judge all cohorts at once: each alone may be too small to tell, or point astray by chance."""
    results = file.results
    scored = [rows[~np.isnan(results.value[rows])] for rows in file.cohorts.values()]
    cohorts = [
        (results.incumbent(results.rule.column, rows)[0], _features(file, rows))
        for rows in scored
        if len(rows) and not results.rule.decision
    ]
    return reversed_score(results.rule, cohorts)


def _features(file: AuditedFile, rows: Ints) -> Features | None:
    return file.features and replace(file.features, oriented=file.features.oriented[rows])


def _audit(file: AuditedFile, source: str, cohort: str, everyone: Ints) -> _AuditedCohort:
    """Audit one cohort. Rows with no score or decision are counted as a run counts quarantine."""
    results, method = file.results, file.results.rule.column
    is_blank = np.isnan(results.value[everyone])
    rows, aside = everyone[~is_blank], everyone[is_blank]
    run = RunSummary(
        run_id="", policy=source, cohort=cohort, status="succeeded", started_at=utc_now(),
        n_ranked=len(rows), n_quarantined=len(aside), n_selected=0,
    )  # fmt: skip
    if not len(rows):
        return _AuditedCohort(Outcome(run), rows, is_blank[:0], [])
    incumbent, warnings = results.incumbent(method, rows)
    is_selected = incumbent.scores.is_selected
    groupings = make_groupings(
        [each.take(everyone) for each in file.attributes],
        _bands(file),
        np.flatnonzero(~is_blank),
        np.flatnonzero(is_blank),
    )
    features = _features(file, rows)
    found = audit_incumbent(incumbent, features, groupings, len(file.cohorts))

    for grouping in (each for each in groupings if not each.is_intersection):
        warnings += coverage(grouping, is_selected, has_policy=False).warnings
    n_paired = found.audit.by_decision.n if found.audit else 0
    warnings += [
        *found.warnings,
        *_left_out(method, len(aside), len(rows) - n_paired if features else 0),
    ]
    ids = file.ids.take(rows)
    n_repeats = len(ids) - ids.null_count - len(ids.drop_null().unique())
    if n_repeats and not file.is_counted:
        warnings.append(REPEATED_IDS(n=n_repeats))
    details = incumbent_rows(method, found, ids, file.rows[rows] + 1)
    details[tables.WARNINGS] = pa.Table.from_pylist(list(map(vars, warnings)))
    outcome = Outcome(replace(run, n_selected=int(is_selected.sum())), details)
    return _AuditedCohort(outcome, rows, is_selected, groupings)


def _left_out(column: str, n_aside: int, n_unpaired: int) -> Iterator[RunWarning]:
    if n_aside:
        yield ROWS_WITHOUT_RESULT(n=n_aside, name=column)
    if n_unpaired:
        yield ROWS_WITHOUT_FEATURE(n=n_unpaired)


def _selection(rule: IncumbentRule) -> str:
    """Say who counts as selected."""
    if rule.decision:
        return f"{rule.column} is {str(split_value(rule.decision)[1]).replace(',', ' or ')}"
    more = "lower" if rule.is_down else "higher"
    if rule.cutoff is not None:
        return f"{rule.column} is {spell(rule.cutoff)} or {more}"
    if rule.alpha is not None:
        return f"{rule.column} is among the {more[:-1]}st {100 * rule.alpha:g}%"
    return f"{rule.column} is {more} than its median"


def _one_class(file: AuditedFile, n_selected: int) -> str:
    rule, value = file.results.rule, file.results.value
    low, high = sorted(np.array([np.nanmin(value), np.nanmax(value)]) * (-1 if rule.is_down else 1))
    span = "" if rule.decision else f" The scores run from {low + 0:g} to {high + 0:g}."
    blanks = ""
    if rule.decision and np.isnan(value).any():
        blanks = ' If a blank means refused, say so with --negative "".'
    who = "Everyone" if n_selected else "Nobody"
    return (
        f"{who} is selected if that means that {_selection(rule)}. With one class of decisions "
        f"there is nothing to compare.{span}{blanks}"
    )
