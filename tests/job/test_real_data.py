"""The real flow, on a real Prefect server, against a plain computation of the same."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from northstar_flows.score_cohorts import score_cohorts
from tests import plain
from tests.requirements import ROOT, shared
from tests.workspace import Workspace

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("prefect_api"),
    pytest.mark.unpublished,
    pytest.mark.no_shortcuts,
]


def check_against_plain(
    space, cohort_name, past, new, was_selected, protected, alpha, past_cohorts=None
):
    """`past` and `new` hold the features with higher better; `protected` has both sets' rows."""

    def stored(table):
        return space.table(f"current_{table}").query(
            "cohort == @name", local_dict={"name": cohort_name}
        )

    weights = stored("weights").set_index("feature").loc[past.columns]
    rho = [
        max(plain.association(past[f], protected.loc["past"][a]) for a in protected) for f in past
    ]
    assert weights["rho"].tolist() == pytest.approx(rho, abs=1e-12)
    assert weights["omega"].sum() == pytest.approx(1)
    psi = (weights["omega"] * (1 - np.array(rho))).to_numpy()

    def scaled(frame):
        return ((frame - past.min()) / (past.max() - past.min())).clip(0, 1).to_numpy()

    decisions = stored("decisions").set_index("applicant_id").loc[new.index]
    assert decisions["distance"].tolist() == pytest.approx((1 - scaled(new)) @ psi, abs=1e-11)
    seats = math.ceil(alpha * len(new))
    assert sorted(decisions["rank"]) == list(range(1, len(new) + 1))
    assert (decisions["is_selected"] == (decisions["rank"] <= seats)).all()

    dummies = pd.get_dummies(protected, dtype=float)
    scores = {"northstar": -decisions["rank"].to_numpy()}
    for method, seen in (("logreg_all", dummies), ("logreg_ftu", dummies[[]])):
        model = LogisticRegression().fit(np.hstack([scaled(past), seen.loc["past"]]), was_selected)
        scores[method] = (np.hstack([scaled(new), seen.loc["new"]]) * model.coef_).sum(axis=1)
    expected = {}
    for method, score in scores.items():
        expected[method, "ranking"] = plain.passed_over(new, score, psi)
        expected[method, "decision"] = plain.passed_over(new, score >= np.sort(score)[-seats], psi)
    rounds = past.groupby(np.zeros(len(past)) if past_cohorts is None else past_cohorts).indices
    counts = [
        plain.passed_over(past.iloc[rows], was_selected.iloc[rows], psi) for rows in rounds.values()
    ]
    for basis in ("ranking", "decision"):
        expected["historical_decisions", basis] = np.concatenate(counts)

    audit = stored("unfairness_audit").set_index(["method", "basis"])
    assert len(audit) == len(expected)
    for key, counts in expected.items():
        found = audit.loc[key, ["n", "n_unfair", "share_s", "pairs_t"]].tolist()
        assert found == [len(counts), (counts > 0).sum(), (counts > 0).mean(), counts.sum()], key
    assert audit.loc["northstar", "pairs_t"].tolist() == [0, 0]
    return audit["pairs_t"]


def both(past, new):
    return pd.concat({"past": past, "new": new})


def test_boston_mortgages(tmp_path):
    frame = pd.read_csv(shared("boston_hmda.csv"), dtype={"rownames": str})
    lines = (ROOT / "examples" / "boston_hmda.toml").read_text().splitlines()
    space = Workspace(tmp_path, "\n".join(line for line in lines if not line.startswith("scale")))
    space.put("history", frame[:1800])
    space.put("applications", frame[1800:].drop(columns="deny"))
    (run,) = score_cohorts(space.path)

    frame = frame.set_index("rownames")
    oriented = (-frame[["pirat", "hirat", "lvrat", "chist", "mhist"]]).join(
        (frame[["phist", "insurance"]] == "no") * 1
    )
    approved, protected = frame["deny"][:1800] == "no", frame[["afam", "single"]]
    alpha = Fraction(int(approved.sum()), 1800)
    pairs = check_against_plain(
        space,
        "all",
        oriented[:1800],
        oriented[1800:],
        approved,
        both(protected[:1800], protected[1800:]),
        alpha,
    )
    assert pairs["logreg_all", "ranking"] > 0
    assert (run.weights_source, run.n_ranked) == ("permutation", 580)
    assert "squeezed_feature" in space.warnings()


def test_loans_with_blanks(tmp_path):
    space = Workspace(
        tmp_path,
        """
        name = "loans"
        database = "loans.duckdb"
        source = { id = "Loan_ID", label = "Loan_Status", positive = "Y" }
        selection.alpha = 0.55
        features.income = { sql = "ApplicantIncome + CoapplicantIncome", direction = "up" }
        features.LoanAmount = { direction = "down", missing = "quarantine" }
        features.Credit_History = { direction = "up", missing = "worst" }
        features.Loan_Amount_Term = { direction = "down", missing = "median" }
        protected = { Gender = {}, Married = {} }
        """,
    )
    frames = []
    for into, name in (("history", "loans_history.csv"), ("applications", "loans_new.csv")):
        assert space.cli("load", shared(name), "--into", into).code == 0
        frames.append(pd.read_csv(shared(name), index_col="Loan_ID").dropna(subset="LoanAmount"))
    (run,) = score_cohorts(space.path)

    past, new = (
        pd.DataFrame(
            {
                "income": frame["ApplicantIncome"] + frame["CoapplicantIncome"],
                "LoanAmount": -frame["LoanAmount"],
                "Credit_History": frame["Credit_History"].fillna(0),
                "Loan_Amount_Term": -frame["Loan_Amount_Term"].fillna(360),
            }
        )
        for frame in frames
    )
    protected = both(*(frame[["Gender", "Married"]] for frame in frames))
    check_against_plain(
        space, "all", past, new, frames[0]["Loan_Status"] == "Y", protected, Fraction(55, 100)
    )
    assert (run.n_ranked, run.n_quarantined, run.n_history_quarantined) == (362, 5, 22)


def test_ricci_with_two_cohorts_and_three_groups(tmp_path):
    space = Workspace(
        tmp_path,
        """
        name = "ricci"
        database = "ricci.duckdb"
        source = { id = "id", label = "Promoted", positive = 1, cohort = "Position" }
        selection.alpha = 0.2
        cohorts.Captain.seats = 7
        features = { Oral.direction = "up", Written.direction = "up" }
        protected.Race = {}
        """,
    )
    frame = pd.read_csv(shared("ricci.csv")).rename(index=lambda row: str(row + 1))
    assert space.cli("load", shared("ricci.csv"), "--into", "history").code == 0
    assert (
        space.cli("load", shared("ricci.csv"), "--into", "applications", "--number-rows").code == 0
    )
    runs = score_cohorts(space.path)

    assert [(run.cohort, run.n_selected) for run in runs] == [("Captain", 7), ("Lieutenant", 16)]
    features = ["Oral", "Written"]
    for name, alpha in (("Captain", Fraction(7, 41)), ("Lieutenant", Fraction(1, 5))):
        new = frame[frame["Position"] == name]
        protected = both(frame[["Race"]], new[["Race"]])
        check_against_plain(
            space,
            name,
            frame[features],
            new[features],
            frame["Promoted"] == 1,
            protected,
            alpha,
            frame["Position"],
        )
