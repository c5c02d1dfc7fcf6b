"""The database's file, its log, and copies of the whole."""

import shutil

import duckdb
import pytest

from northstar.errors import DatabaseError
from northstar.warehouse.compacting import rewrite_database
from northstar.warehouse.connection import create_database, log_of, open_database

pytestmark = pytest.mark.no_shortcuts
STAFF = """
CREATE SEQUENCE numbers;
CREATE TABLE Staff (id INT PRIMARY KEY, boss INT REFERENCES staff (id), twice AS (2 * id));
CREATE TABLE desks (n INT DEFAULT nextval('numbers'), owner INT REFERENCES staff (id));
INSERT INTO staff VALUES (7, NULL); INSERT INTO staff VALUES (5, 7), (6, 7);
INSERT INTO staff VALUES (1, 5); INSERT INTO desks (owner) VALUES (1);
CREATE INDEX by_owner ON desks (owner); CREATE VIEW bosses AS SELECT boss FROM staff;
"""


def only_in_the_log(path, statement):
    with duckdb.connect(path) as connection:
        connection.execute(f"PRAGMA disable_checkpoint_on_shutdown; {statement}")
    assert log_of(path).stat().st_size


def old_database(path):
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{path}' AS old (STORAGE_VERSION 'v1.0.0')")


def test_a_copy_keeps_keys_sequences_and_views(blank):
    blank.sql(STAFF)
    rewrite_database(blank.policy)
    assert blank.sql("FROM staff ORDER BY id") == [(1, 5, 2), (5, 7, 10), (6, 7, 12), (7, None, 14)]
    assert blank.sql("INSERT INTO desks (owner) VALUES (5) RETURNING n") == [(2,)]
    assert len(blank.sql("FROM bosses")) == 4
    with pytest.raises(duckdb.ConstraintException):
        blank.sql("INSERT INTO staff VALUES (2, 99)")


@pytest.mark.parametrize("make", [create_database, old_database])
def test_a_log_of_a_later_copy_is_refused(blank, make):
    path, earlier = blank.policy.database_path, blank.folder / "earlier"
    make(path)
    blank.sql("CREATE TABLE notes (n INT)")
    shutil.copy(path, earlier)
    only_in_the_log(path, "INSERT INTO notes VALUES (1)")
    with open_database(blank.policy, write=True) as connection:
        assert connection.sql("FROM notes").fetchall() == [(1,)]
    only_in_the_log(path, "INSERT INTO notes VALUES (2)")
    shutil.copy(earlier, path)
    refusal = pytest.raises(DatabaseError, match=r"another copy.*restore --catch-up")
    with refusal, open_database(blank.policy):
        pass


def test_the_log_is_as_private_as_the_database(blank, monkeypatch):
    path, seen = blank.policy.database_path, {}
    create_database(path)
    path.chmod(0o640)

    def look(point):
        seen[point] = log_of(path).stat()

    monkeypatch.setattr("northstar.warehouse.connection.crash_point", look)
    with open_database(blank.policy, write=True) as connection:
        connection.execute("CREATE TABLE notes AS SELECT 1")
    log = seen["before a checkpoint"]
    assert (log.st_size > 0, log.st_mode & 0o777, log.st_gid) == (True, 0o640, path.stat().st_gid)
    with open_database(blank.policy, write=True):
        pass
    assert not log_of(path).exists()
