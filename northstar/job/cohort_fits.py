"""The model of each cohort: the shared one, or one with weights of its own."""

from dataclasses import dataclass, field, replace

import numpy as np

from northstar import tables
from northstar.cohorts.keys import CohortKey
from northstar.errors import DataError, PolicyError
from northstar.job.fit_history import Fitted, fit_history, stated_fit
from northstar.job.plan import OpenAttempt
from northstar.policy import Policy
from northstar.records.records import Validated, require_usable
from northstar.warning_kinds.rounds import SHARED_FIT

# With fewer past decisions of either kind, weights of its own would mostly be noise.
_FEWEST_OF_EACH = 20


@dataclass(frozen=True)
class CohortFits:
    """Fits each distinct model once. `history` is None for a policy that has none."""

    history: Validated | None
    stored: str | None = None  # an earlier fit, under the policy of the first cohort that is asked
    _shared: dict[str | None, Fitted | DataError] = field(default_factory=dict)

    def of(self, attempt: OpenAttempt) -> tuple[Fitted, list[Validated]]:
        """Return a cohort's model, and the history that it rests on."""
        policy, history = attempt.policy, self.history
        if policy.weights.method == "given" and not any(policy.stated_weights):
            raise PolicyError(
                f"{policy.where(f'cohorts.{attempt.run.cohort}')}: every weight is 0."
            )
        if history:
            require_usable(history)
        shared = self._shared_under(policy, attempt.run.policy_fingerprint)
        if history is None or not policy.weights.per_cohort:
            return shared, [history] if history else []
        own = self._own_part(attempt, history)
        n_selected = int((own.valid[policy.source.label] == policy.source.selected_label[1]).sum())
        n_refused = len(own.valid) - n_selected
        why = (
            f"its own has {n_selected:,} selected and {n_refused:,} refused, and it takes "
            f"{_FEWEST_OF_EACH} of each"
        )
        if min(n_selected, n_refused) >= _FEWEST_OF_EACH:
            try:
                fitted = fit_history(policy, own)
            except DataError:
                why = "no model can be fitted on its own"
            else:
                if fitted.model.weights.source != "equal_fallback":
                    del fitted.details[
                        tables.FITS
                    ]  # which later runs would take for the shared one
                    return fitted, [own]
                why = "in its own, the features predict past decisions no better than chance"
        return replace(shared, warnings=[*shared.warnings, SHARED_FIT(why=why)]), [history]

    def _shared_under(self, policy: Policy, key: str | None) -> Fitted:
        if key not in self._shared:
            stored = None if self._shared else self.stored
            try:
                self._shared[key] = (
                    fit_history(policy, self.history, stored)
                    if self.history
                    else stated_fit(policy)
                )
            except DataError as error:
                self._shared[key] = error
        if isinstance(found := self._shared[key], DataError):
            raise found
        return found

    def _own_part(self, attempt: OpenAttempt, history: Validated) -> Validated:
        policy, records = attempt.policy, history.records
        if (past := records.frame.get(policy.source.cohort)) is None or past.dtype != "category":
            raise DataError(
                f'{policy.where("weights")}: per_cohort needs the column "{policy.source.cohort}" '
                f'in table "{records.table}".'
            )
        is_named = [CohortKey(name) == attempt.run.key for name in past.cat.categories]
        rows = np.array([*is_named, False])[past.cat.codes]
        return replace(history, records=records.take(rows), is_valid=history.is_valid[rows])
