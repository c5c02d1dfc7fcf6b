"""Steps that cannot be undone treated an event in quarantine as absent."""

from datetime import timedelta

import pytest

from northstar.runs import utc_now
from tests.clock import days_later

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0"), pytest.mark.unpublished]


@pytest.fixture(scope="module")
def _due(_ranked, tmp_path_factory):
    school = _ranked.copy_to(tmp_path_factory.mktemp("due") / "school")
    school.add("[offers]\nreply_days = 3")
    school.do("finalize", "2027-Fall")
    school.sql(
        "CREATE TABLE applicant_events "
        "(term TEXT, id TEXT, event TEXT, occurred_at TEXT, actor TEXT, reason TEXT)"
    )
    return school


@pytest.fixture
def due(_due, tmp_path):
    """A final cohort whose offers are to be answered in three days."""
    return _due.copy_to(tmp_path / "school")


def test_an_acceptance_in_quarantine_keeps_the_seat_until_it_is_mended(due):
    offered, in_time = due.having("offered"), str(utc_now() + timedelta(days=1))
    slips = offered[1], offered[4], offered[7], offered[8]
    due.tell((slips[0], "accepted", "last Tuesday"), (slips[1], "acepted", in_time))
    due.tell((slips[2], "accepted", in_time), term="2072-Fall")
    due.tell((f"no. {slips[3]}".replace("no. 00", "-"), "accepted", in_time))
    with days_later(5):
        due.run()
        assert set(due.having("expired")) == set(offered) - set(slips)
        status = due.cli("status", "--check")
        assert status.code == 1 and all(person in status.out for person in slips)
        assert not any(person in due.warnings()["offers_held"] for person in slips)

        due.sql("DELETE FROM applicant_events")
        due.tell(*((person, "accepted", in_time) for person in slips[:3]))
        due.run()
    assert due.having("accepted") == list(slips[:3])
    assert slips[3] in due.having("expired")
    assert len(due.having("offered", "accepted")) == 10


def test_an_answer_is_not_rejected_while_the_grant_before_it_is_set_aside(due):
    person, now = due.waiting()[8], utc_now()
    due.tell((person, "granted", str(now), "The board"), (person, "accepted", str(utc_now())))
    due.run()
    due.sql("UPDATE applicant_events SET reason = 'Upheld on appeal' WHERE event = 'granted'")
    due.run()
    assert due.having("accepted") == [person]


def test_no_offer_goes_to_or_past_someone_whose_revocation_is_set_aside(due):
    offered, waiting = due.having("offered"), due.waiting()
    due.tell(*((person, "declined") for person in offered[:3]), (waiting[1], "revoked"))
    due.run()
    assert due.waiting() == waiting[1:]
    due.sql("UPDATE applicant_events SET actor = 'Dean', reason = 'Forged' WHERE event = 'revoked'")
    due.run()
    assert due.waiting() == waiting[4:]


def test_a_seat_is_kept_for_someone_whose_correction_is_set_aside(due):
    offered, person = due.having("offered"), due.waiting()[20]
    due.sql(f"UPDATE applications SET maths = 9990, essay = 100 WHERE id = '{person}'")
    due.tell((offered[2], "declined"), (person, "corrected", None, "Records", "Mistyped"))
    due.run()
    due.sql(f"UPDATE applications SET maths = 999 WHERE id = '{person}'")
    due.run()
    assert person in due.having("offered")
