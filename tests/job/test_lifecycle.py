"""A cohort's life: finalize, late applicants, verify, forget, prune."""

from datetime import datetime

import duckdb
import pandas as pd
import pytest

from northstar.policy import Schedule
from northstar.tables import PUBLISHED, RESULTS
from northstar_flows.timetable import missed_since
from tests import plain
from tests.workspace import applicants

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


def arrive_late(space, n, seed):
    late = applicants(n, seed=seed, prefix=f"L{seed}-").drop(columns="hired")
    space.put("applications", pd.concat([space.table("applications"), late]))


def test_a_final_cohort_outlasts_changes_to_everything(decided):
    before = decided.decisions()
    assert "is final: 18 of 60" in decided.cli("finalize", "all").out
    decided.sql(
        "UPDATE applications SET score = 100 - score; DELETE FROM history WHERE id < 'H100'"
    )
    decided.edit("0.3", "0.9")
    decided.run_one("unchanged", force=True)
    assert "is final" in decided.run_one("failed", cohort="all", seats=3).error
    assert decided.run_one(what_if=True).n_selected == 54
    pd.testing.assert_frame_equal(decided.decisions(), before)

    assert decided.cli("finalize", "all", "--reopen").code == 0
    assert decided.run_one().n_selected == 54
    assert "is not final" in decided.cli("finalize", "all", "--reopen").err


def test_late_applicants_are_judged_by_the_frozen_model(decided):
    before, reasons = (
        decided.decisions().set_index("applicant_id"),
        decided.table("current_reasons"),
    )
    weights, delta = decided.table("current_weights"), decided.table("runs")["cutoff_distance"][0]
    decided.cli("finalize", "all")
    decided.edit('"down"', '"up"')
    decided.sql(
        "UPDATE applications SET score = 0 WHERE id = 'A001'; "
        "DELETE FROM applications WHERE id = 'A002'"
    )
    for seed in (7, 8):
        arrive_late(decided, 15, seed)
        run = decided.run_one()
    decided.run_one("unchanged")

    now = decided.decisions().set_index("applicant_id")
    late, kept = now[now["is_late"]], ["distance", "is_selected", "selection_stability"]
    assert (run.n_ranked, run.n_late, run.cutoff_distance) == (90, 30, delta)
    pd.testing.assert_frame_equal(now[~now["is_late"]][kept], before[kept])
    assert (late["is_selected"] == (late["distance"] <= delta)).all()
    assert 0 < late["is_selected"].sum() < 30
    assert decided.table("current_weights")["psi"].tolist() == weights["psi"].tolist()
    assert set(decided.table("current_decision_changes")["change"]) == {"entered"}
    assert len(decided.table("current_reasons").query("applicant_id < 'L'")) == len(reasons)

    values = decided.table("current_feature_values").pivot(
        index="applicant_id", columns="feature", values="value"
    )
    oriented = values.loc[now.index].assign(debt=lambda frame: -frame["debt"])
    assert not plain.passed_over(oriented, -now["rank"]).any()
    assert not plain.passed_over(oriented, now["is_selected"]).any()
    assert decided.cli("verify").code == 0


def test_a_record_mended_after_finalizing_counts_as_late(office):
    office.sql("UPDATE applications SET score = 999 WHERE id = 'A001'")
    office.run_one()
    assert "1 applicant in quarantine" in office.cli("finalize", "all").out
    office.run_one("unchanged")
    office.sql("UPDATE applications SET score = 99 WHERE id = 'A001'")
    run = office.run_one()
    assert (run.n_late, run.n_quarantined) == (1, 0)
    assert "judged after the cohort was final" in office.cli("explain", "A001").out


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (
            "UPDATE decisions SET is_selected = true WHERE rank = 40",
            "decisions.is_selected differs for 1 applicant",
        ),
        (
            "UPDATE decisions SET is_selected = NOT is_selected WHERE rank IN (18, 19)",
            "is_selected differs for 2",
        ),
        (
            "UPDATE decisions SET rank = 7 - rank WHERE rank IN (3, 4)",
            "decisions.rank differs for 2",
        ),
        ("UPDATE decisions SET rank = NULL WHERE rank = 3", "decisions.rank holds NULL"),
        (
            "UPDATE decisions SET distance = distance + 1e-9 WHERE rank = 9",
            "decisions.distance differs",
        ),
        (
            "UPDATE weights SET omega = omega + 0.01 WHERE feature = 'debt'",
            'omega and rho for 1 feature: "debt"',
        ),
        ("UPDATE weights SET psi = psi * 2", "weights.psi does not follow"),
        ("UPDATE weights SET rho = 0, psi = omega", "decisions.distance differs for 60"),
        (
            "UPDATE weights SET scale_max = 200 WHERE feature = 'score'",
            "decisions.distance differs",
        ),
        ("DELETE FROM weights WHERE feature = 'debt'", "weights does not list the features"),
        (
            "UPDATE stored_feature_values SET value = [0 FOR v IN value] WHERE applicant_id "
            "= 'A004'",
            '1 applicant: "A004"',
        ),
        (
            "UPDATE unfairness_audit SET n_unfair = 2 WHERE method = 'northstar'",
            "unfairness_audit by ranking",
        ),
        ("UPDATE runs SET cutoff_distance = 0.9", "runs.cutoff_distance"),
        ("UPDATE runs SET seats = 19", "does not follow from alpha = 0.3"),
        ("UPDATE runs SET policy_text = 'x'", "The stored policy cannot be used"),
        ("DELETE FROM decisions WHERE rank = 60", "no erasure accounts for them"),
        (
            "DELETE FROM decisions WHERE applicant_id = 'A004'; "
            "DELETE FROM stored_feature_values WHERE applicant_id = 'A004'",
            "erasures make 59",
        ),
    ],
)
def test_verify_names_an_edit(decided, edit, named):
    decided.sql(f"USE northstar; {edit}")
    finished = decided.cli("verify")
    assert finished.code == 1
    assert named in finished.err


def test_verify_needs_neither_the_sources_nor_todays_settings(decided):
    decided.sql("DROP TABLE history; DROP TABLE applications")
    decided.edit('"down"', '"up"')
    finished = decided.cli("verify", decided.table("runs")["run_id"][0][:8])
    assert (finished.code, "60 applicants match" in finished.out) == (0, True)


@pytest.mark.published
def test_forget_erases_one_person_everywhere_and_keeps_the_totals(decided):
    decided.run_one(seats=10)
    person = decided.decisions()["applicant_id"][10]  # flipped, and next to the cutoff
    totals = [decided.table(name) for name in ("runs", "group_audit", "unfairness_audit")]
    finished = decided.cli("forget", person)
    assert "from 2 runs" in finished.out
    assert "source tables" in finished.out

    with duckdb.connect(decided.published, read_only=True) as published:
        for name in (table.name for table in PUBLISHED):
            assert person not in decided.table(name).to_csv()
            assert person not in published.sql(f"FROM northstar.{name}").df().to_csv()
    for file in (decided.folder / "published").rglob("*.parquet"):
        assert person not in pd.read_parquet(file).to_csv()
    for name, before in zip(("runs", "group_audit", "unfairness_audit"), totals, strict=True):
        pd.testing.assert_frame_equal(decided.table(name), before)
    assert "Erased on record: 1" in decided.cli("verify").out
    assert "erased from the results already" in decided.cli("forget", person).out

    decided.sql("UPDATE northstar.decisions SET rank = 7 - rank WHERE rank IN (3, 4)")
    assert "rank differs" in decided.cli("verify").err


def test_prune_keeps_what_stands_or_was_final(decided):
    decided.cli("finalize", "all")
    decided.cli("finalize", "all", "--reopen")
    superseded, standing = decided.run_one(seats=1), decided.run_one(seats=2)
    decided.run_one(what_if=True)
    assert "Dropped 0" in decided.cli("prune").out
    assert "Would drop 2" in decided.cli("prune", "--keep-days", "0", "--dry-run").out
    assert "Dropped 2" in decided.cli("prune", "--keep-days", "0").out
    assert decided.table("runs", "run_number")["run_number"].tolist() == [1, standing.run_number]
    assert all(
        superseded.run_id not in decided.table(name).to_csv()
        for name in (table.name for table in RESULTS)
    )
    assert decided.cli("verify").code == 0


@pytest.mark.published
def test_status_shows_failures_and_missed_nights(decided):
    finished = decided.cli("status", "--check")
    assert (finished.code, "18 of 60" in finished.out, "No night was missed" in finished.out) == (
        0,
        True,
        True,
    )
    decided.sql("DELETE FROM applications")
    decided.run_one("failed")
    decided.sql("UPDATE northstar.runs SET started_at = started_at - INTERVAL 2 DAY")
    finished = decided.cli("status", "--check")
    assert (
        finished.code,
        "The cohort is empty" in finished.out,
        "was missed;" in finished.out,
    ) == (1, True, True)


def test_a_night_is_missed_in_the_policys_time_zone():
    schedule, last = (
        Schedule(cron="0 2 * * *", timezone="America/New_York"),
        datetime(2026, 7, 1, 6, 0, 5),
    )
    assert missed_since(schedule, last, datetime(2026, 7, 2, 6, 30)) is None
    assert missed_since(schedule, last, datetime(2026, 7, 2, 7, 30)) == datetime(2026, 7, 2, 6)
