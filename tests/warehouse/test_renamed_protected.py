"""A protected column was published if it had another name."""

import duckdb
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_a_recoded_protected_column_is_published_as_blanks(ranked):
    def shown():
        with duckdb.connect(ranked.published, read_only=True) as copy:
            return copy.sql("SELECT count(form), count(email) FROM northstar.applicants").fetchall()

    ranked.add('[publish]\ncolumns = ["email", "form"]')
    ranked.sql("ALTER TABLE applications ADD form TEXT; UPDATE applications SET form = 'Doktorin'")
    ranked.run_one(force=True)
    assert shown() == [(40, 40)]
    ranked.sql("UPDATE applications SET form = 'Herr' WHERE gender = 'm'")
    run = ranked.run_one("unchanged")
    assert shown() == [(0, 40)]
    assert b"Doktorin" not in ranked.published.read_bytes()
    said = '"form" tells the same as "gender"'
    assert said in " ".join(ranked.table("warnings").query(f"run_id == '{run.run_id}'")["message"])
    assert said in " ".join(ranked.do("check").split())
