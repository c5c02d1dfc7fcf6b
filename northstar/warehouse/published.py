"""The copy of the results that BI tools read: a DuckDB file, Parquet files and the report.

BI tools hold a DuckDB file's lock for hours, which would block the nightly run.
"""

import json
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from northstar import __version__, tables
from northstar.policy import Policy
from northstar.tables import TABLES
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
from northstar.warehouse.schema import Schema
from northstar.warehouse.swapping import swap_file, swap_folder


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
        personal = _personal_state(results)
    with translated(f"publish to {paths.database.parent}"):
        shutil.rmtree(paths.staging, ignore_errors=True)
        database, parquet = paths.staging / "copy.duckdb", paths.staging / "parquet"
        parquet.mkdir(parents=True)
        try:
            is_reusable = _manifest(paths) == {"personal": personal, "files": paths.stamps()}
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
            paths.manifest.write_text(json.dumps({"personal": personal, "files": paths.stamps()}))
        finally:
            shutil.rmtree(paths.staging, ignore_errors=True)
    return paths


def _personal_state(results: Results) -> dict[str, Any]:
    """Return all that the published rows about applicants depend on.

    They are those of the standing runs and of each cohort's latest other run that did any work,
    so that a failed run's quarantine, a held run or a what-if can be looked at.
    """
    worked = {run.cohort: run for run in results.runs("runs", "status <> 'unchanged'")}
    standing = sorted(run.run_id for run in results.standing().values())
    n_erasures = f"SELECT count(*) FROM {results.schema[tables.ERASURES]} WHERE policy = ?"
    return {
        "version": __version__,
        "standing": standing,
        "runs": sorted({*standing, *(run.run_id for run in worked.values())}),
        "n_runs": len(results.runs("runs", "status <> 'unchanged'")),
        "n_erasures": scalar(results.connection, n_erasures, [results.policy]),
    }


def _manifest(paths: Published) -> Any:
    try:
        return json.loads(paths.manifest.read_text())
    except (OSError, ValueError):
        return None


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
        copy.upgrade(for_old_clients=policy.name.lower() != "northstar")
        for name, table in TABLES.items():
            if table.is_personal and reused:
                continue
            rows, parameters = f"FROM {source[name]} WHERE policy = ?", [policy.name]
            if table.published == "recent":
                rows += f" AND run_id IN ({', '.join(map(literal, personal['runs'])) or 'NULL'})"
            connection.execute(f"DELETE FROM {copy[name]}")
            connection.execute(f"INSERT INTO {copy[name]} BY NAME {rows}", parameters)
        connection.commit()
        connection.execute("DETACH results; CHECKPOINT published")
        _export(copy, parquet, reused)


def _export(copy: Schema, folder: Path, reused: Path | None) -> None:
    def write(name: str) -> None:
        file = literal(folder / f"{name}.parquet")
        copy.connection.execute(f"COPY (FROM {copy[name]}) TO {file} (FORMAT parquet)")

    def count(name: str) -> Any:
        return scalar(copy.connection, f"SELECT count(*) FROM {copy[name]}")

    for name, table in TABLES.items():
        whole, current = f"{name}.parquet", f"current_{name}.parquet"
        if table.is_personal and reused:
            _share(reused / whole, folder / whole)
            _share(reused / current, folder / current)
            continue
        write(name)
        if table.is_personal and count(name) == count(f"current_{name}"):
            _share(folder / whole, folder / current)
        else:
            write(f"current_{name}")
    write("latest_runs")


def _share(existing: Path, new: Path) -> None:
    try:
        os.link(existing, new)
    except OSError:
        shutil.copyfile(existing, new)
