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


@pytest.mark.fault(release="4b65684")
def test_a_copy_keeps_macros_in_defaults_checks_and_indexes(blank):
    blank.sql(
        """CREATE MACRO this_year() AS 2031; CREATE SCHEMA "front, desk"; USE "front, desk";
        CREATE MACRO is_room(n) AS n BETWEEN 1 AND 40; CREATE SEQUENCE tickets;
        CREATE TABLE visits (ticket INT DEFAULT nextval('tickets'), room INT CHECK (is_room(room)),
            year INT DEFAULT this_year(), age AS (this_year() - year));
        CREATE INDEX by_age ON visits ((this_year() - year));
        INSERT INTO visits (room) VALUES (3)"""
    )
    rewrite_database(blank.policy)
    visit = 'USE "front, desk"; INSERT INTO visits (room) VALUES ({}); FROM visits ORDER BY 1'
    assert blank.sql(visit.format(8)) == [(1, 3, 2031, 0), (2, 8, 2031, 0)]
    with pytest.raises(duckdb.ConstraintException):
        blank.sql(visit.format(41))


@pytest.mark.fault(release="4b65684")
def test_a_copy_keeps_triggers_and_sets_none_off(blank):
    blank.sql(
        """CREATE TABLE diary (entry TEXT); CREATE TABLE keys (n INT);
        CREATE TRIGGER cut AFTER INSERT ON keys FOR EACH STATEMENT INSERT INTO diary VALUES ('cut');
        CREATE SCHEMA lodge; CREATE TABLE lodge.keys (n INT);
        CREATE TRIGGER lent AFTER DELETE ON lodge.keys FOR EACH STATEMENT
            INSERT INTO diary VALUES ('lent');
        INSERT INTO keys VALUES (1); INSERT INTO lodge.keys VALUES (1)"""
    )
    rewrite_database(blank.policy)
    assert blank.sql("FROM diary") == [("cut",)]
    blank.sql("INSERT INTO keys VALUES (2); DELETE FROM lodge.keys")
    assert blank.sql("FROM diary") == [("cut",), ("cut",), ("lent",)]

    blank.sql(
        "CREATE TRIGGER lost AFTER DELETE ON keys FOR EACH STATEMENT DELETE FROM hiring.diary"
    )
    with pytest.raises(DatabaseError, match='trigger "lost" cannot be copied'):
        rewrite_database(blank.policy)
    assert len(blank.sql("FROM duckdb_triggers()")) == 3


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
