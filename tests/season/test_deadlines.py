"""Commands ignored the clock between runs, and letters that no longer held."""

from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.clock import days_later

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0"), pytest.mark.unpublished]
TOKYO = ZoneInfo("Asia/Tokyo")


def test_past_a_deadline_letters_and_record_say_so_and_an_answer_can_be_dated(ranked):
    ranked.add('[offers]\nreply_days = 6\n[schedule]\ntimezone = "Asia/Tokyo"')
    ranked.do("finalize", "2027-Fall")
    in_time, too_late = ranked.having("offered")[2:4]
    deadline = ranked.offers()["expires_at"][in_time].replace(tzinfo=UTC).astimezone(TOKYO)
    with days_later(7):
        said = ranked.do("notices", "--out", ranked.folder / "post")
        assert "deadline has passed for 10 offers" in said
        letter = (ranked.folder / "post" / "2027-Fall" / f"{in_time}.txt").read_text()
        assert "glad" not in letter and f"{deadline:%Y-%m-%d %H:%M} JST" in letter
        assert "will let it expire" in ranked.do("record", in_time, "accepted")
        for person, hours in ((in_time, -1), (too_late, 1)):
            at = f"{deadline + timedelta(hours=hours):%Y-%m-%d %H:%M}"
            assert ("Warning" in ranked.do("record", person, "accepted", "--at", at)) == (hours > 0)
        for at in ("2999-01-01", "teatime"):
            assert ranked.cli("record", in_time, "declined", "--at", at).code == 2
        ranked.run()
    assert ranked.having("accepted") == [in_time]


def test_letters_that_no_longer_hold_are_named(final):
    offered, folder = final.having("offered"), final.folder / "post"
    final.tell((offered[0], "accepted"))
    final.run()
    final.do("notices", "--out", folder)
    said = final.do("finalize", "2027-Fall", "--reopen", "--void-offers", "--reason", "Too early")
    assert "Do not send 39 letters" in said
    assert [f"{person}.txt" in said for person in offered] == [False, *[True] * 9]

    final.sql(f"DELETE FROM applications WHERE id = '{offered[5]}'")
    final.run()
    final.do("finalize", "2027-Fall", "--run", final.table("current_runs")["run_id"].item())
    (folder / "2027-Fall" / "to do.txt").write_text("Buy stamps.")
    said = final.do("notices", "--out", folder)
    assert "Do not send 1 letter" in said and f"{offered[5]}.txt" in said
