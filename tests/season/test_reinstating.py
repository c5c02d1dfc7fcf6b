"""Someone who left by mistake could come back only by a grant, which jumps the queue."""

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0"), pytest.mark.unpublished]
WHY = ("--by", "Admissions", "--reason", "It was recorded for the wrong person.")


def test_they_wait_again_at_their_rank(final):
    left, waiting = final.having("offered")[4], final.waiting()
    final.do("record", left, "declined")
    final.do("record", waiting[3], "withdrawn")
    final.run()
    assert final.cli("record", left, "reinstated").code == 2
    for person in (left, waiting[3], waiting[5]):
        final.do("record", person, "reinstated", *WHY)
    final.run()
    assert final.waiting() == [left, *waiting[1:]]
    assert len(final.having("offered")) == 10
    assert final.rejected() == [
        (waiting[5], "event is reinstated, but the applicant is waiting already")
    ]

    final.do("record", waiting[0], "declined")
    final.run()
    offer = final.offers().loc[left]
    assert (offer["status"], offer["is_override"]) == ("offered", False)
    assert "put back on the wait list" in final.do("explain", left)
    final.do("verify")
