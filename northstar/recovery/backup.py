"""Write the database and its policy to one file, and check that file."""

import shutil
from contextlib import ExitStack
from pathlib import Path

from northstar import tables
from northstar.errors import DatabaseError, NorthstarError, counted
from northstar.files.permissions import copy_access
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.publishing.behind import why_behind
from northstar.recovery.backup_file import Label, add_label, is_backup, open_backup
from northstar.report.transcript import Result, Transcript
from northstar.runs import utc_now
from northstar.verify.verify_runs import verify_runs
from northstar.warehouse.connection import log_of, open_database, translated
from northstar.warehouse.copying import beside, copy_database, reading, row_counts
from northstar.warehouse.results import open_results
from northstar.warehouse.run_lock import run_lock
from northstar.warehouse.schema import Schema

_MAX_SUITE_BYTES = 2**24


def backup(policy: Policy, out: Transcript, path: Path) -> Result:
    """Take a backup between runs. Only an earlier backup is replaced, and only by a whole one."""
    database = policy.database_path
    with out.progress("Backing up"), run_lock(policy), translated(f"back up to {path}"):
        _require_free(policy, path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with beside(path, "partial") as new:
            label = Label(utc_now(), policy.path.read_bytes(), _suite(policy, out))
            with reading(policy) as connection:
                copy_database(connection, new, like=database)
                counts = row_counts(connection, "old")
            checks = Transcript(out.policy_path)
            behind = _verify(policy, checks, new)
            if behind and path.exists():
                raise NorthstarError(f"{path} may be the newer, so it was not replaced. {behind}")
            add_label(new, label)
            with open_backup(new):
                pass
            log_of(path).unlink(missing_ok=True)
            swap_file(new, path)
    files = policy.path.name + (f", {policy.validation.suite}" if label.suite is not None else "")
    out.say(f"Wrote {path}, with {files} and {database.name}.")
    size = f"{counted(sum(counts.values()), 'row')} in {counted(len(counts), 'table')}"
    out.say(f"Its {size} match the database.")
    out.show(checks.parts)
    if behind:
        out.warn(behind)
    return out.result(paths=[path])


def _require_free(policy: Policy, path: Path) -> None:
    database = policy.database_path
    if path.resolve() in (database, *(Path(f"{database}.{e}") for e in ("wal", "lock", "erased"))):
        raise NorthstarError(f"{path} belongs to the database itself. Name another file.")
    if path.exists() and not is_backup(path):
        raise NorthstarError(f"{path} exists and is no backup. Name another file, or delete it.")


def _suite(policy: Policy, out: Transcript) -> bytes | None:
    if not policy.validation.suite:
        return None
    path = policy.resolve(policy.validation.suite)
    if path.is_file() and path.stat().st_size <= _MAX_SUITE_BYTES:
        return path.read_bytes()
    out.warn(f"The suite {path} is missing or over 16 MiB, so the backup goes without it.")
    return None


def stored_policies(policy: Policy) -> list[str]:
    """Return the names of all policies that have results in the database."""
    with open_results(policy) as results:
        query = f"SELECT DISTINCT policy FROM {results.schema[tables.RUNS]} ORDER BY ALL"
        rows = results.connection.execute(query).fetchall() if results.exist else []
    return [name for (name,) in rows]


def _verify(policy: Policy, out: Transcript, copy: Path) -> str | None:
    """Verify every policy's decisions in a copy. Say why it is behind, if it is."""
    with ExitStack() as stack:
        within = policy.model_copy(update={"database": str(copy.absolute())})
        with open_database(within) as connection:
            is_current = Schema(connection).is_current()
        if not is_current:  # reading would migrate it, and the earlier release could not go back
            scratch = stack.enter_context(beside(copy, "migrated"))
            scratch.touch(0o600)
            shutil.copyfile(copy, scratch)
            copy_access(copy, scratch)
            within = policy.model_copy(update={"database": str(scratch.absolute())})
        for name in stored_policies(within):
            describe_verified(within.model_copy(update={"name": name}), out, "The database has")
        behind = why_behind(within)
    return behind and behind.replace(within.database_path.name, policy.database_path.name, 1)


def describe_verified(policy: Policy, out: Transcript, holder: str) -> None:
    """Say what `verify` finds in a policy's standing decisions, if it has any."""
    with open_results(policy) as results:
        if not results.standing():
            return
    try:
        runs = verify_runs(policy, None, lambda _: None)
    except DatabaseError:
        raise
    except NorthstarError as error:
        out.warn(f'`verify` fails for "{policy.name}". {holder} the same faults or gaps. {error}')
    else:
        out.say(f'`verify` passes for {counted(len(runs), "cohort")} of "{policy.name}".')
