"""A user's program, written against 28cc8d0. It must work on every later release: never edit it.

`python program_28cc8d0.py STEP` works in the current folder, and leaves what it saw in STEP.json.
It notes facts and no wording, and nothing that depends on the clock or on Northstar's version.
"""

import contextlib
import inspect
import io
import json
import pickle
import sys
import warnings
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from northstar import (
    Alternatives,
    Audited,
    NorthstarError,
    NorthStarRanker,
    NorthstarWarning,
    Unfairness,
    audit_decisions,
    search_alternatives,
    unfairness,
)
from northstar.audit import dominance
from northstar.policy_file import load_policy
from northstar.runs import RunSummary
from northstar_cli.app import main
from northstar_flows.score_cohorts import score_cohorts, what_if
from northstar_flows.search_alternatives import search_alternatives as search_flow

POLICY = """
name = "school"
database = "school.duckdb"
source = {id = "id", label = "admitted", positive = "yes", negative = ["no"], cohort = "term"}
selection = {alpha = 0.3, ties = "lottery", seed = 3}
cohorts.fall = {seats = 12}
weights = {method = "curves"}
history = {relabel = true}
gates = {max_leave_share = 0.3, max_late_share = 0.6}
offers = {late = "cutoff", reply_days = 14, over_offer = 0.1, contact = "review@example.org"}
publish = {columns = ["name"]}
retention = {keep_days = 400, keep_runs = 50}
runtime = {timeout_minutes = 60, keep_flow_runs_days = 100}
features.score = {direction = "up", range = [0, 100]}
features.income = {direction = "up", curve = [[0, 0], [40, 0.7], [100, 1]]}
features.debt = {direction = "down", missing = "median"}
features.degree = {levels = ["bachelor", "master", "phd"]}
protected.gender = {kind = "categorical"}
protected.age = {bands = [30, 50]}
incumbents.vendor = {score = "risk:down", outcome = "passed=yes"}
"""
AUDITS = {
    "unfairness_audit": "method, basis, n, n_unfair, pairs_t, pairs_comparable",
    "group_audit": "method, attribute, category, n, n_selected, selection_rate",
    "group_pairs": "method, attribute, category, other_category, pairs_comparable, pairs_t",
    "passed_over": "method, applicant_id, n_pairs, other_id",
    "tier_audit": "method, tier, attribute, category, n, n_in_tier",
    "outcome_audit": "method, attribute, category, n, n_good_refused, n_bad_selected",
}
COLUMNS = AUDITS | {
    "decisions": "applicant_id, rank, distance, is_selected, is_tied_at_cutoff, is_late, "
    "selection_stability",
    "offers": "applicant_id, status, waitlist_position, is_override, rank, is_selected, is_late, "
    "is_corrected, needs_review, round(epoch(expires_at - offered_at) / 86400)",
    "applicants": "applicant_id, rank, distance, reason_1, offer_status, waitlist_position",
    "weights": "feature, direction, scale_min, scale_max, fill_value, omega, rho, psi",
    "curves": "feature, point, value, level, z",
    "feature_values": "applicant_id, feature, value, level, is_imputed, contribution",
    "reasons": "applicant_id, reason_rank, feature, excess",
    "least_changes": "applicant_id, feature, value_needed, level_needed, target_distance",
    "history_labels": "applicant_id, distance, was_selected, is_selected",
    "quarantine": "source, applicant_id, column_name",
    "record_changes": "applicant_id, feature, frozen_value, present_value, counted_value",
    "corrections": "applicant_id, distance, place, needs_review",
    "overrides": "applicant_id, event, n_pairs, other_id",
    "offer_totals": "status, n, n_overrides, seats",
    "disagreements": "method, applicant_id, is_selected",
    "erasures": "rank, was_selected",
    "runs": "n_ranked, n_selected, n_late, n_quarantined, seats, cutoff_distance, is_final",
}
METHODS = "('northstar', 'vendor', 'offers')"
OF_OFFERS = (
    "('offered', 'accepted', 'declined', 'withdrawn', 'expired', 'granted', 'revoked', 'corrected')"
)
FEATURES = ["score", "income", "debt", "degree"]
seen = {}


def people(n, seed, prefix, term):
    """The young earn less, and an income says little that a score does not."""
    rng = np.random.default_rng(seed)
    merit, age = rng.normal(size=n), rng.integers(20, 65, n)
    income = 40 * np.exp(0.4 * (merit + rng.normal(0, 0.4, n)) - 0.6 * (age < 30))
    return pd.DataFrame(
        {
            "id": [f"{prefix}{number:03d}" for number in range(n)],
            "name": [f"Person {seed}-{number}" for number in range(n)],
            "term": term,
            "score": np.clip(50 + 10 * (merit + rng.normal(0, 0.4, n)), 0, 100).round(),
            "income": income.round(),
            "debt": rng.integers(0, 40, n),
            "degree": rng.choice(["bachelor", "master", "phd"], n),
            "gender": rng.choice(["female", "male"], n),
            "age": age,
            "risk": np.clip(3 - merit + rng.normal(0, 1, n), 1, 5).round(),
            "passed": np.where(merit + rng.normal(0, 1, n) > 0, "yes", "no"),
            "admitted": np.where(merit + rng.logistic(0, 0.5, n) > 0.4, "yes", "no"),
        }
    )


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


def sql(statement, file="school.duckdb"):
    with duckdb.connect(file, read_only=statement.startswith("SELECT")) as connection:
        return connection.execute(statement).fetchall()


def edit(old, new):
    path = Path("northstar.toml")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def having(status):
    query = f"FROM northstar.current_offers WHERE cohort = 'fall' AND status = '{status}'"
    return [person for (person,) in sql(f"SELECT applicant_id {query} ORDER BY rank")]


def tell(**events):
    """Load an event for each person named."""
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")
    rows = [(who, "fall", event, now, "Dean", "On review.") for event, who in events.items()]
    names = ["id", "term", "event", "occurred_at", "actor", "reason"]
    pd.DataFrame(rows, columns=names).to_csv("events.csv", index=False)
    northstar("load events.csv --into events")


def look(moment):
    for file in ("school.duckdb", "published/school.duckdb"):
        with duckdb.connect(file, read_only=True) as connection:
            queries = {
                table: f"SELECT cohort, {columns} FROM northstar.current_{table} "
                f"WHERE {f'method IN {METHODS}' if 'method' in columns else 'true'} ORDER BY ALL"
                for table, columns in COLUMNS.items()
            }
            queries["frozen"] = (
                "SELECT cohort, applicant_id, rank, distance, is_selected "
                "FROM northstar.frozen_decisions ORDER BY ALL"
            )
            queries["ledger"] = (
                "SELECT cohort, applicant_id, event, rank, round(reply_days) "
                "FROM northstar.cohort_events "
                f"WHERE event IN {OF_OFFERS} ORDER BY cohort, event_number"
            )
            for name, query in queries.items():
                seen[f"{moment}: {name} in {file}"] = connection.sql(query).fetchall()
    wide = "SELECT cohort, applicant_id, name, score, degree FROM northstar.applicants ORDER BY ALL"
    seen[f"{moment}: names"] = sql(wide, "published/school.duckdb")
    rows = pd.read_parquet("published/parquet/school/current_offers.parquet")
    seen[f"{moment}: Parquet"] = sorted(map(list, rows[["applicant_id", "status"]].to_numpy()))


def new_ranker(**settings):
    directions = {"score": "up", "income": "up", "debt": "down", "degree": "up"}
    levels = {"degree": ["bachelor", "master", "phd"]}
    return NorthStarRanker(
        directions, alpha=0.4, levels=levels, weights="curves", pos_label="yes", **settings
    )


def audit(data):
    return audit_decisions(
        data,
        score="risk:down",
        cutoff=2,
        protected=["gender", "age:30,50"],
        features={"score": "up", "debt": "down"},
        outcome="passed=yes",
        cohort="term",
        id="id",
    )


def begin():
    """Leave a season under way, an open cohort beside it, and pickles."""
    Path("northstar.toml").write_text(POLICY)
    people(300, 1, "H", "past").to_csv("history.csv", index=False)
    northstar("load history.csv --into history")
    apply(50, 2, "F", "fall")
    apply(40, 3, "S", "spring")
    sql("UPDATE applications SET score = 900 WHERE id = 'F007'")
    northstar("run")
    northstar("finalize fall --reason letters")

    offered, waiting = having("offered"), having("waiting")
    northstar(f"record {offered[0]} accepted")
    sql(f"UPDATE applications SET score = 95 WHERE id = '{waiting[12]}'")
    tell(declined=offered[1], withdrawn=waiting[0], revoked=offered[2], corrected=waiting[12])
    tell(granted=waiting[20], accepted=offered[3], withdrawn="N001")  # who has not applied yet
    apply(6, 4, "L", "fall")
    northstar("run")
    northstar(f"forget {offered[4]} --cohort fall --from-source")
    northstar(f"forget {waiting[5]} --cohort fall")
    what_if(Path("northstar.toml"), cohort="spring", seats=5)
    northstar("search --tolerance 0.03 --alpha 0.4 --out proposal.toml")

    # The offers of the last night expire before the next.
    edit("reply_days = 14", "reply_days = 0.00001")
    tell(declined=offered[5], withdrawn=offered[6], revoked=offered[7])
    apply(4, 5, "M", "fall")
    runs = score_cohorts(Path("northstar.toml"))
    edit("reply_days = 0.00001", "reply_days = 7")

    sql(f"UPDATE applications SET score = 5 WHERE id = '{offered[9]}'")
    sql(f"UPDATE applications SET debt = 99 WHERE id = '{waiting[25]}'")
    tell(accepted=offered[8], corrected=offered[9], declined=offered[3], granted=waiting[15])
    tell(withdrawn=waiting[8], revoked=waiting[9], accepted=waiting[30])

    past = people(1500, 8, "H", "past")
    X, y = past[FEATURES], past["admitted"]
    ranker = new_ranker(curves={"income": [(0, 0), (40, 0.7), (100, 1)]})
    with warnings.catch_warnings(record=True, action="always") as doubts:
        ranker.fit(X, y, sensitive_features=past[["gender", "age"]].assign(country="one"))
    assert any(each.category is NorthstarWarning for each in doubts)
    is_young = np.where(past["age"] < 30, "young", "older")
    small = pd.concat([people(120, 9, "A", "one"), people(90, 10, "B", "two")])
    kept = {
        "ranker": ranker,
        "alternatives": search_alternatives(new_ranker(), X, y, sensitive_features=is_young),
        "audited": audit(pd.concat([small, small[:2]])),  # repeated ids get a warning
        "runs": runs,
        "unfairness": unfairness(ranker.orient(X), y == "yes"),
    }
    Path("kept.pickle").write_bytes(pickle.dumps(kept))


def carry_on():
    """Go on with the season, and use the commands, flows and pickles on what `begin` left."""
    policy = Path("northstar.toml")
    assert load_policy(policy).offers.reply_days == 7
    assert load_policy("northstar.toml").publish.columns
    northstar("status --check")
    northstar("verify")
    look("as left")

    score_cohorts(
        policy_path=policy, cohort=None, alpha=None, seats=None, what_if=False, force=False
    )
    look("first night")

    apply(5, 6, "N", "FALL")
    apply(3, 7, "T", "spring")
    sql("UPDATE applications SET score = 90 WHERE id = 'F007'")
    edit("seats = 12", "seats = 15")
    edit('late = "cutoff"', 'late = "waitlist"')
    northstar(f"record {having('offered')[0]} declined --cohort fall")
    northstar(f"record {having('expired')[0]} granted --by Dean --reason Mislaid.")
    runs = score_cohorts(policy)
    seen["runs"] = [(run.cohort, run.n_ranked, run.n_selected, run.n_late) for run in runs]
    look("second night")

    (trial,) = what_if(policy_path=policy, cohort="spring", alpha=0.5, seats=None)
    seen["trial"] = [trial.is_what_if, trial.n_selected, trial.cutoff_distance]
    inspect.signature(search_flow.fn).bind(policy_path=policy, tolerance=0.1, alpha=0.3, out=None)
    assert all(flag in northstar("search --help") for flag in ("--tolerance", "--alpha", "--out"))
    Path("mine.txt").write_text(
        "{{ applicant_id }} {{ cohort }} {{ status }} {{ waitlist_position }} {{ lost_a_tie }} "
        "{{ is_corrected }} {{ override_reason }} {{ contact }} {{ reply_by is none }} "
        "{{ faults|length }} {{ reasons|map(attribute='feature')|join(',') }} "
        "{{ least_change.feature if least_change }}"
    )
    for words in (
        "notices --out letters --template mine.txt",
        "notices --out templates --sample",
        f"explain {having('accepted')[0]}",
        "report --cohort fall --out fall.html",
        "dashboard --out dashboard.zip --database school.duckdb",
        "export --cohort fall --out fall.csv",
        "audit history.csv --decision admitted=yes --negative no --protected gender "
        "--feature score:up --outcome passed=yes --cohort term --id id --out audit",
        "retire spring --reason mistake",
        "retire spring --undo",
        "forget L002 --everywhere",
        "forget L002 --allow-again",
        "prune --keep-days 0",
        "verify",
    ):
        northstar(words)
    seen["letters"] = sorted(path.read_text() for path in Path("letters").rglob("*.txt"))
    seen["audit"] = pd.read_csv("audit/passed_over.csv")["n_pairs"].tolist()
    look("at the end")
    use_the_pickles()


def use_the_pickles():
    kept = pickle.loads(Path("kept.pickle").read_bytes())
    tried, audited, found = kept["alternatives"], kept["audited"], kept["unfairness"]
    assert isinstance(tried, Alternatives) and isinstance(audited, Audited)
    assert isinstance(found, Unfairness) and dominance.unfairness is unfairness
    assert issubclass(NorthstarError, Exception)
    seen["unfairness"] = [found.n, found.n_unfair, found.share_s, found.pairs_t]
    seen["per applicant"] = found.per_applicant.tolist()
    assert all(isinstance(run, RunSummary) and repr(run) for run in kept["runs"])
    fields = "run_id cohort status is_held n_ranked n_selected n_late n_events n_offers capacity"
    seen["summaries"] = [[getattr(run, name) for name in fields.split()] for run in kept["runs"]]

    new = people(80, 11, "X", "")
    X = new[FEATURES]
    assert tried.changes and all(isinstance(line, str) for line in tried.changes)
    seen["candidates"] = tried.candidates[["verdict", "auc", "lowest_impact_ratio"]].to_csv()
    for whose, ranker in (("ranker", kept["ranker"]), ("best", tried.best)):
        names = "omega_ omega_std_ rho_ rho_attribute_ psi_ directions_ alpha_ delta_ labels_"
        answers = {
            "distance": ranker.distance(X),
            "rank": ranker.rank(X, ids=new["id"], cohort="x"),
            "select": ranker.select(X, seats=9),
            "share": ranker.select(X),
            "predict": ranker.predict(X),
            "margin": ranker.decision_function(X),
            "similarity": ranker.similarity(X, X[:1]),
            "orient": ranker.orient(X),
            **{name: getattr(ranker, name) for name in names.split()},
        }
        seen.update({f"{whose}: {key}": np.asarray(each).tolist() for key, each in answers.items()})
        seen[f"{whose}: curves_"] = ranker.curves_
        again = pickle.loads(pickle.dumps(ranker))
        with warnings.catch_warnings(action="ignore", category=NorthstarWarning):
            again.fit(X, new["admitted"], sensitive_features=new["gender"])
        seen[f"{whose}: refitted"] = again.distance(X).tolist()

    for whose, each in (("kept", audited), ("new", audit(people(150, 12, "C", "three")))):
        for table, columns in AUDITS.items():
            rows = getattr(each, table)[["cohort", *columns.split(", ")]]
            seen[f"{whose}: {table}"] = sorted(rows.to_csv(index=False).splitlines())
        assert len(each.findings) and all(isinstance(line, str) for line in each.findings)
        each.write(whose)
        assert all(Path(whose, f"{table}.csv").exists() for table in AUDITS)
        assert Path(whose, "audit.html").exists()
    assert audited.warnings and all(isinstance(line, str) for line in audited.warnings)


if __name__ == "__main__":
    step = sys.argv[1]
    globals()[step]()
    Path(f"{step}.json").write_text(json.dumps(seen))
