"""Spare the tests work that is the same every time, and is most of a small run."""

import copy
import pickle
import re
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import duckdb

plain_connect = duckdb.connect
_OFFLINE = {"autoinstall_known_extensions": False}
# A file whose name needs no quoting, and is not one that an engine has a use for.
_PLAIN_NAME = re.compile(r"(?!(main|memory|system|temp)\.)[\w-]+\.duckdb", re.IGNORECASE)
_idle, _validated = [], {}


class Reader:
    """A read-only connection, for which the file is attached to an engine that is kept.

    Starting DuckDB takes longer than most queries here. The file is opened and locked as usual,
    and closing lets go of it.
    """

    def __init__(self, path):
        self._engine = _idle.pop() if _idle else plain_connect(config=_OFFLINE)
        self._name, file = f'"{path.stem}"', str(path).replace("'", "''")
        self._engine.execute(f"ATTACH '{file}' AS {self._name} (READ_ONLY)")
        self._connection = self._engine.cursor()
        self._connection.execute(f"USE {self._name}")

    def __getattr__(self, name):
        return getattr(self._connection, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        if engine := self._engine:
            self._engine = None
            self._connection.close()
            engine.execute(f"DETACH {self._name}")
            _idle.append(engine)


def connect(database=":memory:", read_only=False, **options):
    """Stand in for `duckdb.connect`, to which all but plain reading is left."""
    path = Path(database)
    if read_only and options in ({}, {"config": _OFFLINE}) and _PLAIN_NAME.fullmatch(path.name):
        return Reader(path)
    return plain_connect(database, read_only=read_only, **options)


def once_for_each_input(run):
    """Wrap the call of Great Expectations. Hundreds of runs give it the same rules and rows."""

    def run_once(suite, frame):
        rules = [(type(rule).__name__, vars(rule)) for rule in suite.expectations]
        key = sha256(pickle.dumps((suite.name, rules, frame))).digest()
        if key not in _validated:
            _validated[key] = run(suite, frame)
        return copy.deepcopy(_validated[key])

    return run_once


def without_columns(comment):
    """Wrap `Schema.comment`. Only BI tools read what it says of each of a thousand columns."""
    return lambda schema, kind, table: comment(schema, kind, replace(table, columns=()))
