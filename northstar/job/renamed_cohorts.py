"""Follow erased people into a cohort that is theirs under a new name.

An id is unique only within a cohort, and nothing but its hash is left of the erased. So a cohort is
known by the others who were in it: next year's has other people, even under the same ids.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from northstar import tables
from northstar.cohorts.forgotten import Forgotten, caseless_hashes
from northstar.cohorts.keys import NO_COHORT, CohortKey
from northstar.policy import Policy
from northstar.records.intake import Intake
from northstar.records.records import Records
from northstar.runs import answers
from northstar.warehouse.results import Results, open_results

_FEWEST_TO_TELL = 2


@dataclass(frozen=True)
class Reappeared:
    """The erased ids that are about to get a decision in another cohort."""

    renamed: Forgotten  # those who came with their cohort, by its new name
    n_others: int  # the records of the rest, who are taken for other people


def find_reappeared(
    policy: Policy, erased: Forgotten, intake: Intake, history: Records | None
) -> Reappeared:
    """Look at an intake from which the erased are left out under their cohorts' known names."""
    renamed, n_others, id_column = dict[CohortKey, set[int]](), 0, policy.source.id
    if policy.has_choices or not erased.hashes or id_column not in intake.nobody.frame:
        return Reappeared(Forgotten(), 0)  # in a round, the erased are out of every programme
    past = history.frame.get(policy.source.cohort, pd.Series()) if history else pd.Series()
    named = {NO_COHORT, *intake.cohorts, *map(CohortKey, past.dropna().unique())}
    for key, records in intake.cohorts.items():
        ids = records.frame[id_column].dropna()
        if (ids := ids[erased.among(ids)]).empty:
            continue
        with open_results(policy) as results:
            ids = ids[~ids.isin(_decided_in(results, key))]
            for old, hashes in erased.hashes.items():
                is_theirs = Forgotten({old: hashes}).among(ids)
                if is_theirs.any() and _is_renamed(results, policy, old, records, old in named):
                    renamed.setdefault(key, set()).update(caseless_hashes(ids[is_theirs]).tolist())
                    ids = ids[~is_theirs]
        n_others += len(ids)
    return Reappeared(Forgotten(renamed), n_others)


def _decided_in(results: Results, cohort: CohortKey) -> list[str]:
    if (run := results.standing().get(cohort)) is None:
        return []
    decided = answers(results.read(run, [tables.DECISIONS, tables.INELIGIBLE]))
    return list(decided["applicant_id"].to_pylist())


def _is_renamed(
    results: Results, policy: Policy, old: CohortKey, records: Records, is_still_named: bool
) -> bool:
    """Say whether `records` are those of the cohort `old`, by its last ranking."""
    if not (states := results.ledger.states()):
        return not is_still_named  # before the first run, it can be of no earlier year
    name = states[old].key.name if old in states else old.name
    if not (runs := results.runs(tables.RUNS, "cohort = ? AND status = 'succeeded'", name)):
        return False
    last = next((run for run in reversed(runs) if run.can_stand), runs[-1])
    rows = results.read(last, [tables.FEATURE_VALUES])[tables.FEATURE_VALUES].to_pandas()
    rows["value"] = rows["value"].mask(rows["is_imputed"])
    then = rows.pivot(index="applicant_id", columns="feature", values="value")
    now = _feature_values(policy, records)
    shared = sorted({*then.columns} & {*now.columns})
    return bool(shared) and _are_mostly_among(then[shared], now[shared])


def _feature_values(policy: Policy, records: Records) -> pd.DataFrame:
    """Return by id the features that can be read, as they would be stored."""
    frame = records.frame.drop_duplicates(policy.source.id).set_index(policy.source.id)
    features = frame.filter(list(policy.features))
    levels = features.select_dtypes("category")
    places = {name: levels[name].cat.codes.replace(-1, np.nan) for name in levels}
    return features.select_dtypes(np.float64).assign(**places)


def _are_mostly_among(then: pd.DataFrame, now: pd.DataFrame) -> bool:
    """Say whether over half have kept their values, leaving aside as many as chance would match."""
    before, after = (
        pd.util.hash_pandas_object(each.astype(np.float64).round(6).fillna(np.inf), index=False)
        for each in (then, now)
    )
    by_chance = (before.value_counts(normalize=True) * after.value_counts(normalize=True)).sum()
    both = before.index.intersection(after.index)
    n_same = int((before[both] == after[both]).sum())
    return n_same >= _FEWEST_TO_TELL and bool(n_same / len(before) > (1 + by_chance) / 2)
