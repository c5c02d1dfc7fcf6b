"""What goes wrong in an office is put right or said aloud."""

from datetime import timedelta

import pytest

from northstar.runs import utc_now
from tests.clock import days_later

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]

BY = ("The dean", "On appeal")


def load(school, text, *flags):
    (file := school.folder / "answers.csv").write_text(text)
    return school.do("load", file, "--into", "events", *flags)


def test_a_correction_counts_again_when_its_ranking_is_frozen_again(final):
    (frozen,), last = final.table("current_runs")["run_id"], final.waiting()[-1]
    final.sql(f"UPDATE applications SET maths = 1000, essay = 100 WHERE id = '{last}'")
    final.tell((last, "corrected", None, *BY))
    final.run()
    final.do("finalize", "2027-Fall", "--reopen")
    final.run_one()
    final.do("prune", "--keep-days", 0)
    final.do("finalize", "2027-Fall", "--run", frozen)
    assert final.waiting()[0] == last
    final.tell((final.having("offered")[3], "declined"))
    final.run()
    assert last in final.having("offered")
    final.do("verify")


def test_a_correction_that_changes_nothing_vouches_for_no_later_change(final):
    last = final.waiting()[-1]
    final.tell((last, "corrected", None, *BY))
    final.run()
    final.sql(f"UPDATE applications SET maths = 1000 WHERE id = '{last}'")
    final.run()
    assert "no value has changed" in dict(final.rejected())[last]
    assert final.waiting()[-1] == last


def test_editing_an_old_events_words_does_not_apply_it_again(final):
    first = final.having("offered")[0]
    final.tell((first, "revoked", None, "The dean", "forged"), (first, "granted", None, *BY))
    final.run()
    final.sql("UPDATE applicant_events SET reason = 'A forgery.' WHERE event = 'revoked'")
    final.run()
    assert first in final.having("offered")
    assert "words edited" in dict(final.rejected())[first]


def test_an_impossible_time_is_quarantined_and_one_in_the_future_waits(final):
    early, ahead, stale = final.having("offered")[:3]
    now, day = utc_now(), timedelta(days=1)
    final.tell((stale, "revoked", now, *BY), (stale, "granted", now, *BY))
    final.run()
    final.tell((early, "accepted", now - 40 * day), (ahead, "declined", now + 5 * day))
    final.tell((stale, "revoked", now - 3 * day, *BY))
    final.run()
    assert dict(final.rejected()) == {
        early: "occurred_at is before the offer was made",
        ahead: "occurred_at is in the future, so the event waits",
        stale: "occurred_at is before an override that has been applied",
    }
    assert {early, ahead, stale} < set(final.having("offered"))
    with days_later(6):
        final.run()
    assert final.having("declined") == [ahead]


def test_a_bare_date_follows_that_days_rows_above_it(final):
    last, today = final.waiting()[-1], f"{utc_now():%Y-%m-%d}"
    rows = (
        f"{last},2027-Fall,granted,{today} 00:10,Dean,Appeal\n{last},2027-Fall,accepted,{today},,"
    )
    load(final, f"id,term,event,occurred_at,actor,reason\n{rows}\n")
    final.run()
    assert final.having("accepted") == [last]


@pytest.mark.published
def test_events_that_no_run_has_applied_are_told_of(ranked):
    first, second = ranked.decisions()["applicant_id"][:2]
    ranked.do("record", first, "withdrawn")
    assert "leave out 1 event" in ranked.do("finalize", "2027-Fall")
    assert "out of date" in ranked.do("notices", "--out", ranked.folder / "letters")
    assert "1 event that no run" in ranked.do("status")
    text = f"id,term,event\n{second},2027-Fall,accepted\n"
    assert f"{first} withdrawn" in load(ranked, text, "--replace")
    assert "needs its own occurred_at" in load(ranked, text)
    assert "Dropped" not in load(ranked, text, "--replace")


@pytest.mark.published
def test_an_events_table_that_goes_is_missed(final):
    final.tell((final.having("offered")[0], "accepted"))
    final.run()
    final.sql("ALTER TABLE applicant_events RENAME TO answers")
    final.run()
    assert "is gone" in final.do("status")
    final.add_to_source('events = "answers"')
    final.run()
    assert "events_table_gone" not in final.warnings()


@pytest.mark.parametrize("written", ["Zq700", "zQ700"])
@pytest.mark.published
def test_an_id_in_someone_elses_reason_is_hidden_and_erased(ranked, written):
    ranked.apply(1, "2027-Fall", prefix="Zq7", maths=1)
    ranked.run()
    ranked.do("finalize", "2027-Fall")
    granted = ranked.waiting()[0]
    ranked.tell((granted, "granted", None, "The dean", f"In place of {written}."))
    ranked.run()
    ranked.do("notices", "--out", ranked.folder / "letters")
    assert written not in (ranked.folder / f"letters/2027-Fall/{granted}.txt").read_text()
    ranked.do("forget", "Zq700", "--from-source")
    assert ranked.run()[0].n_events == 0
    assert not ranked.rejected()
    assert "no run has applied" not in ranked.do("status")
    for file in (ranked.policy.database_path, ranked.published):
        assert written.encode() not in file.read_bytes()
    assert ranked.sql("SELECT reason FROM applicant_events") == [("In place of [erased].",)]
