"""From a freeze to a full class: answers, the wait list, expiry and late applicants."""

from datetime import timedelta

import pytest

from northstar.runs import utc_now
from tests.clock import days_later
from tests.school import pupils

pytestmark = pytest.mark.unpublished


BY = (None, "The dean", "Appeal upheld")


def test_a_cohort_with_no_events_has_offers_that_mirror_its_decisions(final):
    offers = final.offers()
    assert offers["status"].tolist() == ["offered"] * 10 + ["waiting"] * 30
    assert offers["waitlist_position"].dropna().tolist() == list(range(1, 31))
    before = final.table("current_group_audit")
    assert final.run_one("unchanged").n_offers == 0
    assert final.table("current_group_audit").equals(before)


@pytest.mark.published
def test_the_wait_list_moves_up_and_no_decision_does(final):
    before, offered, waiting = final.decisions(), final.having("offered"), final.waiting()
    final.tell((offered[0], "Declined"), (offered[1], "accepted"), (waiting[0], "withdrawn"))
    final.do("record", offered[2], "withdrawn")
    assert "4 events that no run has applied" in final.do("status")
    run = final.run_one("unchanged")
    assert (run.n_events, run.n_offers) == (4, 2)
    assert final.having("offered") == offered[3:] + waiting[1:3]
    assert final.waiting() == waiting[3:]
    assert final.decisions().equals(before)

    ledger = final.table("cohort_events")
    final.sql("INSERT INTO applicant_events FROM applicant_events")
    final.run_one("unchanged", force=True)
    assert final.table("cohort_events").equals(ledger)
    final.do("verify")


def test_impossible_events_are_quarantined_and_an_early_answer_stays_so(final):
    offered, waiting = final.having("offered"), final.waiting()
    final.tell(
        ("nobody", "accepted"),
        (waiting[0], "accepted"),
        (waiting[5], "granted", None, "The dean"),
        (offered[0], "enrolled"),
        (offered[1], "declined", utc_now() + timedelta(minutes=1)),
        (offered[1], "accepted", utc_now()),  # earlier, so the order is by time
    )
    final.tell((offered[2], "declined"), term="2072-Fall")
    final.run_one("unchanged")
    assert final.rejected() == [
        ("nobody", "id is not that of anyone with a decision"),
        (waiting[0], "event is accepted, but the applicant has no offer"),
        (waiting[5], "reason is missing, and an override or a correction needs one"),
        (
            offered[0],
            "event is not one of accepted, declined, withdrawn, granted, revoked, corrected, "
            "reinstated",
        ),
        (offered[2], "term is no cohort that has decisions"),
    ]
    assert "5 events could not be applied" in final.warnings()["events_quarantined"]

    final.sql("UPDATE applicant_events SET reason = 'Appeal upheld' WHERE event = 'granted'")
    final.run_one("unchanged")
    status = final.offers()["status"]
    assert status[[waiting[0], waiting[5], offered[1]]].tolist() == [
        "offered",
        "offered",
        "declined",
    ]
    assert len(final.rejected()) == 4


def test_events_come_from_a_file_too(final):
    first, second = final.having("offered")[:2]
    final.add_to_source('date_order = "dmy"')
    (file := final.folder / "replies.csv").write_text(
        f"ID;Term;Event;Occurred At\n{first};2027-fall;DECLINED;{utc_now():%d.%m.%Y}\n"
        f"{second};2027-fall;accepted;soon\n"
    )
    assert ["Added 2" in final.do("load", file, "--into", "events") for _ in range(2)] == [
        True,
        False,
    ]
    assert "1 to quarantine" in final.do("check")
    final.run_one("unchanged")
    assert final.having("declined") == [first]
    assert [who for who, _ in final.rejected()] == [second]


def test_an_unanswered_offer_expires_even_after_the_cohort_has_left_the_table(ranked):
    ranked.add("[offers]\nreply_days = 14")
    ranked.do("finalize", "2027-Fall")
    offered, waiting, now = ranked.having("offered"), ranked.waiting(), utc_now()
    ranked.sql("DELETE FROM applications")
    ranked.apply(12, "Spring", prefix="S")
    with days_later(13):
        assert [run.cohort for run in ranked.run()] == ["Spring"]
    with days_later(15):
        assert ranked.run()[0].n_offers == 10
    assert (ranked.having("expired"), ranked.having("offered")) == (offered, waiting[:10])

    in_time, too_late = (now + timedelta(days=days) for days in (28, 30))
    ranked.tell((waiting[0], "accepted", in_time), (waiting[1], "accepted", too_late))
    with days_later(31):
        ranked.run()
    assert ranked.having("accepted") == [waiting[0]]
    assert ranked.rejected() == [
        (waiting[1], "event is accepted, but the applicant let the offer expire")
    ]
    assert "offers_not_grouped" in ranked.warnings()


def test_more_seats_make_more_offers_and_fewer_take_none_back(final):
    everyone = final.offers().index.tolist()
    final.edit("seats = 10", "seats = 12")
    final.add("[offers]\nover_offer = 0.25")
    final.run_one("unchanged")
    assert final.having("offered") == everyone[:15]
    final.edit("seats = 12", "seats = 4")
    final.tell((everyone[0], "declined"))
    final.run_one("unchanged")
    assert final.having("offered") == everyone[1:15]
    assert "now gives this cohort 4 seats" in final.warnings()["seats_changed"]


@pytest.mark.parametrize(
    "omit",
    [
        lambda school: school.add("[cohorts.2028-Fall]\nseats = 7"),  # the table is no longer read
        lambda school: school.sql("UPDATE capacities SET cohort = '2028-Fall'"),
        lambda school: school.sql("DROP TABLE capacities"),
    ],
)
def test_a_cut_in_the_seats_outlives_the_capacity_that_made_it(final, omit):
    everyone = final.offers().index.tolist()
    final.edit("seats = 10", "")
    final.sql("CREATE TABLE capacities AS SELECT '2027-Fall' AS cohort, 8 AS seats")
    final.tell(*((each, "declined") for each in everyone[:2]))
    final.run_one("unchanged")
    omit(final)
    for night in (3, 4):
        final.tell((everyone[night - 1], "declined"))
        final.run_one("unchanged")
        assert final.having("offered") == everyone[night : night + 8]


@pytest.mark.parametrize(("rule", "status"), [("cutoff", "offered"), ("waitlist", "waiting")])
def test_a_strong_late_applicant_comes_on_top_or_heads_the_wait_list(final, rule, status):
    final.add(f'[offers]\nlate = "{rule}"')
    final.apply(1, "2027-Fall", prefix="L", maths=1000, essay=100)
    final.run_one()
    assert final.offers()["status"]["L00"] == status
    assert len(final.having("offered")) == 10 + (rule == "cutoff")
    audit = final.table("current_unfairness_audit").set_index(["method", "basis"])["pairs_t"]
    assert audit.get(("timing", "decision"), 0) == 10 * (rule == "waitlist")
    final.tell(("L00" if rule == "cutoff" else final.having("offered")[0], "declined"))
    assert final.run_one("unchanged").n_offers == (rule == "waitlist")


def test_a_late_applicant_gets_a_seat_that_is_free(ranked):
    ranked.run_one(seats=100)
    ranked.do("finalize", "2027-Fall")
    ranked.apply(1, "2027-Fall", prefix="L", maths=0, essay=0)
    ranked.run_one()
    assert len(ranked.having("offered")) == 41


@pytest.mark.parametrize(("ties", "n_new"), [("lottery", 1), ("include", 3), ("exclude", 0)])
def test_the_tie_rule_holds_on_the_wait_list(ranked, ties, n_new):
    ranked.edit("seats = 10", f'seats = 2\nties = "{ties}"')
    ranked.add("[gates]\nmax_leave_share = 1")
    ranked.put(
        "applications",
        pupils(8, "2027-Fall", "00").assign(maths=[999, 990, 900, 900, 900, 3, 2, 1], essay=50),
    )
    ranked.run_one()
    ranked.do("finalize", "2027-Fall")
    ranked.tell(("0000", "declined"))
    assert ranked.run_one("unchanged").n_offers == n_new


def test_the_group_audit_includes_late_applicants(final):
    final.apply(15, "2027-Fall", prefix="L", gender="m", maths=1000, essay=range(86, 101))
    final.run_one()
    people = final.decisions().merge(
        final.table("applications"), left_on="applicant_id", right_on="id"
    )
    rates = people.groupby("gender")["is_selected"].mean()
    groups = final.table("current_group_audit").query("method == 'northstar'")
    assert groups["n"].sum() == 55
    assert groups["impact_ratio"].min() == pytest.approx(rates["f"] / rates["m"])


def test_in_an_open_cohort_events_wait_for_no_freeze_and_the_job_offers_nothing(ranked):
    order = ranked.decisions()["applicant_id"].tolist()
    ranked.tell((order[0], "withdrawn"), (order[1], "accepted"), (order[30], "granted", *BY))
    ranked.run_one("unchanged")
    assert ranked.offers()["status"].to_dict() == {order[0]: "withdrawn", order[30]: "offered"}
    assert [who for who, _ in ranked.rejected()] == [order[1]]
    ranked.do("finalize", "2027-Fall")
    assert ranked.having("offered") == [*order[1:10], order[30]]


def test_reopening_says_whom_it_would_hurt_and_takes_no_offer_back(final):
    offered = final.having("offered")
    final.apply(2, "2027-Fall", prefix="N", maths=1000, essay=100)
    shown = final.do("finalize", "2027-Fall", "--reopen")
    assert f"would not select 2 who hold one: {', '.join(sorted(offered[-2:]))}." in shown
    final.run_one()
    assert "2 live offers went to someone" in final.warnings()["offers_to_review"]
    assert "10 live offers" in final.cli("retire", "2027-Fall").err
    assert "2 of those selected must wait" in final.do("finalize", "2027-Fall")
    assert (final.having("offered"), set(final.waiting()[:2])) == (offered, {"N00", "N01"})

    final.do("finalize", "2027-Fall", "--reopen", "--void-offers", "--reason", "none was sent")
    final.do("finalize", "2027-Fall")
    assert set(final.having("offered")) == final.selected()
    final.do("verify")


@pytest.mark.published
@pytest.mark.slow
def test_an_erased_person_leaves_the_ledger_and_keeps_their_seat(final):
    final.apply(1, "2027-Fall", prefix="Zq7Xv", maths=0, essay=0)
    final.run_one()
    final.tell(
        ("Zq7Xv00", "granted", None, "The dean", "Qw9 illness"),
        (final.having("offered")[0], "declined"),
    )
    final.run_one("unchanged")
    final.do("notices", "--out", final.folder / "letters")
    assert "their seat stays taken" in final.do("forget", "Zq7Xv00", "--from-source")
    files = [path.read_bytes() for path in final.folder.rglob("*") if path.is_file()]
    assert not any(text in content for text in (b"Zq7Xv00", b"Qw9") for content in files)
    assert final.run_one("unchanged").n_offers == 0
    final.do("verify")


def test_someone_elses_table_of_the_default_name_is_left_alone_and_a_named_one_must_fit(final):
    final.sql("CREATE TABLE applicant_events AS SELECT '0001' AS id, 'mail sent' AS note")
    final.run_one("unchanged")
    final.add_to_source('events = "applicant_events"')
    assert 'has no column "event"' in final.run_one("failed").error


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("0001 granted --by me", 2, "--reason"),
        ("0001 enrolled", 2, "accepted"),
        ("1 accepted", 1, "Nothing was recorded"),
    ],
)
def test_record_refuses_what_it_can_tell_is_wrong(final, words, code, said):
    finished = final.cli("record", *words.split())
    assert (finished.code, said in finished.err) == (code, True)


def test_a_history_of_northstars_own_decisions_is_warned_of(final):
    final.apply(12, "Spring", prefix="S")
    final.run()
    assert "own_decisions_in_history" not in final.warnings()
    final.sql(
        "INSERT INTO history SELECT a.*, if(is_selected, 'yes', 'no') FROM applications AS a "
        "JOIN northstar.current_decisions ON applicant_id = id WHERE term = '2027-Fall'"
    )
    final.run()
    assert "40 history rows" in final.warnings()["own_decisions_in_history"]


@pytest.mark.slow
def test_a_night_with_no_history_says_that_final_cohorts_wait(final):
    final.tell((final.having("offered")[0], "declined"))
    final.sql("ALTER TABLE history RENAME TO elsewhere")
    assert "events and late applicants wait" in final.run_one("failed").error
    final.sql("ALTER TABLE elsewhere RENAME TO history")
    assert final.run_one("unchanged").n_offers == 1
