"""Everything that is learnt from the history, once for all cohorts."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.arrays import Floats, Ints
from northstar.audit.baselines import Baseline, fit_baselines
from northstar.audit.drift import Histogram, histogram
from northstar.audit.like_for_like import like_for_like
from northstar.audit.partition import Grouping
from northstar.audit.scores import Scores, audit_scores
from northstar.dominance.pairs import Qualifications
from northstar.errors import RunWarning
from northstar.job.stored_fit import as_json, from_json
from northstar.policy import Policy
from northstar.ranking.inputs import lottery_ids
from northstar.ranking.model import History, Model, Recipe
from northstar.ranking.scaling import FeatureRule
from northstar.ranking.selection import draw_lots, order_of
from northstar.records.applicants import attributes_of, quarantined_rows, text_array, values_of
from northstar.records.grouping import Bands, code_warnings, groupings_of, usual_bands
from northstar.records.odd_values import odd_history, usual_values
from northstar.records.records import ROW, Validated, require_usable
from northstar.tables import Table
from northstar.warehouse.rows import audit_rows, from_frame
from northstar.warning_kinds.groups import UNKNOWN_PROTECTED_LEVEL
from northstar.warning_kinds.history import (
    NO_BASELINES,
    NO_REFUSALS,
    SEVERAL_NEGATIVE_LABELS,
    UNSCORED_FEATURE,
)

HISTORICAL = "historical_decisions"


@dataclass(frozen=True)
class Fitted:
    """The model, the baselines, and what the cohorts are compared with."""

    model: Model
    baselines: list[Baseline]
    historical_alpha: Fraction
    one_sided: str | None  # why that share tells nothing, if it does not
    bands: list[Bands]  # for each protected attribute
    histograms: list[Histogram]  # for each feature, like the next
    usual: list[Floats] = field(repr=False)
    details: dict[Table, pa.Table] = field(repr=False)  # the audit of the historical decisions
    warnings: list[RunWarning]


def stated_fit(policy: Policy) -> Fitted:
    """Return what takes the place of a fit under a policy with no history: its own formula."""
    model = recipe_of(policy).state([len(each.levels or ()) for each in policy.features.values()])
    return Fitted(
        model=model,
        baselines=[],
        historical_alpha=Fraction(0),
        one_sided=None,
        bands=[None] * len(policy.protected),
        histograms=[],
        usual=list(np.column_stack([model.scale.low, model.scale.high])),
        details={},
        warnings=[],
    )


def fit_history(policy: Policy, history: Validated, stored: str | None = None) -> Fitted:
    """Fit on the valid history, unless an earlier run has `stored` the fit of the same one."""
    require_usable(history)
    fitted = _reused(stored) if stored else None
    if fitted is None:
        fitted = _fit(policy, history)
        plain = vars(fitted) | {"details": {t.name: rows for t, rows in fitted.details.items()}}
        fitted.details[tables.FITS] = pa.table({"fit": [as_json(plain)]})
    if policy.history.relabel:  # which names people, so it is no part of what is stored
        fitted.details[tables.HISTORY_LABELS] = _relabel(policy, fitted.model, history)
    return fitted


def _reused(stored: str) -> Fitted | None:
    try:
        plain = from_json(stored)
        details = {tables.TABLES[name]: rows for name, rows in plain["details"].items()}
        return Fitted(**plain | {"details": details})
    except (KeyError, TypeError, ValueError):  # damaged, so it is made again
        return None


def _past_cohorts(policy: Policy, history: Validated) -> Ints | None:
    cohort, frame = policy.source.cohort, history.records.frame
    return pd.factorize(frame[cohort])[0][history.is_valid] if cohort and cohort in frame else None


def _fit(policy: Policy, history: Validated) -> Fitted:
    """Fit ω and ρ̃ and the baselines, and audit the history's own decisions."""
    past_rows = history_of(policy, history)
    values, labels, attributes = past_rows.values, past_rows.labels, past_rows.attributes
    bands, past = usual_bands(attributes), _past_cohorts(policy, history)

    def describe() -> tuple[list[Grouping], list[Histogram], list[Floats], list[RunWarning]]:
        everyone, rows = (
            attributes_of(policy, history.records.frame),
            np.flatnonzero(history.is_valid),
        )
        return (
            groupings_of(policy, everyone, rows, quarantined_rows(policy, history), bands),
            list(map(histogram, values.T)),
            usual_values(policy, values),
            list(odd_history(policy, values)),
        )

    with ThreadPoolExecutor(1) as pool:  # no one of these keeps two cores busy
        describing = pool.submit(describe)
        model = recipe_of(policy).fit(past_rows)
        fitting = pool.submit(
            fit_baselines, model.scale.straight.capped(values), labels, attributes
        )
        groupings, histograms, usual, odd = describing.result()
        qualifications = Qualifications(model.scale.orient(values), model.psi > 0, past)
        details = audit_rows(audit_scores(Scores(HISTORICAL, labels), qualifications, groupings))
        if groupings:
            gaps = like_for_like(model.scale.orient(values), labels, groupings, past)
            details[tables.LIKE_FOR_LIKE] = from_frame(gaps.assign(method=HISTORICAL))
        baselines = fitting.result()
    doubts = []
    if labels.all() and history.records.n_undecided:
        doubts.append(NO_REFUSALS(label=policy.source.label, n=history.records.n_undecided))
    one_sided = doubts[0].message if doubts else None
    doubts += [*code_warnings(policy, attributes), *odd]
    return Fitted(
        model=model,
        baselines=baselines,
        historical_alpha=Fraction(int(labels.sum()), len(labels)),
        one_sided=one_sided,
        bands=bands,
        histograms=histograms,
        usual=usual,
        details=details,
        warnings=[
            *doubts,
            *model.notices,
            *_unweighted(model),
            *_warnings(policy, history, baselines),
        ],
    )


def history_of(policy: Policy, history: Validated) -> History:
    """Return the valid history as the method takes it."""
    require_usable(history)
    frame, rows = history.records.frame, np.flatnonzero(history.is_valid)
    label, positive = policy.source.selected_label
    labels = (frame[label] == positive).to_numpy()[rows]
    attributes = [each.take(rows) for each in attributes_of(policy, frame)]
    return History(values_of(policy, frame, rows), labels, attributes)


def recipe_of(policy: Policy) -> Recipe:
    """Return what the policy says about the fit."""
    rules = [
        FeatureRule(
            name,
            direction=feature.direction or "up",
            missing=feature.missing,
            scale=(feature.scale[0], feature.scale[1]) if feature.scale else None,
            has_levels=feature.levels is not None,
            curve=feature.points,
        )
        for name, feature in policy.features.items()
    ]
    return Recipe(
        rules,
        method=policy.weights.method,
        scoring=policy.weights.scoring,
        given=policy.stated_weights,
        penalty=policy.distance.penalty,
        metric=policy.distance.metric,
        seed=policy.selection.seed,
    )


def _relabel(policy: Policy, model: Model, history: Validated) -> pa.Table:
    source, frame, decided = policy.source, history.valid, history_of(policy, history)
    values, labels, past = decided.values, decided.labels, _past_cohorts(policy, history)
    has_ids = source.id in frame and frame[source.id].notna().all()
    is_selected = np.zeros(len(labels), dtype=bool)
    cohorts = np.zeros(len(labels)) if past is None else past
    for rows in pd.Series(cohorts).groupby(cohorts).indices.values():
        ids = frame[source.id].iloc[rows] if has_ids else None
        names = lottery_ids(None, values[rows][:, model.psi > 0], ids)
        tickets = draw_lots(names, seed=policy.selection.seed, cohort="history")
        capacity = Capacity(seats=int(labels[rows].sum()), ties=policy.selection.ties)
        is_selected[rows] = capacity.allocate(order_of(model, values[rows], tickets)).is_selected
    named = {"applicant_id": source.id, "past_cohort": source.cohort}
    return pa.table(
        {name: text_array(frame[column]) for name, column in named.items() if column in frame}
        | {
            "source_row": frame[ROW],
            "distance": model.distance(values),
            "was_selected": labels,
            "is_selected": is_selected,
        }
    )


def _unweighted(model: Model) -> list[RunWarning]:
    is_learnt = model.weights.source != "given"
    return [
        UNSCORED_FEATURE(name=name)
        for name, is_constant, omega in zip(
            model.features, model.scale.is_constant, model.weights.omega, strict=True
        )
        if is_learnt and not (is_constant or omega)
    ]


def _warnings(policy: Policy, history: Validated, baselines: list[Baseline]) -> list[RunWarning]:
    warnings = []
    source, frame = policy.source, history.valid
    if not baselines:
        warnings.append(NO_BASELINES())
    n_other = frame[source.label].nunique() - 1
    if n_other > 1 and source.negative is None:
        warnings.append(SEVERAL_NEGATIVE_LABELS(label=source.label, n=n_other))
    for name, attribute in policy.protected.items():
        column = frame[name]
        if attribute.levels and (n := int((column.cat.codes >= len(attribute.levels)).sum())):
            warnings.append(UNKNOWN_PROTECTED_LEVEL(name=name, n=n))
    return warnings
