"""Put a backup in the database's place, and catch up with what has been published since."""

from contextlib import ExitStack, suppress
from pathlib import Path

import duckdb

from northstar import tables
from northstar.crash_points import crash_point
from northstar.errors import NorthstarError, listed
from northstar.files.swapping import flush_folder, swap_file
from northstar.policy import Policy
from northstar.policy.file import load_policy
from northstar.recovery.backup import describe_verified, stored_policies
from northstar.recovery.backup_file import drop_label, open_backup
from northstar.recovery.catching_up import catch_up
from northstar.recovery.differences import MOST_NAMED
from northstar.recovery.holding import settle_hold
from northstar.recovery.keeping import keep_as, kept_name
from northstar.recovery.losses import describe_losses, hold_for_losses
from northstar.recovery.policy_files import last_used, neighbours, policy_to_restore, put_back_files
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.connection import (
    CONFIG,
    Connection,
    ForeignLogError,
    UnreadableError,
    create_database,
    log_of,
    open_database,
    patiently,
    translated,
)
from northstar.warehouse.copying import beside, copy_database, reading
from northstar.warehouse.run_lock import run_lock
from northstar.warehouse.schema import Schema


def restore(policy_path: Path, out: Transcript, backup: Path, *, discard: bool) -> Result:
    """Check a backup, swap it in, and catch up. The policy and the database need not be there."""
    with ExitStack() as stack, translated(f"restore {backup}"):
        stack.enter_context(out.progress("Restoring"))
        with open_backup(backup) as (connection, label):
            policy = policy_to_restore(policy_path, label, backup, _policies_in(connection))
            path = policy.database_path
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(run_lock(policy, may_be_missing=True))
            new = stack.enter_context(beside(path))
            # Every row is read here, so DuckDB's checksums find a damaged backup in time.
            copy_database(connection, new, like=path if path.exists() else backup)
        new.chmod(new.stat().st_mode | 0o600)  # a backup may have been made read-only
        drop_label(new)
        put_back_files(policy, out, label, new, None if discard else last_used(policy, label))
        policy = load_policy(policy.path)
        with suppress(UnreadableError), reading(policy):
            pass  # so that a database which is locked fails the restore before anything is held
        everyone = [policy, *neighbours(policy)]
        for each in everyone:  # before the swap, so that a kill cannot lose it
            hold_for_losses(each, path, new, label.taken_at)
        kept = _swap_in(policy, new)
        for each in everyone:  # and after it, since `record` waits for no restore
            hold_for_losses(each, kept or path, path, label.taken_at)
        out.say(f"Restored {path.name} as it was on {label.taken_at:%Y-%m-%d %H:%M} UTC.")
        if kept:
            out.say(f"What it replaces is kept as {kept}. Delete that when all is well.")
        crash_point("before catching up")
        _catch_up_all(policy, out, discard=discard)
        out.warn(
            "What was loaded or recorded after the backup is not in the source tables. Load it "
            "again before the next run. An event that was applied is not applied twice, and need "
            "not be recorded again."
        )
        if kept:
            describe_losses(policy, out, kept)
    return out.result(paths=[path, *filter(None, [kept])])


def restore_in_place(policy: Policy, out: Transcript, *, discard: bool) -> Result:
    """Go on from the database that is there, or from none."""
    path = policy.database_path
    with out.progress("Catching up"), translated(f"restore {path.name}"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with run_lock(policy, may_be_missing=True):
            if log_of(path).exists() and (not path.exists() or _has_foreign_log(policy)):
                kept = log_of(path).replace(log_of(kept_name(path)))
                flush_folder(path.parent)
                out.say(f"Set aside the log of another copy of {path.name}, as {kept}.")
            if not path.exists():
                create_database(path)
                out.warn(f"{path.name} was missing. The new one has no source tables: load them.")
            _catch_up_all(policy, out, discard=discard)
    return out.result(paths=[path])


def _has_foreign_log(policy: Policy) -> bool:
    try:
        with open_database(policy):
            return False
    except ForeignLogError:
        return True


def _policies_in(connection: Connection) -> list[str]:
    schema = Schema(connection, "old")
    if not schema.version():  # which refuses a newer release's backup, before anything is replaced
        return []
    query = f"SELECT DISTINCT policy FROM {schema[tables.RUNS]}"
    return [name for (name,) in connection.execute(query).fetchall()]


def _swap_in(policy: Policy, new: Path) -> Path | None:
    """Replace the database, and return where the old one is kept.

    The log is folded in first, so that the old file is whole by itself until it is replaced.
    """
    path, log = policy.database_path, log_of(policy.database_path)
    kept = kept_name(path)
    with ExitStack() as stack:
        if path.exists():
            with suppress(UnreadableError, duckdb.Error):
                if log.exists():
                    with patiently(policy, lambda: duckdb.connect(path, config=CONFIG)) as old:
                        old.execute("CHECKPOINT")
                stack.enter_context(reading(policy))  # so that nothing is written to it now
            crash_point("before the old database is kept")
            keep_as(path, kept)
        if log.exists():
            log.replace(log_of(kept))
        swap_file(new, path)
    return next(filter(Path.exists, (kept, log_of(kept))), None)


def _catch_up_all(policy: Policy, out: Transcript, *, discard: bool) -> None:
    """Catch up each policy of the database that can be found. Only this one's copy is given up."""
    others = neighbours(policy)
    catch_up(policy, out, discard=discard)
    describe_verified(policy, out, "The backup or the published copy had")
    settle_hold(policy, out)
    for other in [] if discard else others:
        said = Transcript(other.path)
        try:
            catch_up(other, said)
            describe_verified(other, said, "The backup or the published copy had")
            settle_hold(other, said)
        except NorthstarError as error:
            said.warn(f'"{other.name}" has not caught up. {error}')
        out.show(said.parts)
    seen = {policy.name} if discard else {each.name for each in (policy, *others)}
    if rest := [f'"{name}"' for name in stored_policies(policy) if name not in seen]:
        out.warn(
            f"Other policies in this database were not looked at: {listed(rest, MOST_NAMED)}. One "
            "that is behind refuses to run until `northstar restore --catch-up --policy FILE`."
        )
