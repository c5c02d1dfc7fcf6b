"""The views for analysts, and the source columns that a policy publishes."""

import duckdb
import pandas as pd
import pytest

from northstar.errors import PolicyError
from northstar.publishing.dashboard import rows_of_charts
from northstar.publishing.superset import _dataset


def read(space, query):
    with duckdb.connect(space.published, read_only=True) as connection:
        return connection.sql(query.replace("FROM ", "FROM northstar.", 1)).df()


def published_bytes(space):
    folder = space.published.parent
    frames = (pd.read_parquet(file).to_csv().encode() for file in folder.rglob("*.parquet"))
    return space.published.read_bytes() + b"".join(frames)


def test_trends_hold_the_runs_that_stood_and_a_what_if_only_its_own_view(ranked):
    trial, real = ranked.run_one(what_if=True, seats=30), ranked.run_one(seats=14)
    trend = read(ranked, "FROM trend_runs ORDER BY decided_at")
    assert trend[["n_selected", "n_flipped", "is_current"]].values.tolist() == [
        [10, 0, False],
        [14, 4, True],
    ]
    audit = ranked.table("current_group_audit").query("method == 'northstar'")
    assert trend["lowest_impact_ratio"][1] == audit["impact_ratio"].min()
    assert read(ranked, "FROM what_ifs")[["n_selected", "n_flipped"]].values.tolist() == [[30, 20]]
    for view in ("trend_weights", "trend_groups", "trend_unfairness"):
        assert set(read(ranked, f"FROM {view}")["run_id"]) == set(trend["run_id"])
    names = set(read(ranked, "FROM trend_unfairness")["method_name"])
    assert names == {"Northstar", "Classifier", "Blind classifier", "Past decisions"}
    trial = ranked.run_one(what_if=True, seats=31)
    assert set(read(ranked, "FROM decisions")["run_id"]) == {real.run_id} != {trial.run_id}


def test_the_frozen_list_stays_and_the_wide_file_follows_the_offers(final):
    frozen = final.decisions()
    final.apply(1, "2027-Fall", prefix="L", maths=1000, essay=100)
    final.run_one()
    kept = read(final, "FROM frozen_decisions ORDER BY rank")
    assert kept[["applicant_id", "rank"]].equals(frozen[["applicant_id", "rank"]])
    final.tell((first := frozen["applicant_id"][0], "declined"))
    final.run_one("unchanged")
    wide = pd.read_parquet(final.published.parent / "parquet/school/applicants.parquet").set_index(
        "applicant_id"
    )
    assert len(wide) == 41 and wide["offer_status"][first] == "declined"
    assert wide.loc["L00", ["rank", "maths", "essay"]].tolist() == [1, 1000, 100]


def test_published_columns_follow_the_source_and_go_with_an_erasure(ranked):
    source = ranked.table("applications").set_index("id")
    assert source["email"]["0003"].encode() not in published_bytes(ranked)
    ranked.sql("ALTER TABLE applications ADD rank TEXT DEFAULT 'cadet'")
    ranked.sql("UPDATE applications SET term = ' 2027-FALL' WHERE id = '0003'")
    ranked.add('[publish]\ncolumns = ["Email", "rank", "nmae"]')
    ranked.run_one("unchanged")
    assert (
        'no column "nmae"'
        in ranked.table("warnings").query("code == 'column_not_published'")["message"].item()
    )
    wide = read(ranked, "FROM applicants").set_index("applicant_id")
    assert wide["Email"].to_dict() == source["email"].to_dict()
    assert set(wide["rank (source)"]) == {"cadet"} and wide["nmae"].isna().all()
    with duckdb.connect(ranked.published, read_only=True) as connection:
        for chart in (chart for row in rows_of_charts(ranked.policy) for chart in row):
            assert (
                connection.sql(_dataset(ranked.policy, chart)["sql"]).df().columns[0]
                in chart.columns
            )

    ranked.do("forget", "0003")
    assert source["email"]["0003"].encode() not in published_bytes(ranked)
    assert source["email"]["0004"].encode() in published_bytes(ranked)


def test_a_protected_column_is_never_published(blank):
    blank.add('[publish]\ncolumns = ["name", "Gender"]')
    with pytest.raises(PolicyError, match='"Gender" is protected'):
        _ = blank.policy


@pytest.mark.slow
def test_an_applicant_has_one_row_which_says_why_to_look_at_it(final):
    twice, changed, gone = final.having("offered")[:3]
    final.sql(
        f"INSERT INTO applications SELECT * REPLACE (NULL AS term) FROM applications "
        f"WHERE id = '{twice}'; UPDATE applications SET maths = 1 WHERE id = '{changed}'"
    )
    final.run_one()
    wide = read(final, "FROM applicants").set_index("applicant_id")
    assert len(wide) == 40 and wide["decision"][twice] == "selected"
    assert wide["review_reason"][twice] == "a bad record has this id too"
    assert wide["review_reason"][changed] == "the record has changed since the decision"

    final.sql(f"DELETE FROM applications WHERE id = '{gone}' OR term IS NULL")
    final.do("finalize", "2027-Fall", "--reopen")
    final.run_one()
    wide = read(final, "FROM applicants").set_index("applicant_id")
    assert wide["review_reason"][gone] == "the offer has no record"


@pytest.mark.slow
def test_the_wide_file_follows_a_changed_record(final):
    final.run_one("unchanged")
    final.sql("UPDATE applications SET essay = essay + 1 WHERE id = '0005'")
    final.run_one("unchanged")
    wide = pd.read_parquet(final.published.parent / "parquet/school/applicants.parquet")
    assert "has changed" in wide.set_index("applicant_id")["review_reason"]["0005"]
