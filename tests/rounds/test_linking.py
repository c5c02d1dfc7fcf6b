"""Cohorts that made their offers apart, and then become a round."""

import pandas as pd
import pytest

from tests.college import College

pytestmark = [pytest.mark.unpublished, pytest.mark.fault(release="4b65684")]
POLICY = """
name = "trades"
database = "trades.duckdb"

[source]
id = "id"
cohort = "trade"

[weights]
method = "given"

[features.mark]
direction = "up"
scale = [0, 20]
weight = 1

[selection]
seats = 3
"""
# Apart, both trades make Ines an offer. She would rather weld.
APPLIED = {
    "welding": ["Ines", "Jon", "Kai", "Lea", "Max"],
    "baking": ["Ines", "Noa", "Oli", "Pia", "Quin"],
}
ONE_EACH = {"baking": ["Noa", "Oli", "Pia"], "welding": ["Ines", "Jon", "Kai"]}


@pytest.fixture(scope="module")
def _reopened(tmp_path_factory):
    college = College(tmp_path_factory.mktemp("trades"), POLICY)
    rows = [
        (who, trade, 19 - n, 2 if (who, trade) == ("Ines", "baking") else 1)
        for trade, people in APPLIED.items()
        for n, who in enumerate(people)
    ]
    college.put("applications", pd.DataFrame(rows, columns=["id", "trade", "mark", "wish"]))
    college.night()
    college.do("finalize", "--all")
    college.do("finalize", "--all", "--reopen")
    college.add_to_source('preference = "wish"')
    return college


@pytest.fixture
def reopened(_reopened, tmp_path):
    return _reopened.copy_to(tmp_path / "trades")


def holders(college):
    live = college.offers().query("status == 'offered'").reset_index()
    return live.groupby("cohort")["applicant_id"].agg(list).to_dict()


def refusal(college, *words):
    before = college.table("cohort_events")
    finished = college.cli(*words)
    assert finished.code == 1
    assert college.table("cohort_events").equals(before)
    return " ".join(finished.err.split())


@pytest.mark.parametrize("remedy", ["withdraw", "void"])
def test_a_round_is_not_finalized_while_someone_holds_two_offers(reopened, remedy):
    reopened.night()
    assert "1 applicant with two offers" in refusal(reopened, "finalize", "--all")
    assert '"Ines"' in refusal(reopened, "verify")
    if remedy == "withdraw":
        reopened.do("record", "Ines", "withdrawn", "--cohort", "baking")
        reopened.night()
    else:
        reopened.do("finalize", "--all", "--reopen", "--void-offers", "--reason", "never sent")
    reopened.do("finalize", "--all")
    assert holders(reopened) == ONE_EACH
    reopened.do("verify")


def test_rankings_from_before_the_choices_are_not_finalized_as_a_round(reopened):
    assert "ranked without choices" in refusal(reopened, "finalize", "--all")


def test_a_run_makes_no_offer_in_a_round_that_a_release_left_unsound_until_it_is_mended(reopened):
    reopened.night()
    reopened.sql(
        """INSERT INTO northstar.cohort_events BY NAME
        SELECT run_id, policy, cohort, 'finalized' AS event, now()::TIMESTAMP AS occurred_at,
            1000 + row_number() OVER () AS event_number FROM northstar.cohort_states"""
    )
    before = holders(reopened)
    reopened.do("record", "Jon", "declined")
    runs = reopened.run()
    assert holders(reopened) == before
    assert all("with two offers" in run.error and "Ines" not in run.error for run in runs)
    assert set(reopened.table("latest_runs")["status"]) == {"failed"}
    reopened.do(
        "record", "Ines", "revoked", "--cohort", "baking", "--by", "Office", "--reason", "2"
    )
    reopened.night()
    assert holders(reopened) == ONE_EACH | {"welding": ["Ines", "Kai", "Lea"]}
    reopened.do("verify")


def test_places_that_rest_on_a_retired_programme_are_not_finalized(college):
    college.night()
    college.do("retire", "fine art")
    assert "do not follow from their choices" in refusal(college, "finalize", "--all")
    college.night()
    college.do("finalize", "--all")
