"""An older database must not undo what people have been told."""

import shutil
from contextlib import suppress

import duckdb
import pytest

from northstar.errors import NorthstarError

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_an_older_database_does_not_overwrite_the_published_ledger(final):
    database, earlier = final.policy.database_path, final.folder / "earlier"
    shutil.copy(database, earlier)
    final.tell((final.having("offered")[3], "declined"))
    final.run()
    published = final.published.read_bytes()
    shutil.copy(earlier, database)
    with suppress(NorthstarError):
        final.run()
    is_kept = final.published.read_bytes() == published  # pytest would diff megabytes for ever
    assert is_kept
    assert final.cli("status", "--check").code == final.cli("verify").code == 1


def test_the_log_of_a_later_copy_is_not_replayed(blank):
    database, earlier, rows = (blank.folder / name for name in ("hiring.duckdb", "old", "a.csv"))
    rows.write_text("id,score,debt,degree,gender,age\nA1,50,3,phd,female,33\n")
    assert blank.cli("load", rows, "--into", "applications").code == 0
    shutil.copy(database, earlier)
    blank.sql("UPDATE applications SET score = 51")
    blank.sql("PRAGMA disable_checkpoint_on_shutdown; INSERT INTO applications FROM applications")
    shutil.copy(earlier, database)
    found = []
    with suppress(duckdb.IOException):
        found = blank.sql("FROM applications")
    assert not found


def test_an_erasure_copes_with_a_table_that_refers_to_itself(ranked):
    ranked.sql("CREATE TABLE rooms (n INT PRIMARY KEY, inside INT REFERENCES rooms (n))")
    ranked.sql("INSERT INTO rooms VALUES (4, NULL); INSERT INTO rooms VALUES (2, 4)")
    assert ranked.cli("forget", "0012").code == 0
