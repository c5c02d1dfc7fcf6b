"""Load a file or a DataFrame into the table that a policy reads."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.commands.recording import store_events, unapplied
from northstar.errors import DataError, counted, did_you_mean
from northstar.files.reader import Loaded, Options, name_of, read_file
from northstar.offers.event_owners import other_readers
from northstar.offers.season import bound_ids
from northstar.policy import Policy
from northstar.records.wanted import ROW_ID, wanted_by
from northstar.report.transcript import LoadResult, Transcript
from northstar.spelling import find
from northstar.warehouse.connection import create_database, open_database
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.loading import Stored, store
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import (
    ACTOR,
    CAPACITY_SIZES,
    COHORT,
    OCCURRED_AT,
    PROGRAMME,
    REASON,
    SourceName,
    columns_of,
    policy_column,
)


def load(
    policy: Policy,
    out: Transcript,
    file: Path | pd.DataFrame,
    into: SourceName,
    options: Options,
    **how: bool,
) -> LoadResult:
    """Import a file, and say what was read and stored. `how` is as for `import_file`."""
    with out.progress(f"Reading {name_of(file)}"):
        loaded, stored = import_file(policy, file, into, options, **how)
    out.say(loaded.describe(name_of(file)))
    added = f'Added {counted(stored.n_added, "row")} to "{getattr(policy.source, into)}"'
    out.say("\n  ".join([f"{added}, which now has {stored.n_total:,}.", *stored.notes]))
    notes = [*loaded.notes, *stored.notes]
    return LoadResult(tuple(out.parts), n_added=stored.n_added, n_total=stored.n_total, notes=notes)


def import_file(
    policy: Policy,
    file: Path | pd.DataFrame,
    into: SourceName,
    options: Options,
    *,
    replace_table: bool = False,
    number_rows: bool = False,
    again: bool = False,
) -> tuple[Loaded, Stored]:
    """Read the whole file and check its columns; only then store it, all or nothing."""
    source, name = policy.source, name_of(file)
    if into == "history" and not policy.has_history:
        raise DataError(f'{policy.where("source")} has no "label", so the policy reads no history.')
    options = replace(
        options,
        decimal=options.decimal or source.decimal,
        date_order=options.date_order or source.date_order,
    )
    loaded = read_file(file, options, wanted_by(policy, into))
    rows = loaded.table
    if number_rows and source.id in rows.column_names:
        raise DataError(f'{name} has its own "{source.id}", so drop --number-rows.')
    if source.id == ROW_ID and into == "applications" and ROW_ID not in rows.column_names:
        number_rows, loaded = (
            True,
            replace(loaded, notes=[*loaded.notes, f'Numbered the rows as "{ROW_ID}".']),
        )
    present = [*rows.column_names, source.id] if number_rows else rows.column_names
    absent = _check_columns(policy, name, into, present)
    loaded = replace(loaded, notes=[*loaded.notes, *absent, *_decided(policy, into, rows)])
    if not len(rows):
        raise DataError(f"{name} has a header but no rows. Nothing was changed.")
    if source.id in rows.column_names and pa.types.is_floating(rows[source.id].type):
        ids = pc.if_else(pc.is_nan(rows[source.id]), None, rows[source.id])
        if pc.all(pc.equal(ids, pc.floor(ids))).as_py():  # as pandas saves whole ids with a gap
            ids = ids.cast(pa.int64(), safe=False)
        rows = rows.set_column(rows.column_names.index(source.id), source.id, ids.cast(pa.string()))

    if not policy.database_path.exists():
        create_database(policy.database_path)
    if into == "events" and not number_rows:
        return loaded, _import_events(policy, rows, replace_table=replace_table, again=again)
    with open_results(policy) as results:  # which refuses a database from a newer release
        erased = forgotten(results)
        bound = (
            bound_ids(results) if into == "applications" and number_rows and replace_table else {}
        )
    with open_database(policy, write=True) as connection:
        stored = store(
            connection,
            policy,
            into,
            rows,
            replace=replace_table,
            number_rows=number_rows,
            again=again,
            forgotten=erased,
            bound=bound,
            written=loaded.written,
            zoned=loaded.zoned,
        )
    return loaded, stored


def _import_events(policy: Policy, rows: pa.Table, *, replace_table: bool, again: bool) -> Stored:
    """Store them, and name those that were waiting for a run and that a new table lacks."""
    with open_results(policy, write=True) as results:
        before = unapplied(results, policy) if replace_table else {}
        stored = store_events(results, policy, rows, replace_table=replace_table, again=again)
        now = unapplied(results, policy) if before else {}
        if other_readers(results, policy):
            stored.notes.append(
                f'Other policies read this table too. These rows are for "{policy.name}", unless '
                f'a column "{policy_column(policy)}" names another.'
            )
    lost = [each for key, told in before.items() for each in told if each not in now.get(key, ())]
    if lost:
        stored.notes.append(
            f"Dropped {counted(len(lost), 'event')} that no run had applied: {', '.join(lost)}. "
            "Record again any that still holds."
        )
    return stored


def _decided(policy: Policy, into: SourceName, rows: pa.Table) -> list[str]:
    label = policy.source.label
    is_audited = find(label or "", [each.column for each in policy.incumbents.values()])
    if into != "applications" or label not in rows.column_names or is_audited:
        return []
    if 2 * rows[label].null_count >= len(rows):
        return []
    return [
        f'These rows have a decision in "{label}" already, which a run ignores. If they are the '
        "history, load the applications with --replace."
    ]


def _check_columns(policy: Policy, file: str, into: SourceName, present: list[str]) -> list[str]:
    """Refuse a file that lacks a needed column. Return notes on near misses of optional ones."""
    source = policy.source
    if into == "capacities":
        return _check_capacities(policy, file, present)
    scored = [column for name in policy.features for column in policy.inputs(name)]
    ruled = [name for name in policy.rule_columns if not find(name, [*scored, *policy.protected])]
    optional: tuple[str | None, ...] = {
        "history": (source.id, source.cohort, source.updated_at, *policy.audited_columns, *ruled),
        "applications": (source.label, *policy.audited_columns, *filter(policy.is_derived, ruled)),
        "events": (OCCURRED_AT, ACTOR, REASON, policy_column(policy)),
    }[into]
    if policy.has_choices:
        made = (source.cohort,) if into == "events" or source.choices else ()
        optional += (
            *made,
            *((source.preference, *(source.choices or ())) if into == "history" else ()),
        )
    needed = columns_of(policy, into)
    spare = [name for name in present if name not in needed]
    needer = "an event" if into == "events" else policy.path.name
    no_ids = "" if into == "events" else " If it has no ids, number its rows with --number-rows."
    faults = [
        f'{file} has no column "{name}", which {needer} needs.'
        + did_you_mean(name, spare)
        + (no_ids if name == source.id else "")
        for name in needed
        if name not in present and name not in optional
    ]
    if faults:
        raise DataError("\n".join(faults))
    return [
        f'There is no column "{name}", so the table goes without.{hint}'
        for name in filter(None, optional if into != "applications" else ())
        if name not in present and (hint := did_you_mean(name, spare))
    ]


def _check_capacities(policy: Policy, file: str, present: list[str]) -> list[str]:
    if not set(CAPACITY_SIZES) & set(present):
        hints = "".join(did_you_mean(name, present) for name in CAPACITY_SIZES)
        raise DataError(f'{file} needs a column "seats", "alpha" or "budget".{hints}')
    if (cohort := policy.source.cohort) and not {
        cohort,
        COHORT,
        PROGRAMME if policy.has_choices else cohort,
    } & set(present):
        raise DataError(
            f'{file} needs a column "{cohort}" or "{COHORT}" with the cohorts\' names.'
            + did_you_mean(cohort, present)
        )
    if policy.reads_capacities:
        return []
    return [
        f"{policy.path.name} gives a capacity itself, so no run reads this table. To use it, set "
        f'capacities = "{policy.source.capacities}" in [source].'
    ]
