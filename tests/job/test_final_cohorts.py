"""What follows a freeze: late arrivals mixed with erasures, withdrawals and reopening."""

import numpy as np
import pandas as pd
import pytest

from northstar.tables import RESULTS
from tests.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]

POLICY = """
name = "final"
database = "rounds.duckdb"
source = {id = "id", label = "hired", positive = "yes", cohort = "term"}
selection = {seats = 3}
weights = {method = "equal"}
validation = {max_quarantine_share = 0.3}
features.score = {direction = "up"}
protected.gender = {}
"""
SCORES = [90, 80, 70, 60, 50, 40, 30, 20, 10, 5]


class Round(Workspace):
    def __init__(self, folder, scores=SCORES):
        super().__init__(folder, POLICY)
        past = pd.DataFrame({"score": np.linspace(0, 100, 40), "gender": list("fmmf") * 10})
        self.put("history", past.assign(hired=np.where(past["score"] > 60, "yes", "no")))
        self.sql("CREATE TABLE applications (id TEXT, term TEXT, score DOUBLE, gender TEXT)")
        self.apply({f"A{place}": score for place, score in enumerate(scores)})

    def apply(self, scores, term="'T'"):
        rows = ", ".join(f"('{name}', {term}, {score}, 'f')" for name, score in scores.items())
        self.sql(f"INSERT INTO applications VALUES {rows}")

    def freeze(self):
        self.run()
        assert self.cli("finalize", "T").code == 0
        return self

    def erase(self, name):
        self.sql(f"DELETE FROM applications WHERE id = '{name}'")
        assert self.cli("forget", name).code == 0

    def ranked(self, column):
        return self.decisions().set_index("applicant_id")[column].to_dict()

    def is_verified(self):
        runs = self.table("runs").query("status == 'succeeded'")["run_id"]
        return [self.cli("verify", run).err for run in runs] == [""] * len(runs)


@pytest.fixture
def final(tmp_path):
    return Round(tmp_path).freeze()


def test_reopening_brings_late_applicants_under_the_capacity(final):
    final.apply({"L1": 99, "L2": 95})
    assert final.run_one().n_selected == 5
    final.cli("finalize", "T", "--reopen")
    run = final.run_one()
    assert (run.n_selected, run.n_ranked, run.n_late) == (3, 12, 0)


def test_an_erasure_and_the_totals_outlast_later_arrivals(final):
    final.erase("A1")
    final.erase("A3")
    final.apply({"L1": 95, "L2": 66, "L3": 1})
    run = final.run_one()
    assert (run.n_selected, run.n_ranked, run.n_late) == (5, 13, 3)
    assert final.table("current_erasures", "rank")["rank"].tolist() == [3, 6]
    assert list(final.ranked("rank").items())[:5] == [
        *(("L1", 1), ("A0", 2), ("A2", 4), ("L2", 5), ("A4", 7))
    ]
    final.erase("L3")
    final.apply({"L4": 2})
    run = final.run_one()
    assert (run.n_selected, run.n_ranked, run.n_late) == (5, 14, 4)
    assert final.is_verified()


def test_an_erasure_beside_a_quarantine_still_verifies(tmp_path):
    space = Round(tmp_path)
    space.apply({"Q": "NULL"})
    space.freeze().erase("A1")
    run = space.run_one()
    assert (run.n_selected, run.n_ranked, run.n_quarantined) == (3, 10, 1)
    assert space.is_verified()


@pytest.mark.published
def test_erasing_the_loser_of_a_lottery_does_not_move_the_line(tmp_path):
    space = Round(tmp_path, [90, 80, 70, 70, 50]).freeze()
    loser = list(space.ranked("rank"))[3]
    space.cli("forget", loser)
    space.apply({f"L{number}": 70 for number in range(12)})
    space.run_one()
    now = space.decisions().set_index("applicant_id")
    assert loser not in now.index
    assert now["is_tied_at_cutoff"][now["is_late"]].all()
    assert space.is_verified()


@pytest.mark.parametrize("ties", ["lottery", "include", "exclude"])
def test_any_order_of_arrivals_and_erasures_keeps_decisions_and_verifies(tmp_path, ties):
    rng = np.random.default_rng(0)
    space = Round(tmp_path, [80, 60, 60, 60, 60, 40, 40, 20])
    space.edit("seats = 3", f'seats = 3, ties = "{ties}"')
    space.freeze()
    for night in range(4):
        space.erase(rng.choice(list(space.ranked("rank"))[:6]))
        before = space.ranked("is_selected")
        space.apply({f"L{night}-{k}": rng.choice([80, 70, 60, 60, 50, 40]) for k in range(3)})
        assert space.run_one().n_ranked == 8 + 3 * (night + 1)
        assert before.items() <= space.ranked("is_selected").items()
    assert space.is_verified()


def test_an_application_with_no_cohort_is_seen_when_all_are_final(final):
    final.apply({"L1": 99}, term="NULL")
    final.run_one()
    assert "no_cohort" in final.warnings()
    assert "in quarantine" in final.cli("explain", "L1").out
    final.run_one("unchanged")
    final.sql("DELETE FROM applications WHERE id = 'L1'")
    final.run_one()
    assert "no_cohort" not in final.warnings()
    assert final.table("current_quarantine").empty


def test_a_withdrawn_record_leaves_the_quarantine(final):
    final.apply({"Q": "NULL"})
    assert final.run_one().n_quarantined == 1
    final.sql("DELETE FROM applications WHERE id = 'Q'")
    assert final.run_one().n_quarantined == 0
    final.run_one("unchanged")


@pytest.mark.published
def test_finalizing_a_vanished_cohort_ends_the_alarm(final):
    final.apply({"B1": 50, "B2": 60}, term="'U'")
    final.run()
    final.sql("DELETE FROM applications WHERE term = 'U'")
    assert [run.status for run in final.run()] == ["unchanged", "failed"]
    final.cli("finalize", "U")
    final.run()
    assert final.cli("status", "--check").code == 0
    final.sql("DELETE FROM applications")
    assert [run.status for run in final.run()] == ["unchanged", "unchanged"]


@pytest.mark.published
def test_running_one_cohort_does_not_hide_a_missed_night(final):
    final.sql("UPDATE northstar.runs SET started_at = started_at - INTERVAL 5 DAY")
    final.run_one("unchanged", cohort="T")
    assert "was missed;" in final.cli("status").out


def test_a_replaced_run_is_not_reported_as_final(tmp_path):
    space = Round(tmp_path)
    first = space.run_one(seats=6)
    space.freeze().cli("report", "--run", first.run_id, "--out", page := tmp_path / "old.html")
    assert "A later run has replaced them" in page.read_text()
    assert "is final" not in page.read_text()


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ("DELETE FROM cohort_events WHERE event = 'finalized'", "cannot have happened"),
        ("UPDATE runs SET is_held = true", "no such run can"),
        (
            "INSERT INTO cohort_events SELECT * REPLACE ('t' AS cohort, 9 AS event_number) "
            "FROM cohort_events WHERE event = 'decided'",
            "is current twice",
        ),
        (
            "UPDATE stored_decisions SET is_selected = false WHERE rank = 1 "
            "AND run_id IN (SELECT run_id FROM finalizations)",
            "decisions.is_selected differs",
        ),
        (
            "DELETE FROM shared_rows WHERE from_rank = 0",
            "A final decision has moved",
        ),
    ],
)
def test_verify_holds_the_runs_against_the_ledger(final, edit, named):
    final.apply({"L1": 1})
    final.run_one()
    final.sql(f"USE northstar; {edit}")
    assert named in final.cli("verify").err


def test_a_late_run_has_rows_in_every_table_that_the_ranking_had(final):
    ranking = final.table("current_runs")["run_id"].item()
    final.apply({"L1": 1})
    late = final.run_one().run_id
    for table in RESULTS:
        runs = set(final.table(table.name)["run_id"])
        assert late in runs or ranking not in runs, table.name
