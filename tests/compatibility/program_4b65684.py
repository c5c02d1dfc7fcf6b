"""A user's program, written against 4b65684. It must work on every later release: never edit it.

`python program_4b65684.py STEP` works in the current folder, and leaves what it saw in STEP.json.
It notes facts and no wording, and nothing that depends on the clock or on Northstar's version.
The folder `round` places students in programmes with reserves, and `fund` gives out budgets.
"""

import contextlib
import inspect
import io
import json
import pickle
import sys
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from northstar import NorthstarError, NorthStarRanker, Project, audit_decisions
from northstar.errors import UsageError
from northstar.project import LoadResult, Result, StatusResult
from northstar.runs import RunFailedError, RunSummary
from northstar_cli.app import main
from northstar_flows.score_cohorts import score_cohorts, what_if

ROUND = """
name = "school"
database = "school.duckdb"
source = {id = "id", choices = ["first", "second"], capacities = "seats"}
selection = {seed = 5, reserve_rule = "after_open", tie_breaks = ["submitted:down"]}
weights = {method = "given"}
offers = {reply_days = 14, contact = "review@example.org"}
publish = {columns = ["name"]}
protected.gender = {}

[features]
merit = {sql = "0.7 * maths + 0.3 * essay", direction = "up", scale = [0, 20], weight = 3}
interview = {levels = ["weak", "fair", "strong"], weight = 1}

[cohorts]
art = {weights = {merit = 0, interview = 1}, tie_breaks = ["essay:up"]}

[eligibility.pass_mark]
sql = "maths >= 4"
cohorts = ["law", "maths"]
reason = "The mark in maths is under 4."

[reserves.rural]
sql = "area = 'rural'"
share = 0.25
basis = "Act 7"

[reserves.women]
sql = "gender = 'female' AND essay >= 5"
seats = 2
cohorts = ["maths"]
basis = "Resolution 14"
"""
FUND = """
name = "school"
database = "school.duckdb"
source = {id = "id", cohort = "call"}
weights = {method = "given"}
offers = {reply_days = 14}
gates = {max_late_share = 0.6}
protected.gender = {}
cohorts.spring = {budget = 9000.5, over_budget = "skip", seats = 9}

[selection]
budget = 12000
cost = "requested"
tie_breaks = [{column = "interview", levels = ["weak", "fair", "strong"]}, "submitted:down"]

[features]
essay = {direction = "up", scale = [0, 10], weight = 0.6}
need = {sql = "income / household", direction = "down", scale = [0, 40000], weight = 0.4}

[eligibility.adult]
sql = "born <= DATE '2008-09-01'"
basis = "Deed of the fund"
reason = "You are under 18."

[eligibility.means]
sql = "income / household < 30000 AND area IN ('rural', 'town')"
reason = "The fund is for those of small means, outside the city."
"""
HIRING = """
name = "hiring"
database = "hiring.duckdb"
source = {id = "id", label = "hired", positive = "yes", cohort = "call"}
selection = {seats = 5}
weights = {method = "logistic", per_cohort = true}
features = {maths = {direction = "up"}, essay = {direction = "up"}}
eligibility.pass_mark = {sql = "maths >= 2", reason = "The mark in maths is under 2."}
"""
ROWS = """
name = "rows"
database = "rows.duckdb"
source = {id = "id", cohort = "programme", preference = "choice"}
selection = {seats = 3}
weights = {method = "given"}
features.maths = {direction = "up", scale = [0, 20], weight = 1}
reserves.rural = {sql = "area = 'rural'", seats = 1, basis = "Act 7"}
publish = {reserves = true}
"""
GROUPS = "method, attribute, category, n, n_selected, selection_rate"
PUBLISHED = {
    "decisions": "applicant_id, rank, distance, is_selected, is_tied_at_cutoff, is_late",
    "feature_values": "applicant_id, feature, value, level, contribution",
    "offers": "applicant_id, status, waitlist_position, is_override, is_late, is_corrected, "
    "needs_review, round(epoch(expires_at - offered_at) / 86400)",
    "results": "applicant_id, result, rank, rule, cost, offer_status, preference",
    "applicants": "applicant_id, reason_1, ineligible_rule, ineligible_reason, decided_by, cost, "
    "money_left, offer_amount, preference",
    "placements": "applicant_id, preference, offer_status, has_undecided",
    "programmes": "seats, n_applications, n_first_choices, n_placed, n_waiting, last_rank, "
    "last_distance",
    "choices": "applicant_id, preference, is_placed_elsewhere",
    "ineligible": "applicant_id, rule, reason, is_late",
    "rule_values": "applicant_id, cost, money_left, decided_by",
    "eligibility_audit": "rule, position, attribute, category, n, n_removed, pass_rate",
    "reserve_audit": "reserve, basis, seats, n_members, n_blank, n_filled, n_decisive",
    "round_audit": GROUPS,
    "quarantine": "source, applicant_id, preference",
    "record_changes": "applicant_id, feature, frozen_value, present_value, counted_value",
    "corrections": "applicant_id, distance, place, needs_review, rule",
    "held_offers": "applicant_id, step",
    "offer_totals": "status, n, n_overrides, seats, budget, budget_left",
    "runs": "n_ranked, n_selected, n_late, n_ineligible, n_elsewhere, seats, budget, over_budget, "
    "spent, budget_left, reserve_rule, capacity_source, is_final",
}
PRIVATE = {
    "reserve_members": "applicant_id, reserve, is_decisive",
    "reserve_changes": "applicant_id, feature, frozen_value, present_value, counted_value",
}
# Of these, only that they can still be read.
READABLE = {
    "findings": "method, code, attribute, category, evidence, text, compared_with, concern, place",
    "like_for_like": "attribute, category, raw_gap, gap, gap_low, gap_high, reference, p_value",
    "group_distances": "attribute, category, feature, mean_contribution",
    "group_audit": "p_adjusted, clear_below",
    "rule_values": "tie_breaks",
    "rule_inputs": "inputs, types",
    "event_claims": "applicant_id, events_table, source_key",
}
FLAGS = {
    "audit": "--rows-are-people",
    "finalize": "--void-offers",
    "restore": "--catch-up --discard-published",
    "retire": "--void-offers",
    "run": "--reserves",
}
OF_OFFERS = (
    "('offered', 'accepted', 'declined', 'withdrawn', 'expired', 'granted', 'revoked', "
    "'corrected', 'reinstated')"
)
LETTER = (
    "{{ applicant_id }} {{ cohort }} {{ status }} {{ ineligible_reason }} {{ is_late }} "
    "{{ points }} {{ cutoff_points }} {{ points_by_feature|map(attribute='feature')|join(',') }} "
    "{{ tie_break.column if tie_break }} {{ tie_break.won if tie_break }} {{ over_budget }} "
    "{{ asked }} {{ money_left }} {{ amount }} {{ has_reserves }} {{ reserves|join(',') }} "
    "{{ through_reserve }} {{ is_displaced }} {{ lost_beyond_scale }} {{ is_overdue }} "
    "{{ can_move_up }} {{ is_carried_over }} {{ has_undecided }} "
    "{% for each in choices %}{{ each.preference }} {{ each.status }} {{ each.is_lower }} "
    "{% endfor %}"
)
seen = {}


def people(n, seed, prefix, **columns):
    """Many have the same marks. No two different pairs of marks make the same `merit`."""
    rng = np.random.default_rng(seed)
    choices = np.array([rng.permutation(["law", "maths", "art"]) for _ in range(n)])
    return pd.DataFrame(
        {
            "id": [f"{prefix}{number:03d}" for number in range(n)],
            "name": [f"Person {seed}-{number}" for number in range(n)],
            "maths": rng.choice([1, 7, 8, 12, 13, 19], n).astype(float),
            "essay": rng.integers(4, 11, n).astype(float),
            "interview": rng.choice(["weak", "fair", "strong"], n),
            "gender": rng.choice(["female", "male"], n),
            "area": rng.choice(["Rural", "town", "city"], n, p=[0.3, 0.55, 0.15]),
            "born": [f"{year}-03-15" for year in rng.integers(1998, 2010, n)],
            "submitted": [f"2026-05-{day:02d} 09:30:00" for day in rng.integers(1, 29, n)],
            "income": rng.choice([20000, 50000], n),
            "household": rng.choice([1, 3], n, p=[0.3, 0.7]),
            "requested": rng.choice([400.25, 1000, 1500.1, 2600], n),
            "first": choices[:, 0],
            "second": np.where(rng.random(n) < 0.8, choices[:, 1], None),
            **columns,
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


def start(folder, policy):
    Path(folder).mkdir()
    Path(folder, "northstar.toml").write_text(policy)
    return contextlib.chdir(folder)


def apply(*arguments, **columns):
    people(*arguments, **columns).to_csv("new.csv", index=False)
    northstar("load new.csv --into applications")


def sql(statement, file="school.duckdb"):
    with duckdb.connect(file, read_only=statement.startswith("SELECT")) as connection:
        return connection.execute(statement).fetchall()


def edit(old, new):
    path = Path("northstar.toml")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def having(status, cohort):
    query = f"FROM northstar.current_offers WHERE cohort = '{cohort}' AND status = '{status}'"
    return [person for (person,) in sql(f"SELECT applicant_id {query} ORDER BY rank")]


def decide(person, event, cohort):
    Project().record(person, event, cohort=cohort, by="Dean", reason="On review.")


def plain(rows):
    """Return rows as JSON takes them, without the last bits of their numbers."""
    return [
        [round(float(each), 9) if isinstance(each, float | Decimal) else each for each in row]
        for row in rows
    ]


def totals(runs):
    fields = "cohort is_what_if n_ranked n_selected n_ineligible n_elsewhere seats budget "
    fields += "over_budget spent budget_left reserve_rule"
    assert all(isinstance(run, RunSummary) for run in runs)
    # An unchanged open cohort has no counts of these two, and a new version ranks it anew.
    return sorted(
        plain(
            [*(getattr(run, name) for name in fields.split()), run.n_events or 0, run.n_offers or 0]
            for run in runs
        )
    )


def look(moment):
    for file, tables in (
        ("school.duckdb", PUBLISHED | PRIVATE),
        ("published/school.duckdb", PUBLISHED),
    ):
        queries = {
            table: f"SELECT cohort, {columns} FROM northstar.current_{table} ORDER BY ALL"
            for table, columns in tables.items()
        }
        queries["ledger"] = (
            "SELECT cohort, applicant_id, event, rank, cost FROM northstar.cohort_events "
            f"WHERE event IN {OF_OFFERS} ORDER BY cohort, event_number"
        )
        with duckdb.connect(file, read_only=True) as connection:
            for name, query in queries.items():
                rows = plain(connection.sql(query).fetchall())
                seen[f"{Path.cwd().name}, {moment}: {name} in {file}"] = rows


def begin():
    """Leave two seasons under way, each with a backup from the night before, and pickles."""
    kept = {}
    with start("round", ROUND):
        kept |= begin_the_round()
    with start("fund", FUND):
        kept |= begin_the_fund()
    past = people(300, 20, "H")
    ranker = NorthStarRanker("up", alpha=0.4, weights="logistic")
    kept["ranker"] = ranker.fit(
        past[["maths", "essay"]], past["maths"] > 10, sensitive_features=past["gender"]
    )
    kept["audited"] = audit(past)
    Path("kept.pickle").write_bytes(pickle.dumps(kept))


def begin_the_round():
    project = Project("northstar.toml")
    Path("seats.csv").write_text("cohort,seats\nlaw,8\nmaths,8\nart,4\n")
    northstar("load seats.csv --into capacities")
    apply(60, 1, "R")
    sql("UPDATE applications SET second = 'dance' WHERE id = 'R007'")
    runs = project.run()
    northstar("finalize --all --reason letters")

    law, maths = having("offered", "law"), having("offered", "maths")
    northstar(f"record {law[0]} accepted")
    northstar(f"record {law[1]} declined")
    northstar(f"record {maths[0]} withdrawn")
    decide(maths[1], "revoked", "maths")
    last = having("waiting", "law")[-1]
    sql(f"UPDATE applications SET maths = 19, area = 'rural' WHERE id = '{last}'")
    decide(last, "corrected", "law")
    apply(5, 2, "L")
    northstar(f"forget {having('waiting', 'art')[-1]} --everywhere --from-source")
    project.run()
    northstar("backup --out ../backups/round.duckdb")

    # The offers of the last night expire before the next.
    edit("reply_days = 14", "reply_days = 0.00001")
    northstar(f"record {law[2]} declined")
    project.run()
    edit("reply_days = 0.00001", "reply_days = 14")
    northstar(f"record {maths[2]} declined")
    decide(maths[1], "reinstated", "maths")
    return {"round": runs, "status": project.status(), "project": project}


def begin_the_fund():
    project = Project()
    loaded = project.load(people(50, 3, "F", call="fall"), into="applications")
    project.load(people(40, 4, "S", call="spring"), "applications")
    sql("UPDATE applications SET household = NULL WHERE id = 'F003'")
    runs = project.run()
    finalized = project.finalize("fall", reason="letters")
    northstar("run --what-if --cohort spring --budget 5000")
    project.backup("../backups/fund.duckdb")

    offered = having("offered", "fall")
    project.record(offered[0], "accepted", at=datetime.now(UTC))
    project.record(offered[1], "declined")
    project.record(offered[2], "declined", cohort="fall")
    project.load(people(6, 5, "L", call="fall"), into="applications")
    project.run()
    project.record(offered[3], "withdrawn")
    return {"fund": runs, "loaded": loaded, "finalized": finalized, "preview": project.preview()}


def audit(data):
    return audit_decisions(
        data.assign(hired=data["maths"] + 5 * (data["gender"] == "male") > 12, people=2),
        decision="hired=true",
        protected="gender",
        features=["maths:up", "essay:up"],
        cohort="first",
        count="people",
        rows_are_people=False,
    )


def carry_on():
    """Go on with both seasons, and use the commands, flows and pickles on what `begin` left."""
    for folder, go_on in (("round", go_on_with_the_round), ("fund", go_on_with_the_fund)):
        with contextlib.chdir(folder):
            seen[f"{folder}: first night"] = totals(Project().run())
            look("first night")
            go_on()
            look("second night")
            write_letters()
            northstar("verify")
    begin_other_projects()
    use_the_pickles()


def go_on_with_the_round():
    project = Project()
    seats = pd.DataFrame({"cohort": ["law", "maths", "art"], "seats": [10, 8, 5]})
    project.load(seats, into="capacities", replace=True)
    apply(4, 6, "M")
    northstar(f"record {having('offered', 'art')[0]} declined --cohort art")
    runs = score_cohorts(Path("northstar.toml"), budget=None, reserves=None)
    seen["round: second night"] = totals(runs)
    names = "SELECT cohort, applicant_id, name FROM northstar.applicants ORDER BY ALL"
    seen["round: names"] = sql(names, "published/school.duckdb")
    assert project.status(check=True).is_well
    for table, columns in READABLE.items():
        assert set(columns.split(", ")) <= set(project.table(table).columns), table


def go_on_with_the_fund():
    project = Project()
    edit("budget = 12000", "budget = 15000")
    apply(4, 7, "M", call="FALL")
    apply(5, 8, "T", call="spring")
    sql("UPDATE applications SET household = 3 WHERE id = 'F003'")
    decide(having("declined", "fall")[0], "reinstated", "fall")
    holder = having("offered", "fall")[0]
    sql(f"UPDATE applications SET area = 'city' WHERE id = '{holder}'")
    decide(holder, "corrected", "fall")
    seen["fund: second night"] = totals(project.run(force=False))
    trial = what_if(Path("northstar.toml"), cohort="spring", budget=4000.5, reserves=None)
    seen["fund: trial"] = totals(trial)
    northstar("preview --cohort spring --budget 7000")
    results = [
        project.check(policy_only=False),
        project.explain("F001", cohort="fall"),
        project.report("report.html", cohort="fall", run=None),
        project.dashboard("dashboard.zip", database=None),
        project.export("list.csv", cohort="fall", suites=None),
        project.prune(keep_days=0, dry_run=True),
    ]
    assert all(isinstance(each, Result) and str(each) for each in results)
    assert all(path.exists() for each in results for path in each.paths)
    columns = ["applicant_id", "rank", "offer_amount"]
    seen["fund: export"] = pd.read_csv("list.csv")[columns].to_csv().splitlines()


def write_letters():
    folder = Path.cwd().name
    Path("mine.txt").write_text(LETTER)
    Project().notices("letters", cohort=None, template="mine.txt", sample=False)
    seen[f"{folder}: letters"] = sorted(path.read_text() for path in Path("letters").rglob("*.txt"))
    rows = pd.read_parquet("published/parquet/school/current_results.parquet")
    seen[f"{folder}: Parquet"] = sorted(rows[["applicant_id", "result"]].to_numpy().tolist())


def begin_other_projects():
    """Use the keys and flags that the two seasons do not."""
    with start("rows", ROWS):
        wide = people(12, 9, "P").drop(columns="second")
        rows = [wide.assign(programme=name, choice=at) for at, name in enumerate("ab", 1)]
        Project().load(pd.concat(rows), into="applications")
        northstar("preview --reserves none")
        seen["rows"] = totals(Project().preview(reserves="after_open", budget=None).runs)
    with start("hiring", HIRING):
        project = Project()
        past = people(300, 10, "H", call=["north", "south"] * 150)
        is_good = np.where(past["call"] == "north", past["maths"] > 10, past["essay"] > 7)
        project.load(past.assign(hired=np.where(is_good, "yes", "no")), into="history")
        project.load(people(30, 11, "A", call=["north", "south"] * 15), into="applications")
        seen["hiring"] = totals(project.preview().runs)
        past.to_csv("past.csv", index=False)
        northstar("init past.csv --policy a.toml --no-history --budget 900 --cost requested --yes")
        drafted = Project.init(past, policy="b.toml", no_history=True, seats=3, feature="maths:up")
        assert isinstance(drafted.drafted, Result) and drafted.path.name == "b.toml"
        northstar("audit past.csv --score maths --protected gender --count household --out audit")
        try:
            project.finalize("north", all=True)
        except UsageError as error:
            seen["refused"] = isinstance(error, NorthstarError)
    assert issubclass(RunFailedError, NorthstarError)
    inspect.signature(project.finalize).bind("x", run=None, reopen=True, void_offers=True)
    inspect.signature(project.retire).bind("x", reason="why", undo=True, void_offers=False)
    inspect.signature(project.forget).bind(
        "x", cohort=None, everywhere=True, from_source=True, allow_again=False
    )
    inspect.signature(Project.demo).bind(folder="demo")
    inspect.signature(project.serve).bind(port=4200, host="127.0.0.1")
    inspect.signature(project.search).bind(tolerance=0.1, out=None, alpha=0.3)
    inspect.signature(project.restore).bind(path=None, catch_up=True, discard_published=False)
    for command, flags in FLAGS.items():
        assert set(flags.split()) <= set(northstar(f"{command} --help").split()), command


def use_the_pickles():
    kept = pickle.loads(Path("kept.pickle").read_bytes())
    loaded, status = kept["loaded"], kept["status"]
    assert isinstance(loaded, LoadResult) and isinstance(status, StatusResult)
    assert isinstance(kept["project"], Project) and kept["project"].path.name == "northstar.toml"
    seen["kept results"] = [loaded.n_added, loaded.n_total, loaded.notes, status.is_well]
    for name in ("round", "fund"):
        seen[f"kept {name}"] = totals(kept[name])
    for name in ("status", "finalized", "preview"):
        assert str(kept[name])
        seen[f"kept {name}"] = [totals(kept[name].runs), kept[name].warnings]

    new = people(80, 21, "X")
    seen["kept ranker"] = kept["ranker"].rank(new[["maths", "essay"]], ids=new["id"]).tolist()
    tables = {
        "group_audit": GROUPS,
        "pooled_audit": "attribute, category, n, n_selected, n_reference, n_reference_selected",
        "like_for_like": "attribute, category, reference, n",
    }
    for whose, audited in (("kept", kept["audited"]), ("new", audit(new))):
        for table, columns in tables.items():
            rows = getattr(audited, table)[columns.split(", ")]
            seen[f"{whose} {table}"] = sorted(rows.to_csv(index=False).splitlines())
        assert len(audited.findings_table) and audited.leading_findings()
    kept["audited"].write("kept")


def restore():
    """Lose both databases, and restore the backups, which are a night behind what was published."""
    for folder in ("round", "fund"):
        with contextlib.chdir(folder):
            look("as left")
            Path("school.duckdb").unlink()
            northstar(f"restore ../backups/{folder}.duckdb")
            look("restored")
            Project().verify(run=None)


if __name__ == "__main__":
    step = sys.argv[1]
    globals()[step]()
    Path(f"{step}.json").write_text(json.dumps(seen))
