import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from northstar import NorthStarRanker, NorthstarWarning, unfairness
from tests.workspace import applicants

PAST = applicants(200, seed=1)
X, Y, A = PAST[["score", "debt", "degree"]], PAST["hired"] == "yes", PAST[["gender", "age"]]
LEVELS = {"degree": ["bachelor", "master", "phd"]}


def ranker(**options):
    options = {"weights": "logistic", "alpha": 0.3, "levels": LEVELS} | options
    return NorthStarRanker({"score": "up", "debt": "down"}, **options)


def fitted(**options):
    return ranker(**options).fit(X, Y, sensitive_features=A)


@pytest.mark.filterwarnings("ignore::northstar.NorthstarWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([NorthStarRanker(weights=method) for method in ("logistic", "curves")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_series_of_settings_goes_by_its_names():
    weights = pd.Series({"degree": 0.1, "debt": 0.2, "score": 0.7})
    assert fitted(weights=weights).omega_ == pytest.approx([0.7, 0.2, 0.1])


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"weights": "equal", "penalty": "none"}, lambda gap, omega, rho: gap.mean(axis=1)),
        ({"penalty": "none"}, lambda gap, omega, rho: gap @ omega),
        ({}, lambda gap, omega, rho: gap @ (omega * (1 - rho))),
        ({"penalty": "squared"}, lambda gap, omega, rho: gap @ (omega * (1 - rho**2))),
        ({"metric": "euclidean"}, lambda gap, omega, rho: np.sqrt(gap**2 @ (omega * (1 - rho)))),
        (
            {"weights": {"score": 2, "debt": 1, "degree": 1}},
            lambda gap, omega, rho: gap @ ([0.5, 0.25, 0.25] * (1 - rho)),
        ),
    ],
)
def test_every_distance_in_the_paper(options, formula):
    oriented = np.column_stack([X["score"], -X["debt"], X["degree"].map(LEVELS["degree"].index)])
    gap = (oriented.max(axis=0) - oriented) / np.ptp(oriented, axis=0)
    default = fitted()
    assert fitted(**options).distance(X) == pytest.approx(
        formula(gap, default.omega_, default.rho_)
    )


def test_selection_prediction_and_new_labels_agree_on_the_history():
    model = fitted()
    assert model.select(X).sum() == 60
    assert model.select(X, seats=7).sum() == 7
    assert (model.select(X) == model.predict(X)).all()
    assert (model.select(X) == model.labels_).all()
    assert model.delta_ == pytest.approx(np.sort(model.distance(X))[59:61].mean())
    assert unfairness(model.orient(X), model.labels_).pairs_t == 0
    assert unfairness(model.orient(X), Y).pairs_t > 0
    assert fitted(alpha="historical").select(X).sum() == Y.sum()


def test_similarity_is_the_weighted_difference():
    model = fitted()
    one = X.iloc[[0]].assign(degree="bachelor")
    assert model.similarity(one, one.assign(degree="phd")) == pytest.approx([model.psi_[2]])
    assert model.similarity(X, X.iloc[[3]])[3] == 0


def test_arrays_and_frames_give_the_same_model():
    by_position = NorthStarRanker(
        ["up", "down", "up"], levels={2: LEVELS["degree"]}, weights="logistic"
    )
    by_position.fit(X.to_numpy(), Y.to_numpy(), sensitive_features=A.to_numpy())
    assert by_position.distance(X.to_numpy()).tolist() == fitted().distance(X).tolist()


def test_directions_are_inferred_by_default():
    model = NorthStarRanker(weights="equal").fit(X[["score", "debt"]], Y, sensitive_features=A)
    assert model.directions_ == ("up", "down")


def test_the_favourable_label_can_be_the_lesser():
    denied = np.where(Y, "no", "yes")
    model = ranker(pos_label="no").fit(X, denied, sensitive_features=A)
    assert ((model.predict(X) == "no") == fitted().predict(X)).all()
    assert ((model.decision_function(X) > 0) == (model.predict(X) == "yes")).all()
    with pytest.warns(NorthstarWarning, match='Taking "yes" as the favourable'):
        ranker().fit(X, PAST["hired"], sensitive_features=A)


def test_ties_follow_the_index_and_not_the_position():
    twins, model = X.iloc[[0] * 30].set_axis(PAST["id"][:30]), fitted()
    assert (model.rank(twins[::-1]) == model.rank(twins)[::-1]).all()


def test_clone_pickle_pipeline_and_cross_validation():
    model = fitted()
    assert (pickle.loads(pickle.dumps(model)).rank(X) == model.rank(X)).all()
    assert (clone(model).fit(X, Y, sensitive_features=A).psi_ == model.psi_).all()
    pipeline = make_pipeline(SimpleImputer().set_output(transform="pandas"), ranker(levels=None))
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            pipeline,
            X[["score", "debt"]],
            Y,
            params={"sensitive_features": A},
            scoring="roc_auc",
            return_estimator=True,
            cv=3,
        )
    assert found["test_score"].min() > 0.75
    assert all(each[-1].rho_.min() > 0 for each in found["estimator"])


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({"alpha": 1.5}, X, "'alpha' parameter"),
        ({"scales": {"scores": (0, 1)}}, X, 'Did you mean "score"'),
        ({}, X.assign(extra=1), 'directions must say .* for "extra"'),
        ({}, X.assign(degree="none"), "not one of"),
        ({"missing": {"debt": "worst"}}, X.assign(score=np.nan), '"score" holds NaN'),
        ({"weights": [1, -1, 1]}, X, "0 or more"),
    ],
)
def test_bad_arguments_are_named(options, data, message):
    with pytest.raises(ValueError, match=message):
        ranker(**options).fit(data, Y, sensitive_features=A)


def test_a_protected_column_is_refused_and_none_at_all_is_doubted():
    with pytest.raises(ValueError, match='"age" is protected'):
        NorthStarRanker().fit(PAST[["score", "age"]], Y, sensitive_features=A)
    with pytest.warns(NorthstarWarning, match="No sensitive_features"):
        ranker().fit(X, Y)


@pytest.mark.unpublished
def test_the_flow_and_the_estimator_decide_alike(office):
    office.edit('"logistic"', '"permutation"')
    office.run_one()
    history, cohort = office.table("history"), office.table("applications").set_index("id")
    model = ranker(weights="permutation")
    model.fit(history[X.columns], history["hired"] == "yes", sensitive_features=history[A.columns])
    stored = office.decisions().set_index("applicant_id").loc[cohort.index]
    assert stored["distance"].tolist() == model.distance(cohort[X.columns]).tolist()
    assert stored["rank"].tolist() == model.rank(cohort[X.columns]).tolist()


def test_the_library_loads_no_orchestrator_and_no_compiler():
    script = (
        "import sys; from northstar import NorthStarRanker, unfairness;"
        "unfairness([[1], [2]], [2, 1]);"
        "print({'prefect', 'great_expectations', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_an_index_in_another_order_is_warned_of_and_another_index_is_not():
    model, shuffled = fitted(), PAST.sample(frac=1, random_state=0)
    for name, call in {
        "y": lambda: ranker().fit(X, Y[shuffled.index], sensitive_features=A),
        "sensitive_features": lambda: ranker().fit(X, Y, sensitive_features=shuffled["age"]),
        "ids": lambda: model.rank(X, ids=shuffled["id"]),
        "outcome": lambda: unfairness(X[["score"]], shuffled["age"]),
    }.items():
        with pytest.warns(NorthstarWarning) as caught:
            call()
        assert f"pass {name}.loc[" in str(caught[0].message)
        assert caught[0].filename == __file__
    ranker().fit(X, Y.set_axis(PAST["id"]), sensitive_features=A.to_numpy())


@pytest.mark.parametrize("labels", [(1, 2), (2.0, 4.0)])
def test_a_greater_number_is_not_silently_the_favourable_label(labels):
    y = np.where(Y, *labels)
    with pytest.warns(NorthstarWarning) as caught:
        ranker().fit(X, y, sensitive_features=A)
    assert "as the favourable decision" in str(caught[0].message)
    assert ranker(pos_label=labels[0]).fit(X, y, sensitive_features=A).alpha_ == 0.3
