"""The hashes of erased ids, in a private file beside the database, where they outlast a restore.

The published copy shows that someone was erased, but must never show who.
"""

import json
from pathlib import Path

from northstar.cohorts.keys import CohortKey
from northstar.files.permissions import copy_access
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.warehouse.connection import translated
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.results import Results, open_results

Hashes = set[tuple[CohortKey, int]]


def _path(policy: Policy) -> Path:
    return policy.database_path.with_name(f"{policy.database_path.name}.erased")


def _read(policy: Policy) -> dict[str, dict[str, list[int]]]:
    try:
        return dict(json.loads(_path(policy).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def noted_hashes(policy: Policy) -> Hashes:
    """Return who had been erased when the policy last published."""
    noted = _read(policy).get(policy.name, {})
    return {(CohortKey(cohort), each) for cohort, hashes in noted.items() for each in hashes}


def stored_hashes(results: Results) -> Hashes:
    """Return who has been erased, according to the database."""
    return {(key, each) for key, hashes in forgotten(results).hashes.items() for each in hashes}


def note_hashes(policy: Policy) -> None:
    """Bring the file up to date. The caller holds the run lock."""
    with open_results(policy) as results:
        _write(policy, stored_hashes(results))


def unnote_allowed(policy: Policy, results: Results) -> None:
    """Drop those who may apply anew, before that is committed, so the file is never ahead."""
    _write(policy, noted_hashes(policy) & stored_hashes(results))


def _write(policy: Policy, hashes: Hashes) -> None:
    if hashes == noted_hashes(policy):
        return
    path, by_cohort = _path(policy), dict[str, list[int]]()
    for key, id_hash in sorted(hashes):
        by_cohort.setdefault(key.name, []).append(id_hash)
    with translated(f"write {path.name}"):
        new = path.with_name(f".{path.name}.new")
        new.touch(0o600)
        new.write_text(json.dumps(_read(policy) | {policy.name: by_cohort}), encoding="utf-8")
        copy_access(policy.database_path, new)
        swap_file(new, path)
