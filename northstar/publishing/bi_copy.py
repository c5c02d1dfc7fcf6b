"""The copy of the results that BI tools read: a DuckDB file, Parquet files and the report.

BI tools hold a DuckDB file's lock for hours, which would block the nightly run.
"""

import json
import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zlib import crc32

import duckdb
import pandas as pd
import pyarrow as pa

from northstar import __version__, tables
from northstar.crash_points import crash_point
from northstar.files.permissions import access_for, create_private, make_folders
from northstar.files.swapping import swap_file, swap_folder
from northstar.policy import Policy
from northstar.publishing import applicants_view
from northstar.publishing.applicants_view import WIDE, add_wide_view
from northstar.tables import PUBLISHED, Table
from northstar.warehouse.analysis import APPLICANTS, FROZEN_DECISIONS
from northstar.warehouse.connection import (
    CONFIG,
    MODEST,
    STORAGE_VERSION,
    literal,
    patiently,
    published_path,
    scalar,
    translated,
)
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.results_view import (
    CURRENT_PLACEMENTS,
    CURRENT_PROGRAMMES,
    CURRENT_RESULTS,
    round_views,
)
from northstar.warehouse.schema import Schema, digest
from northstar.warehouse.views import (
    COHORT_STATES,
    CURRENT_FINALIZATIONS,
    CURRENT_OFFERS,
    current,
    views,
)

_GROWING = (tables.RUNS, tables.COHORT_EVENTS, tables.ERASURES)
_LARGE = tuple(
    t for t in tables.DETAILS if t.published in ("recent", "if_asked") and not t.seasonal
)
_APART = (APPLICANTS, CURRENT_RESULTS, CURRENT_PLACEMENTS, CURRENT_PROGRAMMES)


@dataclass(frozen=True)
class Published:
    """Where a policy's published files lie."""

    database: Path
    parquet: Path
    report: Path
    manifest: Path  # what the files held when they were last whole
    staging: Path

    @classmethod
    def of(cls, policy: Policy) -> "Published":
        database, name = published_path(policy), policy.name
        folder = database.parent
        hidden = (folder / f".{name}.json", folder / f".{name}.staging")
        return cls(database, folder / "parquet" / name, folder / f"{name}.html", *hidden)

    def disown(self) -> None:
        """Mark the files as stale, so that the next copy is built without a byte of them."""
        self.manifest.unlink(missing_ok=True)

    def stamps(self) -> dict[str, list[int]]:
        """Return each file's size and time, which show whether someone else has touched it."""
        files = [self.database, *sorted(self.parquet.glob("*.parquet"))]
        return {f.name: [f.stat().st_size, f.stat().st_mtime_ns] for f in files if f.exists()}


def publish(
    policy: Policy, render_report: Callable[[Policy], str], details: pa.Table | None = None
) -> Published:
    """Bring the published files up to date with the database. The caller holds the run lock.

    Everything is built aside and then swapped in. When the rows about applicants are what they
    were, as on an unchanged night, only the small tables are written again. `details` are
    the source columns to show.
    """
    paths = Published.of(policy)
    pa.default_memory_pool().release_unused()
    with open_results(policy) as results:
        if not results.exist:
            return paths
        personal, holds = _personal_state(results), _state(results)
        offers = _offers_state(results)
    # With a name that is gone from the source, its bytes must go too, so nothing is reused.
    personal |= {"details": _details_digest(details)} if details is not None else {}
    personal |= {"reserves": True} if policy.publish.reserves else {}
    with translated(f"publish to {paths.database.parent}"):
        shutil.rmtree(paths.staging, ignore_errors=True)
        database, parquet = paths.staging / "copy.duckdb", paths.staging / "parquet"
        model = policy.database_path
        make_folders(paths.staging.parent, model)
        paths.staging.mkdir(0o700)
        parquet.mkdir(0o700)
        try:
            before = _manifest(paths)
            is_reusable = before.get("personal") == personal and before["files"] == paths.stamps()
            same: list[Table] = []
            create_private(database)
            if is_reusable:
                same += [*_LARGE, *map(current, _LARGE)]
                shutil.copyfile(paths.database, database)
            else:
                database.write_bytes(_empty_copy(_prefix(policy), digest()))
            if is_reusable and before.get("offers") == offers:
                same += [CURRENT_OFFERS, FROZEN_DECISIONS, WIDE]
            reused = {table: _file(paths.parquet, table) for table in same}
            _build(policy, database, parquet, personal, details, reused)
            report = create_private(paths.staging / "report.html")
            crash_point("before the report")
            report.write_text(render_report(policy), encoding="utf-8")

            crash_point("before the manifest is dropped")
            access = access_for(paths.manifest, model, *filter(Path.exists, [paths.database]))
            paths.disown()
            # A log left by a tool that opened the old file for writing would corrupt the new.
            paths.database.with_name(f"{paths.database.name}.wal").unlink(missing_ok=True)
            swap_file(database, paths.database, like=model)
            swap_folder(parquet, paths.parquet, like=model)
            swap_file(report, paths.report, like=model)
            manifest = {"personal": personal, "holds": holds, "offers": offers}
            crash_point("before the manifest is written")
            text = json.dumps(manifest | {"files": paths.stamps()})
            create_private(paths.manifest).write_text(text)
            access.give(paths.manifest)
        finally:
            shutil.rmtree(paths.staging, ignore_errors=True)
    return paths


def why_stale(policy: Policy, results: Results) -> str | None:
    """Say how the published copy differs from the database, if it does or that cannot be told."""
    paths = Published.of(policy)
    if not (manifest := _manifest(paths)):
        return "it was never written, or writing it was cut short"
    if manifest["files"] != paths.stamps() or not paths.report.exists():
        return "its files have been changed or deleted since it was written"
    if "holds" in manifest:
        is_level = all(
            a == b for a, b in zip_longest(manifest["holds"], _state(results), fillvalue=0)
        )
    else:  # written with format 1, whose migration changed no result
        migrated = f"SELECT max(applied_at) FROM {results.schema['schema_version']}"
        since, now = scalar(results.connection, migrated), _personal_state(results)
        is_same = all(manifest["personal"][key] == now[key] for key in ("standing", "n_erasures"))
        is_level = is_same and not (
            results.runs(tables.RUNS, "finished_at >= ?", since)
            or any((event.occurred_at or since) >= since for event in results.ledger.events())
        )
    return None if is_level else "the database has changed since it was written"


def _state(results: Results) -> list[int]:
    """Return figures that change with every run, event, erasure, pruning and search."""
    figures = [f"SELECT count(*) FROM {results.schema[table]}" for table in _GROWING]
    figures.append(f"SELECT max(run_number) FROM {results.schema[tables.RUNS]}")
    figures.append(f"SELECT count(*) FROM {results.schema[tables.ALTERNATIVES]}")
    return [
        scalar(results.connection, f"{figure} WHERE policy = ?", [results.policy])
        for figure in figures
    ]


def _personal_state(results: Results) -> dict[str, Any]:
    """Return all that the published rows about applicants depend on.

    They are those of the standing runs and of each cohort's latest other run that did any work,
    so that a failed run's quarantine or a held run can be looked at; and the decisions as they
    were frozen. A what-if's are left out, where they would be taken for real.
    """
    worked = results.runs(tables.RUNS, "status <> 'unchanged' AND NOT is_what_if")
    standing = sorted(run.run_id for run in results.standing().values())
    n_erasures = f"SELECT count(*) FROM {results.schema[tables.ERASURES]} WHERE policy = ?"
    frozen = f"SELECT run_id FROM {results.schema[CURRENT_FINALIZATIONS]} WHERE policy = ?"
    runs = {*standing, *{run.cohort: run.run_id for run in worked}.values()}
    is_frozen = results.connection.execute(frozen, [results.policy]).fetchall()
    return {
        # The wide view's text depends on the policy, so the code that writes it stands in for it.
        "version": [__version__, digest(), crc32(Path(applicants_view.__file__).read_bytes())],
        "standing": standing,
        "runs": sorted(runs),
        "frozen": sorted({run_id for (run_id,) in is_frozen} - runs),
        "n_erasures": scalar(results.connection, n_erasures, [results.policy]),
    }


def _offers_state(results: Results) -> int | None:
    """Return a number that changes with anything in the ledger that could move an offer."""
    ledger = results.schema[tables.COHORT_EVENTS]
    last = f"SELECT max(event_number) FROM {ledger} WHERE policy = ? AND event <> 'exported'"
    number: int | None = scalar(results.connection, last, [results.policy])
    return number


def _details_digest(details: pa.Table) -> list[Any]:
    rows = pd.util.hash_pandas_object(
        details.rename_columns(list(map(str, range(details.num_columns)))).to_pandas(),
        index=False,
        categorize=False,
    )
    return [*details.column_names, str(rows.sum())]


def _manifest(paths: Published) -> Any:
    try:
        return json.loads(paths.manifest.read_text())
    except (OSError, ValueError):
        return {}


def _prefix(policy: Policy) -> str:
    # In a file called northstar.duckdb, no view can spell out the schema unambiguously.
    return "" if policy.name.lower() == "northstar" else "northstar."


@cache
def _empty_copy(prefix: str, _digest: str) -> bytes:
    """Return a file with the tables, views and comments, which take longer than a small cohort."""
    with TemporaryDirectory() as folder, duckdb.connect(config=CONFIG) as connection:
        path = Path(folder, "empty.duckdb")
        connection.execute(f"ATTACH {literal(path)} AS copy (STORAGE_VERSION '{STORAGE_VERSION}')")
        connection.begin()
        Schema(connection, "copy").upgrade(is_copy=True, prefix=prefix)
        connection.commit()
        connection.execute("DETACH copy")
        return path.read_bytes()


def _build(
    policy: Policy,
    database: Path,
    parquet: Path,
    personal: dict[str, Any],
    details: pa.Table | None,
    reused: Mapping[Table, Path],
) -> None:
    with duckdb.connect(config=CONFIG | {"temp_directory": str(database.parent)}) as connection:
        connection.execute(f"SET enable_progress_bar = false; {MODEST}")
        connection.execute(f"ATTACH {literal(database)} AS published")
        attach = f"ATTACH {literal(policy.database_path)} AS results (READ_ONLY)"
        patiently(policy, lambda: connection.execute(attach))
        source, copy = Schema(connection, "results"), Schema(connection, "published")
        connection.begin()
        for table in (table for table in PUBLISHED if table not in reused):
            rows, parameters = f"FROM {source[table]} WHERE policy = ?", [policy.name]
            if table.published == "if_asked" and not policy.publish.reserves:
                rows += " AND false"
            elif table.published != "whole":
                frozen = personal["frozen"] if table == tables.DECISIONS else []
                runs = ", ".join(map(literal, personal["runs"] + frozen)) or "NULL"
                seasons = f"SELECT season_run_id FROM {source[COHORT_STATES]}"
                is_season = f" OR run_id IN ({seasons})" if table.seasonal else ""
                rows += f" AND (run_id IN ({runs}){is_season})"
                if table == tables.FEATURE_VALUES:
                    whole = source.values_by_applicant(f"run_id IN ({runs})")
                    rows = f"FROM ({whole}) WHERE policy = ?"
            if reused:
                connection.execute(f"DELETE FROM {copy.stored(table)}")
            connection.execute(f"INSERT INTO {copy.stored(table)} BY NAME {rows}", parameters)
        if not reused:
            crash_point("before the copy's wide view")
            add_wide_view(copy, _prefix(policy), details)
        connection.commit()
        crash_point("before the copy's checkpoint")
        connection.execute("DETACH results; CHECKPOINT published")
        _export(copy, parquet, reused)


def _file(folder: Path, table: Table) -> Path:
    return folder / f"{table.name}.parquet"


def _export(copy: Schema, folder: Path, reused: Mapping[Table, Path]) -> None:
    def count(table: Table) -> Any:
        return scalar(copy.connection, f"SELECT count(*) FROM {copy[table]}")

    whole_of = {current(table): table for table in _LARGE}
    for table in (*PUBLISHED, *(view for view, _ in views() if view not in _APART), WIDE):
        file = _file(folder, table)
        if table in reused:
            _reuse(reused[table], file)
        elif table in whole_of and count(table) == count(whole_of[table]):
            # Not a link: two names of one file have one mode, so opening one would open both.
            shutil.copyfile(_file(folder, whole_of[table]), create_private(file))
        else:
            _write(copy, table, f"FROM {copy[table]}", folder)
    _export_results(copy, folder)


def _export_results(copy: Schema, folder: Path) -> None:
    """Write `current_results`, and what a round adds up to, with each answer worked out once."""
    results, of_round = copy[CURRENT_RESULTS], round_views(copy.prefix, "answers")
    if scalar(copy.connection, f"SELECT count(n_elsewhere) FROM {copy[tables.RUNS]}"):
        copy.connection.execute(f"CREATE TEMP TABLE answers AS FROM {results}")
        results = "answers"
    else:  # planning their queries would take longer than ranking a small cohort
        of_round = {table: _no_rows(table) for table in of_round}
    for table, rows in {CURRENT_RESULTS: f"FROM {results}", **of_round}.items():
        _write(copy, table, rows, folder)


def _no_rows(table: Table) -> str:
    blanks = ", ".join(f"NULL::{kind} AS {name}" for name, kind, _ in table.columns)
    return f"SELECT {blanks} LIMIT 0"


def _write(copy: Schema, table: Table, rows: str, folder: Path) -> None:
    crash_point("before a Parquet file")
    is_ordered = table not in (WIDE, tables.FEATURE_VALUES, CURRENT_RESULTS)  # a third dearer
    copy.connection.execute(f"SET preserve_insertion_order = {is_ordered}")
    copy.connection.execute(
        f"COPY ({rows}) TO {literal(create_private(_file(folder, table)))} (FORMAT parquet, "
        "USE_TMP_FILE false, WRITE_BLOOM_FILTER false)"
    )


def _reuse(existing: Path, new: Path) -> None:
    if existing.stat().st_nlink == 1:
        with suppress(OSError):
            os.link(existing, new)
            return
    shutil.copyfile(existing, create_private(new))
