"""The season of a round: against a plain version, and through the slips that offices make."""

import random
from dataclasses import replace

import pytest

from northstar.offers.season import Season
from northstar.runs import utc_now
from northstar.warehouse.results import open_results
from northstar.warehouse.rows import RANKED
from tests.rounds.paper import ByHand, Paper

pytestmark = pytest.mark.unpublished


@pytest.fixture(scope="module")
def real(_final_round):
    """A stored season, to lend its model and its policy. Offers last for 10 days."""
    policy = _final_round.policy
    policy = policy.model_copy(
        update={"offers": policy.offers.model_copy(update={"reply_days": 10})}
    )
    with open_results(policy) as results:
        (run,) = results.choose(cohort="law")
        return Season(policy, results.read(run, RANKED))


def drawn(real, draw, *, has_reserves):
    n, people = draw.randint(2, 4), [f"p{each}" for each in range(draw.randint(4, 12))]
    choices = {each: draw.sample(range(n), draw.randint(1, n)) for each in people}
    rankings = [
        [each for each in draw.sample(people, len(people)) if at in choices[each]]
        for at in range(n)
    ]
    rankings = [[each for each in own if draw.random() < 0.9] for own in rankings]
    seats = [draw.randint(0, 3) for _ in range(n)]
    reserved = [draw.randint(0, each) if has_reserves else 0 for each in seats]
    members, rule = draw.sample(people, len(people) // 2), draw.choice(["minimum", "after_open"])
    return Paper(real, choices, rankings, seats, members, reserved, rule)


def test_declines_and_withdrawals_give_what_a_person_works_out_by_hand(real):
    n_moves = 0
    for seed in range(60):
        draw = random.Random(seed)
        hand = ByHand(paper := drawn(real, draw, has_reserves=False))
        assert paper.places() == hand.places
        for _ in range(4):
            for each in draw.sample(list(paper.choices), 2):
                if own := hand.wants[each]:
                    event = draw.choice(["withdrawn", *["declined"] * 2 * (each in hand.places)])
                    about = hand.places[each] if event == "declined" else draw.choice(own)
                    named = draw.choice([None, about])
                    paper.tell(each, event, named)
                    hand.hear(each, event, named)
            assert paper.night() == []
            hand.fill()
            assert paper.places() == hand.places, seed
        n_moves += sum(paper.statuses(each).count("moved_up") for each in paper.choices)
    assert n_moves > 10


def test_whatever_happens_nobody_moves_down_or_is_passed_over(real):
    events = ["accepted", "accepted", "declined", "withdrawn", "granted", "revoked", "reinstated"]
    for seed in range(70):
        draw = random.Random(seed)
        paper = drawn(real, draw, has_reserves=True)
        assert paper.places() == paper.decisions(), seed
        for _ in range(5):
            before, accepted, told = paper.places(), paper.having("accepted"), {}
            for each in draw.sample(list(paper.choices), 3):
                told[each] = draw.choice(events)
                is_named = told[each] == "granted" or draw.random() < 0.5
                paper.tell(each, told[each], draw.choice(paper.choices[each]) if is_named else None)
            if draw.random() < 0.2:
                at = draw.randrange(len(paper.seats))
                paper.seats[at] = draw.randint(paper.reserved[at], 4)
                paper.revise()
            paper.night(days=draw.choice([1, 1, 6]))
            paper.rows.clear()
            if any(paper.held):  # by a row that was set aside, and is now deleted
                paper.night(days=0)
            check(paper, before, accepted, told, seed)
            now = paper.places()
            paper.night(days=0)
            assert paper.places() == now, f"a second run found more to do: {seed}"


def check(paper, before, accepted, told, seed):
    now = paper.places()
    for each, old in before.items():
        own = paper.choices[each]
        has_left = told.get(each) in ("declined", "withdrawn", "revoked")
        if not (has_left or paper.statuses(each)[own.index(old)] == "expired"):
            assert own.index(now[each]) <= own.index(old), f"moved down: {seed}"
            assert each not in accepted or each in paper.having("accepted"), seed
    for at, ranking in enumerate(paper.rankings):
        holders, waiting = [each for each in now if now[each] == at], paper.waiting(at)
        assert not waiting or len(holders) >= paper.seats[at], f"a seat is free: {seed}"
        offers = paper.offers.programmes[at].offers
        new = [each for each in holders if before.get(each) != at and not offers[each].is_override]
        assert not new or len(holders) <= paper.seats[at] or "granted" in told.values(), seed
        for each in new:
            passed = {other for other in waiting if ranking.index(other) < ranking.index(each)}
            is_reserved = paper.reserved[at] and each in paper.members
            assert not (passed & paper.members if is_reserved else passed), f"skipped: {seed}"
            if each not in paper.members and paper.members & set(waiting):
                n_members = len(paper.members & set(holders) & set(ranking))
                assert n_members >= paper.reserved[at], f"a reserve fell short: {seed}"


@pytest.fixture
def paper(real):
    """A holds 0 and B holds 1. B wants 0 more, and C waits for 1 and holds 2."""
    choices = {"A": [0], "B": [0, 1, 2], "C": [1, 2], "D": [2]}
    return Paper(real, choices, [["A", "B"], ["B", "C"], ["B", "C", "D"]], [1, 1, 1])


def move_b_up(paper):
    paper.tell("A", "declined")
    paper.night(days=3)


@pytest.mark.parametrize("hours", [-1, -60])
@pytest.mark.parametrize("named", [None, 1])
def test_a_decline_from_before_a_move_leaves_the_better_offer(paper, named, hours):
    move_b_up(paper)
    paper.tell("B", "declined", named, hours=hours)
    assert paper.night() == []
    assert paper.statuses("B") == ["offered", "declined", "withdrawn"]


def test_a_decline_from_before_an_expiry_leaves_the_better_offer(paper):
    paper.tell("A", "accepted")
    paper.night(days=11)
    move_b_up(paper)
    paper.tell("B", "declined", hours=-1)
    assert "let the offer expire" in paper.night()[0]
    assert paper.statuses("B") == ["offered", "expired", "withdrawn"]


@pytest.mark.parametrize("hours", [None, -2], ids=["no time", "the bare date of the move"])
@pytest.mark.parametrize("event", ["declined", "revoked"])
def test_an_end_that_may_be_of_either_offer_waits_for_its_programme(paper, event, hours):
    move_b_up(paper)
    paper.tell("B", event, hours=hours)
    assert "may not mean the offer" in paper.night(days=11)[0]
    assert paper.statuses("B")[0] == "offered"
    assert paper.held[0] == {"B": "expiry"}


def test_a_decline_that_leaves_a_carried_acceptance_is_pointed_out(paper):
    paper.tell("B", "accepted")
    move_b_up(paper)
    paper.tell("B", "declined", hours=-1)
    assert "count as having accepted" in paper.night()[0]
    assert paper.statuses("B")[0] == "accepted"


@pytest.mark.parametrize("named", [None, 1])
def test_an_acceptance_from_before_a_move_carries_over(paper, named):
    move_b_up(paper)
    paper.tell("B", "accepted", named, hours=-60)
    assert paper.night() == []
    assert paper.statuses("B") == ["accepted", "moved_up", "waiting"]


def test_a_decline_that_is_set_aside_holds_the_move_and_the_expiry(paper):
    paper.tell("A", "declined")
    paper.night(aside=[("B", "declined")])
    assert paper.held[0] == {"B": "offer"}
    paper.night(days=11, aside=[("B", "declined")])
    assert paper.places()["B"] == 1


def test_a_seat_is_kept_for_someone_who_may_fall_back_on_it(paper):
    paper.tell("C", "withdrawn")
    paper.night(aside=[("B", "withdrawn")])
    assert paper.held[2] == {"B": "seat"}
    paper.tell("B", "withdrawn", 1)
    paper.night()
    assert paper.places() == {"A": 0, "B": 2}


def test_an_event_with_no_time_is_applied_once_though_an_erasure_changes_its_words(paper):
    paper.tell("B", "declined", hours=None, reason="Said [erased].")
    move_b_up(paper)
    paper.rows[0] = replace(paper.rows[0][0], source_key="another"), None
    assert paper.night() == []
    assert paper.statuses("B") == ["offered", "declined", "withdrawn"]


def test_a_withdrawal_from_the_round_reaches_a_choice_that_is_decided_late(paper):
    paper.tell("D", "withdrawn")
    paper.night()
    paper.choices["D"], paper.seats[0] = [0, 2], 3
    paper.rankings[0].append("D")
    paper.revise()
    paper.night()
    assert paper.statuses("D") == ["withdrawn", "withdrawn"]


def test_a_withdrawal_from_the_round_is_applied_everywhere_or_nowhere(paper):
    paper.tell("B", "revoked", 2, hours=70)
    paper.night(days=3)
    paper.tell("B", "withdrawn", hours=-60)
    assert "before an override" in paper.night()[0]
    assert paper.statuses("B") == ["waiting", "offered", "revoked"]


def test_giving_up_an_offer_that_is_no_longer_a_choice_ends_no_other(paper):
    paper.choices["B"] = [0, 2]  # as after a reopening
    paper.rankings[1].remove("B")
    paper.revise()
    paper.tell("B", "declined")
    paper.night()
    assert paper.places() == {"A": 0, "C": 1, "B": 2}


def test_the_seat_of_someone_granted_and_unranked_is_filled_when_they_move_up(real):
    paper = Paper(real, {"A": [0], "B": [0, 1], "C": [1], "D": [1]}, [[*"AB"], [*"CD"]], [1, 1])
    paper.tell("B", "granted", 1)
    paper.tell("C", "declined")
    paper.night()
    move_b_up(paper)
    assert paper.places() == {"B": 0, "D": 1}


def test_a_grant_that_waits_for_an_offer_to_end_lets_it_expire(paper):
    paper.tell("B", "granted", 2)
    paper.night(days=11)
    paper.night()
    assert paper.statuses("B")[1] == "expired"


@pytest.mark.slow
def test_events_with_no_programme_outlast_the_retiring_of_theirs(final_round):
    college = final_round
    college.sql("CREATE TABLE applicant_events AS SELECT 'E' AS id, 'declined' AS event")
    college.night()
    college.sql("INSERT INTO applicant_events VALUES ('D', 'declined'), ('F', 'withdrawn')")
    college.sql("INSERT INTO applicant_events VALUES ('G', 'withdrawn'), ('C', 'withdrawn')")
    college.night()
    assert college.placements() == {"maths": "A", "fine art": "BD"}
    college.do("finalize", "--all", "--reopen")
    college.do("retire", "law")
    college.night()
    assert "no run has applied" not in college.do("finalize", "--all")
    college.night()
    assert college.answers("D", "offer_status")[:2] == ["waiting", "offered"]
    assert college.rejected() == []


@pytest.mark.slow
def test_a_correction_waits_until_it_is_valid_for_every_choice(final_round):
    college = final_round
    college.sql("UPDATE applications SET algebra = 94, essay = NULL WHERE id = 'D'")
    college.sql(
        """CREATE TABLE applicant_events AS SELECT *, 'The dean' AS actor, 'On review' AS reason
        FROM (VALUES ('D', NULL, 'corrected'), ('C', 'maths', 'granted')) AS _(id, cohort, event)"""
    )
    college.night()
    assert "waits for a valid record" in college.rejected()[0][1]
    assert college.answers("C", "offer_status") == ["offered", "moved_up", "placed_elsewhere"]
    college.sql("UPDATE applications SET essay = 94 WHERE id = 'D'")
    college.do("record", "C", "declined")
    college.night()
    assert college.table("current_corrections")["applicant_id"].tolist() == ["D"] * 3
    assert college.answers("C", "offer_status") == ["declined", "withdrawn", "withdrawn"]


@pytest.mark.slow
def test_a_programme_is_cancelled_after_its_offers_went_out(final_round):
    college = final_round
    college.do("record", "E", "accepted")
    college.night()
    college.do("finalize", "--all", "--reopen")
    refused = college.cli("retire", "law", "--void-offers", "--reason", "Cancelled").err
    assert "accepted cannot be voided" in refused
    for holder in "DE":
        why = ("--by", "Dean", "--reason", "Law is cancelled.")
        college.do(
            "record", holder, "revoked", *why, *(("--cohort", "law") if holder == "D" else ())
        )
    college.night()
    college.do("retire", "law")
    college.night()
    codes = set(college.table("current_warnings")["code"])
    assert "retired_choice" in codes and not codes & {"events_quarantined", "no_cohort"}
    college.do("finalize", "--all")
    assert college.placements() == {"maths": "A", "fine art": "BC"}
    assert college.answers("E", "preference") == [1]
    assert college.answers("E", "offer_status") == ["waiting"]
    assert not college.table("current_placements").set_index("applicant_id")["has_undecided"]["E"]
    college.do("notices", "--out", college.folder / "letters")
    for who in "ABEG":
        letter = (college.folder / "letters" / "college" / f"{who}.txt").read_text()
        assert ("law, which you chose, is no longer offered" in letter) == (who != "A")
        assert "fault" not in letter
    assert '"law", which is retired' in college.do("explain", "E")


@pytest.mark.slow
def test_a_repeated_answer_is_held_against_the_offer_that_it_was_about(final_round):
    final_round.do("record", "D", "declined")
    final_round.night()
    assert "the applicant has declined" in final_round.do("record", "D", "declined")


@pytest.mark.slow
def test_a_letter_says_why_someone_within_the_cutoff_waits(final_round):
    college = final_round
    college.do("finalize", "--all", "--reopen")
    college.arrive(("H", 99, 99, "law", "f", "no"))
    college.night()
    college.do("finalize", "--all")
    college.do("notices", "--out", college.folder / "letters")
    told = {path.stem: path.read_text() for path in (college.folder / "letters").rglob("*.txt")}
    assert [who for who, text in told.items() if "within the cutoff" in text] == ["H"]


@pytest.mark.slow
@pytest.mark.parametrize("n_days", [2, 30])
def test_a_revocation_from_before_any_offer_ends_none_that_comes_later(final_round, n_days):
    college = final_round
    college.sql(
        f"""CREATE TABLE applicant_events AS SELECT 'D' AS id, 'revoked' AS event, 'Dean' AS actor,
        'On review' AS reason, TIMESTAMP '{utc_now()}' - INTERVAL {n_days} DAY AS occurred_at"""
    )
    college.night()
    assert college.placements()["law"] == "DE"
    assert "events_quarantined" in set(college.table("current_warnings")["code"])
