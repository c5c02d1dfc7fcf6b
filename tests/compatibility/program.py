"""A user's program, written against d76e7de. It must work on every later release: never edit it.

`python program.py STEP` works in the current folder, and leaves what it saw in STEP.json.
"""

import contextlib
import io
import json
import pickle
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from northstar import NorthstarError, NorthStarRanker, NorthstarWarning, Unfairness, unfairness
from northstar.policy_file import load_policy
from northstar.runs import RunFailedError, RunSummary
from northstar_cli.app import main
from northstar_flows.score_cohorts import score_cohorts

POLICY = """
name = "school"
database = "school.duckdb"
source = {id = "id", label = "admitted", positive = "yes", cohort = "term"}
selection = {alpha = 0.3, ties = "lottery", seed = 3}
cohorts.2026-Fall = {seats = 12}
aliases.gender = {f = "female"}
weights = {method = "logistic"}
distance = {metric = "taxicab", penalty = "absolute"}
history = {relabel = true}
validation = {max_quarantine_share = 0.1}
gates = {max_flip_share = 0.1, action = "hold"}
schedule = {cron = "0 2 * * *", timezone = "Europe/Berlin"}
runtime = {lock_timeout_seconds = 30}
features.score = {direction = "up", range = [0, 100], scale = [10, 100]}
features.degree = {levels = ["bachelor", "master", "phd"]}
features.burden = {sql = "debt / income", direction = "down", missing = "median"}
protected.gender = {kind = "categorical"}
protected.age = {bands = [30, 50]}
"""
COLUMNS = {
    "decisions": "cohort, applicant_id, rank, distance, is_selected, is_tied_at_cutoff, is_late, "
    "selection_stability",
    "weights": "cohort, feature, direction, scale_min, scale_max, fill_value, omega, rho, psi",
    "feature_values": "cohort, applicant_id, feature, value, level, is_imputed, contribution",
    "reasons": "cohort, applicant_id, reason_rank, feature, excess",
    "history_labels": "cohort, applicant_id, distance, was_selected, is_selected",
    "quarantine": "cohort, source, applicant_id, column_name, reason",
    "unfairness_audit": "cohort, method, basis, n, n_unfair, pairs_t",
    "capacity_curve": "cohort, method, alpha, n_selected, cutoff_distance, n_unfair",
    "runs": "cohort, n_ranked, n_selected, n_late, n_quarantined, seats, cutoff_distance, is_final",
    "finalizations": "cohort",
    "erasures": "cohort, rank, was_selected",
}
METHODS = "('northstar', 'logreg_all', 'logreg_ftu', 'historical_decisions')"
seen = {}


def people(n, seed, prefix, term):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": [f"{prefix}{number:03d}" for number in range(n)],
            "term": term,
            "score": rng.integers(20, 100, n),
            "degree": rng.choice(["bachelor", "master", "phd"], n),
            "debt": rng.integers(0, 40, n),
            "income": rng.integers(20, 90, n),
            "gender": rng.choice(["f", "female", "male", "male"], n),
            "age": rng.integers(20, 65, n),
        }
    )
    merit = frame["score"] / 20 - frame["debt"] / frame["income"] + (frame["degree"] == "phd")
    return frame.assign(admitted=np.where(merit + rng.normal(0, 0.5, n) > 3.3, "yes", "no"))


def northstar(words, code=0):
    sys.argv[1:], shown = words.split(), io.StringIO()
    with contextlib.redirect_stdout(shown), contextlib.redirect_stderr(shown):
        try:
            main()
        except SystemExit as end:
            assert end.code == code, (words, shown.getvalue())
    return shown.getvalue()


def apply(n, seed, prefix, term):
    people(n, seed, prefix, term).drop(columns="admitted").to_csv("new.csv", index=False)
    northstar("load new.csv --into applications")


def sql(statement):
    with duckdb.connect("school.duckdb") as connection:
        connection.execute(statement)


def edit(old, new):
    path = Path("northstar.toml")
    path.write_text(path.read_text().replace(old, new))


def look(moment):
    for file in ("school.duckdb", "published/school.duckdb"):
        with duckdb.connect(file, read_only=True) as connection:
            for table, columns in COLUMNS.items():
                where = f"method IN {METHODS}" if "method" in columns else "true"
                query = (
                    f"SELECT {columns} FROM northstar.current_{table} WHERE {where} ORDER BY ALL"
                )
                seen[f"{moment}: {table} in {file}"] = connection.sql(query).fetchall()


def begin():
    """Leave open, final, reopened, late, erased, failed, held and what-if runs, and a pickle."""
    Path("northstar.toml").write_text(POLICY)
    past = people(300, 1, "H", "2025-fall")
    past.to_csv("history.csv", index=False)
    northstar("load history.csv --into history")
    apply(40, 2, "F", "2026-fall")
    apply(50, 3, "S", "2027-spring")
    sql("UPDATE applications SET score = 900 WHERE id IN ('F007', 'S007')")
    northstar("run")
    northstar("finalize 2027-spring")
    northstar("finalize 2027-spring --reopen")
    northstar("finalize 2026-fall")
    apply(6, 4, "L", "2026-Fall")
    northstar("run")
    sql("DELETE FROM applications WHERE id IN ('F003', 'L001', 'S004')")
    for person in ("F003", "L001", "S004"):
        northstar(f"forget {person}")
    apply(3, 5, "M", "2026-Fall")
    northstar("run")
    northstar("run --cohort 2027-spring --seats 5 --what-if")
    sql("ALTER TABLE history RENAME score TO points")
    northstar("run --cohort 2027-spring", code=1)
    sql("ALTER TABLE history RENAME points TO score")
    edit("alpha = 0.3", "alpha = 0.6")
    assert "held back" in northstar("run", code=1)

    ranker = NorthStarRanker(
        {"score": "up", "degree": "up", "debt": "down"},
        alpha=0.3,
        levels={"degree": ["bachelor", "master", "phd"]},
        scales={"score": (10, 100)},
        missing={"debt": "median"},
        pos_label="yes",
    )
    X = past[["score", "degree", "debt"]]
    ranker.fit(X, past["admitted"], sensitive_features=past[["gender", "age"]])
    found = unfairness(ranker.orient(X), past["admitted"] == "yes")
    Path("ranker.pickle").write_bytes(pickle.dumps((ranker, found)))


def carry_on():
    """Use every command, flag and name on what `begin` left."""
    assert load_policy("northstar.toml").selection.alpha == 0.6
    assert "held" in northstar("status --check", code=1)
    northstar("verify")
    seen["explain"] = [northstar(f"explain {who}").splitlines()[0] for who in ("F001", "L002")]
    northstar("explain S007 --cohort 2027-spring --policy northstar.toml")
    try:
        score_cohorts(Path("northstar.toml"))
    except RunFailedError as error:
        assert isinstance(error, NorthstarError)
        seen["held"] = [(run.cohort, run.is_held, run.n_selected) for run in error.runs]
    look("held")

    apply(5, 6, "N", "2026-FALL")
    sql("UPDATE applications SET score = 90 WHERE id = 'F007'")
    runs = score_cohorts(
        policy_path=Path("northstar.toml"),
        cohort=None,
        alpha=None,
        seats=None,
        what_if=False,
        force=True,
    )
    assert all(isinstance(run, RunSummary) for run in runs)
    seen["forced"] = [(run.cohort, run.status, run.n_selected, run.n_late) for run in runs]
    look("forced")
    northstar("status --check")

    (trial,) = score_cohorts(Path("northstar.toml"), "2027-spring", 0.1, None, True)
    northstar(f"verify {trial.run_id[:8]}")
    northstar(f"report --run {trial.run_id[:8]} --out trial.html")
    northstar("report --cohort 2026-fall --out fall.html")
    northstar("export --cohort 2027-spring --out spring.csv")
    sheet = pd.read_csv("spring.csv", encoding="utf-8-sig")
    seen["export"] = [list(sheet)[:16], sheet.iloc[:, :4].astype(str).to_csv()]
    for words in (
        "export",
        "export --cohort 2026-fall --out fall.xlsx",
        "export --suites suites",
        "check",
        "check --policy-only",
        "preview --cohort 2027-spring --alpha 0.5",
        "preview --seats 4",
        "finalize 2027-spring",
        "finalize 2026-fall --reopen",
        "forget S011",
        "run --cohort 2026-fall --alpha 0.4 --force",
        "prune --keep-days 0 --dry-run",
        "prune --keep-days 0",
        "verify",
        "load history.csv --into history --replace --again --header-row 1 --delimiter , "
        "--encoding utf-8 --decimal . --date-order dmy",
        "init history.csv --policy other.toml --name other --id id --label admitted --positive yes "
        "--cohort term --protected gender --feature score:up --seats 9 --yes --overwrite",
        "init school.duckdb --policy third.toml --table history --applications applications "
        "--alpha 0.2 --yes",
        "--version",
    ):
        northstar(words)
    look("at the end")
    assert all(flag in northstar("serve --help") for flag in ("--port", "--host"))
    assert all(flag in northstar("load --help") for flag in ("--sheet", "--number-rows"))
    assert all(name in northstar("reproduce --help") for name in ("german", "synthetic"))

    ranker, found = pickle.loads(Path("ranker.pickle").read_bytes())
    assert isinstance(found, Unfairness) and issubclass(NorthstarWarning, Warning)
    X = people(80, 7, "X", "")[["score", "degree", "debt"]]
    answers = {
        "distance": ranker.distance(X),
        "rank": ranker.rank(X, ids=range(80), cohort="x"),
        "select": ranker.select(X, seats=9),
        "predict": ranker.predict(X),
        "margin": ranker.decision_function(X),
        "similarity": ranker.similarity(X, X[:1]),
        "audit": unfairness(
            ranker.orient(X), X["debt"], is_scored=ranker.psi_, within=X["degree"]
        ).per_applicant,
        "found": [found.n, found.n_unfair, found.share_s, found.pairs_t],
        **{name: value for name, value in vars(ranker).items() if name[-1] == "_" != name[0]},
    }
    del answers["model_"]
    seen.update({name: np.asarray(value).tolist() for name, value in answers.items()})
    past = pd.read_csv("history.csv")
    ranker.fit(past[list(X)], past["admitted"], sensitive_features=past[["gender", "age"]])
    seen["refitted"] = ranker.psi_.tolist()


def boston():
    """Follow examples/README.md."""
    northstar("load history.csv --into history")
    northstar("load cohort.csv --into applications")
    northstar("run")
    with duckdb.connect("published/boston-hmda.duckdb", read_only=True) as connection:
        for table in ("decisions", "weights", "reasons"):
            query = f"SELECT {COLUMNS[table]} FROM northstar.current_{table} ORDER BY ALL"
            seen[table] = connection.sql(query).fetchall()


if __name__ == "__main__":
    step = sys.argv[1]
    globals()[step]()
    Path(f"{step}.json").write_text(json.dumps(seen))
