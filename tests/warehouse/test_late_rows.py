"""A late run stores what it adds, and still reads as the whole cohort."""

import pytest

from northstar import tables
from northstar.warehouse import results, schema

pytestmark = pytest.mark.unpublished
_WITHOUT_RULES = tables.SHARED[: tables.SHARED.index(tables.INELIGIBLE)]
COMPARED = [*(each.name for each in _WITHOUT_RULES), "feature_values"]


def everything(school):
    """Return all runs' rows and those that stand, with each run under its number."""
    runs = "JOIN (SELECT run_id, run_number FROM northstar.runs) USING (run_id)"
    names = [*COMPARED, *(f"current_{name}" for name in COMPARED), "frozen_decisions"]
    return {
        name: school.sql(f"SELECT * EXCLUDE (run_id) FROM northstar.{name} {runs} ORDER BY ALL")
        for name in names
    }


def a_season(school):
    school.add("[history]\nrelabel = true\n[incumbents.old]\nscore = 'luck'")
    school.sql(
        "ALTER TABLE applications ADD luck INT; UPDATE applications SET luck = hash(id) % 50"
    )
    school.run_one()
    school.do("finalize", "2027-Fall")
    school.sql("CREATE INDEX mine ON northstar.decisions (applicant_id)")
    school.apply(4, "2027-Fall", prefix="H")  # ids that the history has too
    first = school.run_one()
    school.do("forget", "0013")
    school.apply(3, "2027-Fall", prefix="M")
    school.run_one()
    school.do("forget", "H01", "--cohort", "2027-Fall")
    yield
    school.do("finalize", "2027-Fall", "--reopen")
    school.do("finalize", "2027-Fall", "--run", first.run_id)
    school.apply(2, "2027-Fall", prefix="N")
    school.run_one()
    school.run_one(what_if=True, seats=4)
    yield
    school.do("prune", "--keep-days", 0)
    school.do("verify")
    yield


@pytest.mark.slow
def test_every_run_reads_as_if_it_had_been_stored_whole(ranked, tmp_path, monkeypatch):
    twin = ranked.copy_to(tmp_path / "twin")
    shared = [everything(ranked) for _ in a_season(ranked)]
    monkeypatch.setattr(results, "only_additions", lambda _, late, __: late)
    assert shared == [everything(twin) for _ in a_season(twin)]
    assert all(shared[-1].values())
    assert len(ranked.table("stored_decisions")) < len(twin.table("decisions")) / 2


def test_a_later_migration_finds_the_plain_tables(final, monkeypatch):
    final.apply(2, "2027-Fall", prefix="L")
    final.run_one()
    before = final.decisions()
    steps = ("ALTER TABLE decisions ADD note VARCHAR", "UPDATE decisions SET note = 'new'")
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, steps))
    final.do("status")
    assert final.decisions().equals(before.assign(note="new"))
