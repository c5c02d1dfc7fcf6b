"""The policy and its suite in a restore: put back what is missing, and overwrite nothing sound."""

from contextlib import suppress
from itertools import islice
from pathlib import Path

from northstar import tables
from northstar.errors import NorthstarError, PolicyError
from northstar.files.encoding import decode
from northstar.files.permissions import copy_access
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.policy.file import load_policy, parse_policy
from northstar.publishing.published_copy import open_published
from northstar.recovery.backup_file import Label
from northstar.recovery.keeping import keep_as, kept_name
from northstar.report.transcript import Transcript

_MOST_FILES = 200


def policy_to_restore(path: Path, label: Label, backup: Path, names: list[str]) -> Policy:
    """Return the policy at `path`, or else the backup's. `names` are the policies with results."""
    saved = parse_policy(decode(label.policy)[0], path)
    try:
        present = load_policy(path)
    except PolicyError:
        database = saved.database_path
        if database.exists() and not database.is_relative_to(path.parent.resolve()):
            put_back_files(saved, Transcript(path), label, backup)
            raise NorthstarError(
                f"Put back {path.name}. Its database, {database}, lies outside its folder and was "
                "not touched. If that is the one to replace, restore again; if not, first "
                "correct `database`."
            ) from None
        return saved
    is_same_file = present.database_path.name == saved.database_path.name
    if present.name not in (saved.name, *names) and not is_same_file:
        raise NorthstarError(
            f'{backup} is a backup of "{saved.name}", and {path.name} is the policy '
            f'"{present.name}", with another database. Nothing was changed.'
        )
    return present


def last_used(policy: Policy, label: Label) -> bytes | None:
    """Return the policy of the last published run, if it was edited after the backup.

    A late run is passed by, since it stores the policy that its cohort was ranked under.
    """
    with open_published(policy, [tables.RUNS]) as copy:
        query = """SELECT policy_text FROM runs WHERE started_at > ? AND NOT is_what_if
            AND status <> 'failed' AND frozen_run_id IS NULL ORDER BY run_number DESC LIMIT 1"""
        texts = copy.query(query, label.taken_at)["policy_text"].to_pylist() if copy else []
    if not texts or texts[0] == parse_policy(decode(label.policy)[0], policy.path).text:
        return None
    is_same_file = parse_policy(texts[0], policy.path).database_path == policy.database_path
    return texts[0].encode() if is_same_file else None


def put_back_files(
    policy: Policy, out: Transcript, label: Label, like: Path, newer: bytes | None = None
) -> None:
    """Write the backup's policy and suite: in their places, or beside files that differ.

    A lost policy comes back as the `newer` one, or the next run would undo the edits since.
    """
    path, present = policy.path, _policy_at(policy.path)
    if path.exists() and not present:
        keep_as(path, kept := kept_name(path))
        _write(path, newer or label.policy, like)
        out.warn(f"{path.name} was not a valid policy, so it was replaced. It is kept as {kept}.")
    if newer and not present:
        _write(path, newer, like)
        out.say(f"Put back {path}, as the last published run had it.")
    elif newer and path.read_bytes() == label.policy:
        _write(other := kept_name(path, "last-used"), newer, like)
        out.warn(
            f"{path.name} is as in the backup, but later runs had another policy, which is now "
            f"{other}. Compare them before the next run."
        )
    elif not present:
        out.warn(f"{path.name} is as it was at the backup. Repeat any edits that you made since.")
    _put_back(path, label.policy, out, like)
    saved = parse_policy(decode(label.policy)[0], path)
    if label.suite is not None and saved.validation.suite:
        suite = saved.resolve(saved.validation.suite)
        if not (suite.exists() or suite.is_relative_to(path.parent.resolve())):
            out.warn(f"The suite {suite} is missing. The backup's goes into the policy's folder.")
            suite = path.with_name(suite.name)
        _put_back(suite, label.suite, out, like)


def _put_back(path: Path, content: bytes, out: Transcript, like: Path) -> None:
    if not path.exists():
        _write(path, content, like)
        out.say(f"Put back {path}.")
    elif path.read_bytes() != content:
        _write(other := kept_name(path, "from-backup"), content, like)
        out.warn(f"{path.name} differs from the backup's, and stays in use. That one is {other}.")


def _write(path: Path, content: bytes, like: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    new = path.with_name(f".{path.name}.new")
    new.write_bytes(content)
    copy_access(like, new)
    new.chmod(new.stat().st_mode | 0o600)  # a backup may have been made read-only
    swap_file(new, path)


def neighbours(policy: Policy) -> list[Policy]:
    """Return the database's other policies that lie beside it or this one, each in one file."""
    folders = dict.fromkeys((policy.path.parent.resolve(), policy.database_path.parent))
    files = (file for each in folders for file in islice(sorted(each.glob("*.toml")), _MOST_FILES))
    by_name: dict[str, list[Policy]] = {}
    for other in filter(None, map(_policy_at, files)):
        if other.database_path == policy.database_path and other.name != policy.name:
            by_name.setdefault(other.name, []).append(other)
    return [found[0] for found in by_name.values() if len(found) == 1]


def _policy_at(path: Path) -> Policy | None:
    with suppress(PolicyError):
        return load_policy(path)
    return None
