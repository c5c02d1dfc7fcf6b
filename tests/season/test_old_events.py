"""What an earlier release applied is not applied again."""

from datetime import timedelta

import pytest

from northstar.offers.events_table import source_key
from northstar.runs import utc_now


@pytest.mark.unpublished
def test_a_row_whose_zone_was_misread_keeps_its_key(final):
    person = final.waiting()[4]
    local = utc_now().replace(microsecond=0) - timedelta(hours=2)
    final.sql(
        "CREATE TABLE applicant_events AS SELECT '2027-Fall' AS term, "
        f"'{person}' AS id, 'withdrawn' AS event, '{local} GMT+3' AS occurred_at"
    )
    final.run()
    misread = source_key(
        person, "2027-Fall", "withdrawn", [(local + timedelta(hours=3)).isoformat()]
    )
    final.sql(
        f"UPDATE northstar.cohort_events SET source_key = '{misread}' WHERE event = 'withdrawn'"
    )
    final.do("record", person, "reinstated", "--by", "Office", "--reason", "A slip")
    final.run()
    assert person in final.waiting() and final.rejected() == []
