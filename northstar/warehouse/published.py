"""The copy of the results that BI tools read: a DuckDB file, Parquet files and the report.

BI tools hold a DuckDB file's lock for hours, which would block the nightly run.
"""

import json
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import duckdb

from northstar import __version__, tables
from northstar.policy import Policy
from northstar.tables import PUBLISHED, Table
from northstar.warehouse.connection import (
    CONFIG,
    STORAGE_VERSION,
    literal,
    patiently,
    published_path,
    scalar,
    translated,
)
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.schema import Schema, current_version
from northstar.warehouse.swapping import swap_file, swap_folder
from northstar.warehouse.views import COHORT_STATES, current, views

_GROWING = (tables.RUNS, tables.COHORT_EVENTS, tables.ERASURES)
_LARGE = tuple(table for table in tables.DETAILS if table.is_personal and not table.seasonal)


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

    def stamps(self) -> dict[str, list[int]]:
        """Return each file's size and time, which show whether someone else has touched it."""
        files = [self.database, *sorted(self.parquet.glob("*.parquet"))]
        return {f.name: [f.stat().st_size, f.stat().st_mtime_ns] for f in files if f.exists()}


def publish(policy: Policy, render_report: Callable[[Policy], str]) -> Published:
    """Bring the published files up to date with the database. The caller holds the run lock.

    Everything is built aside and then swapped in. When the rows about applicants are what they
    were, as on an unchanged night, only the small tables are written again.
    """
    paths = Published.of(policy)
    with open_results(policy) as results:
        if not results.exist:
            return paths
        personal, holds = _personal_state(results), _state(results)
    with translated(f"publish to {paths.database.parent}"):
        shutil.rmtree(paths.staging, ignore_errors=True)
        database, parquet = paths.staging / "copy.duckdb", paths.staging / "parquet"
        parquet.mkdir(parents=True)
        try:
            before = _manifest(paths)
            is_reusable = before.get("personal") == personal and before["files"] == paths.stamps()
            if is_reusable:
                shutil.copyfile(paths.database, database)
            _build(policy, database, parquet, personal, paths.parquet if is_reusable else None)
            report = paths.staging / "report.html"
            report.write_text(render_report(policy), encoding="utf-8")

            paths.manifest.unlink(missing_ok=True)
            # A log left by a tool that opened the old file for writing would corrupt the new.
            paths.database.with_name(f"{paths.database.name}.wal").unlink(missing_ok=True)
            swap_file(database, paths.database)
            swap_folder(parquet, paths.parquet)
            swap_file(report, paths.report)
            manifest = {"personal": personal, "holds": holds, "files": paths.stamps()}
            paths.manifest.write_text(json.dumps(manifest))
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
        is_level = manifest["personal"] | {"version": now["version"]} == now and not (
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
    so that a failed run's quarantine, a held run or a what-if can be looked at.
    """
    worked = {run.cohort: run for run in results.runs(tables.RUNS, "status <> 'unchanged'")}
    standing = sorted(run.run_id for run in results.standing().values())
    n_erasures = f"SELECT count(*) FROM {results.schema[tables.ERASURES]} WHERE policy = ?"
    return {
        "version": f"{__version__}, format {current_version()}",
        "standing": standing,
        "runs": sorted({*standing, *(run.run_id for run in worked.values())}),
        "n_runs": len(results.runs(tables.RUNS, "status <> 'unchanged'")),
        "n_erasures": scalar(results.connection, n_erasures, [results.policy]),
    }


def _manifest(paths: Published) -> Any:
    try:
        return json.loads(paths.manifest.read_text())
    except (OSError, ValueError):
        return {}


def _build(
    policy: Policy, database: Path, parquet: Path, personal: dict[str, Any], reused: Path | None
) -> None:
    with duckdb.connect(config=CONFIG | {"temp_directory": str(database.parent)}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(
            f"ATTACH {literal(database)} AS published (STORAGE_VERSION '{STORAGE_VERSION}')"
        )
        attach = f"ATTACH {literal(policy.database_path)} AS results (READ_ONLY)"
        patiently(policy, lambda: connection.execute(attach))
        source, copy = Schema(connection, "results"), Schema(connection, "published")
        connection.begin()
        # In a file called northstar.duckdb, no view can spell out the schema unambiguously.
        copy.upgrade(
            is_copy=True, prefix="" if policy.name.lower() == "northstar" else "northstar."
        )
        for table in PUBLISHED:
            if table in _LARGE and reused:
                continue
            rows, parameters = f"FROM {source[table]} WHERE policy = ?", [policy.name]
            if table.published == "recent":
                runs = ", ".join(map(literal, personal["runs"])) or "NULL"
                seasons = f"SELECT season_run_id FROM {source[COHORT_STATES]}"
                is_season = f" OR run_id IN ({seasons})" if table.seasonal else ""
                rows += f" AND (run_id IN ({runs}){is_season})"
            connection.execute(f"DELETE FROM {copy[table]}")
            connection.execute(f"INSERT INTO {copy[table]} BY NAME {rows}", parameters)
        connection.commit()
        connection.execute("DETACH results; CHECKPOINT published")
        _export(copy, parquet, reused)


def _export(copy: Schema, folder: Path, reused: Path | None) -> None:
    def file(table: Table) -> Path:
        return folder / f"{table.name}.parquet"

    def count(table: Table) -> Any:
        return scalar(copy.connection, f"SELECT count(*) FROM {copy[table]}")

    large = {*_LARGE, *map(current, _LARGE)}
    whole_of = {current(table): table for table in _LARGE}
    for table in (*PUBLISHED, *(view for view, _ in views())):
        if reused and table in large:
            _share(reused / file(table).name, file(table))
        elif table in whole_of and count(table) == count(whole_of[table]):
            _share(file(whole_of[table]), file(table))
        else:
            to = literal(file(table))
            copy.connection.execute(f"COPY (FROM {copy[table]}) TO {to} (FORMAT parquet)")


def _share(existing: Path, new: Path) -> None:
    try:
        os.link(existing, new)
    except OSError:
        shutil.copyfile(existing, new)
