"""The applications table, split into its cohorts."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from northstar import limits
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.gates import TINY_COHORT
from northstar.cohorts.keys import EVERYONE, CohortKey
from northstar.cohorts.state import CohortState
from northstar.errors import DataError, PolicyError, RunWarning, did_you_mean
from northstar.policy import Policy
from northstar.records.choices import Fault, Programmes
from northstar.records.reading import read_records
from northstar.records.records import CHOICE_FAULT, Records, fingerprints
from northstar.warehouse.sources import SourceTable
from northstar.warning_kinds import cohorts as cohort_warnings


@dataclass(frozen=True)
class Intake:
    """The applications of one night."""

    cohorts: dict[CohortKey, Records]
    without_cohort: Records | None  # those that name no cohort
    nobody: Records  # the same columns with no row
    n_forgotten: int  # records of erased people, which are in none of the above
    n_erased_elsewhere: int = 0  # new records in `cohorts` with an id that another cohort erased

    @property
    def n_applications(self) -> int:
        return sum(
            len(each.frame) for each in (*self.cohorts.values(), self.without_cohort) if each
        )

    def of(self, cohort: CohortKey) -> Records:
        return self.cohorts.get(cohort, self.nobody)

    def cohort_with_most_of(self, policy: Policy, ids: Collection[str]) -> CohortKey | None:
        """Return the cohort that has most of the ids, if one has over half."""
        if policy.source.id not in self.nobody.frame:
            return None
        counts = {
            key: int(each.frame[policy.source.id].drop_duplicates().isin(ids).sum())
            for key, each in self.cohorts.items()
        }
        home = max(counts, key=counts.__getitem__, default=None)
        return home if home and 2 * counts[home] > len(ids) else None

    def fingerprint(self, cohort: CohortKey) -> str:
        """Records with no cohort are listed with every cohort, so they count towards each hash."""
        return (self._fingerprints.get(cohort) or self.nobody.fingerprint()) + self._of_strays

    @cached_property
    def _fingerprints(self) -> dict[CohortKey, str]:
        return dict(zip(self.cohorts, fingerprints(list(self.cohorts.values())), strict=True))

    @cached_property
    def _of_strays(self) -> str:
        return f"+{self.without_cohort.fingerprint()}" if self.without_cohort else ""


def read_intake(
    policy: Policy,
    table: SourceTable,
    stored: Mapping[CohortKey, CohortState],
    forgotten: Forgotten,
    history: Records | None,
) -> Intake:
    """Read the applications. A cohort that is `stored` already keeps that spelling."""
    programmes = _programmes(policy, stored) if policy.has_choices else None
    applications = read_records(policy, table, [key.name for key in stored], history, programmes)
    if n_forgotten := int((is_erased := applications.are_of(policy, forgotten)).sum()):
        applications = applications.take(~is_erased)
    column, frame = policy.source.cohort, applications.frame
    nobody = applications.take(np.array([], dtype=np.intp))
    if column is None:
        return Intake({EVERYONE: applications}, None, nobody, n_forgotten)
    if column not in frame or not isinstance(frame[column].dtype, pd.CategoricalDtype):
        hint = did_you_mean(column, applications.stored_types) if column not in frame else ""
        raise DataError(
            f'{policy.where("source")}: table "{applications.table}" has no column "{column}" '
            f"that can name a cohort.{hint}"
        )
    groups = frame.groupby(column, observed=True).indices
    if len(groups) > limits.MAX_COHORTS:
        raise DataError(
            f'{policy.where("source")}: "{column}" makes {len(groups):,} cohorts, and the limit '
            f"is {limits.MAX_COHORTS:,}. Is it the right column?"
        )
    cohorts = {CohortKey(str(name)): applications.take(rows) for name, rows in groups.items()}
    if programmes:  # one that nobody chose is a part of the round too
        spelt = {key: key for key in (*map(CohortKey, programmes.known), *stored)}
        cohorts |= {
            key: nobody
            for name in programmes.known
            if (key := spelt[CohortKey(name)]) not in cohorts
        }
    without_cohort = replace(applications.take(frame[column].isna().to_numpy()), has_cohort=False)
    return Intake(
        cohorts, None if without_cohort.frame.empty else without_cohort, nobody, n_forgotten
    )


def _programmes(policy: Policy, stored: Mapping[CohortKey, CohortState]) -> Programmes:
    retired = {key for key, state in stored.items() if state.phase == "retired"}
    standing = [key.name for key, state in stored.items() if state.standing_run_id]
    is_final = any(state.is_final for state in stored.values())
    named = standing if is_final else [*standing, *policy.named_cohorts]
    if not (named or policy.selection.is_given):
        raise PolicyError(
            f"{policy.where('source')}: there are choices, and no programme has seats. Give each "
            "a [cohorts] section, or use `northstar load FILE --into capacities`."
        )
    return Programmes(
        known=[name for name in named if CohortKey(name) not in retired],
        retired=[key.name for key in retired],
        is_closed=is_final or not policy.selection.is_given,
    )


def intake_warnings(
    policy: Policy, intake: Intake, closed: Collection[CohortKey]
) -> list[RunWarning]:
    """Return the doubts about how the cohorts are named. Those that are `closed` are not ranked."""
    if policy.has_choices:  # where [selection] has seats, a slip makes a programme of its own
        return _tiny_warnings(intake, {*closed, *map(CohortKey, policy.named_cohorts)})
    known = {*intake.cohorts, *closed}
    warnings = [
        cohort_warnings.UNUSED_CAPACITY(
            cohort=name, hint=did_you_mean(name, map(str, intake.cohorts))
        )
        for name in policy.cohorts
        if CohortKey(name) not in known
    ]
    cohorts = intake.cohorts
    if len(cohorts) < 2:
        return warnings
    warnings += _tiny_warnings(intake, closed)
    if policy.source.id in intake.nobody.frame:
        ids = pd.concat(
            each.frame[policy.source.id].dropna().drop_duplicates() for each in cohorts.values()
        )
        if n_shared := ids[ids.duplicated()].nunique():
            warnings.append(cohort_warnings.ID_IN_SEVERAL_COHORTS(n=n_shared))
    return warnings


def _tiny_warnings(intake: Intake, spared: Collection[CohortKey]) -> list[RunWarning]:
    small = (key for key, each in intake.cohorts.items() if len(each.frame) < TINY_COHORT)
    if tiny := [key for key in small if key not in spared]:
        return [cohort_warnings.TINY_COHORT(n=len(tiny), size=TINY_COHORT, cohort=tiny[0])]
    return []


def unranked_warnings(
    policy: Policy, intake: Intake, retired: Iterable[CohortKey]
) -> list[RunWarning]:
    """Return what every run should say about the applications that no run decides on."""
    warnings = [
        cohort_warnings.RETIRED_COHORT(cohort=key, n=n)
        for key in sorted(retired)
        if (n := len(intake.of(key).frame))
    ]
    if intake.n_forgotten:
        warnings.append(cohort_warnings.FORGOTTEN_IN_SOURCE(n=intake.n_forgotten))
    if intake.n_erased_elsewhere:
        warnings.append(cohort_warnings.ERASED_ELSEWHERE(n=intake.n_erased_elsewhere))
    if intake.without_cohort is not None and policy.has_choices:
        frame = intake.without_cohort.frame
        n_retired = (frame[CHOICE_FAULT] == Fault.RETIRED).sum() if CHOICE_FAULT in frame else 0
        if n := len(frame) - int(n_retired):  # the others have a warning of their own
            warnings.append(cohort_warnings.NO_PROGRAMME(n=n))
    elif intake.without_cohort is not None:
        warnings.append(
            cohort_warnings.NO_COHORT(
                n=len(intake.without_cohort.frame), column=policy.source.cohort
            )
        )
    return warnings
