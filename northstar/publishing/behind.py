"""Notice that the database lacks something that was published, as an older file does."""

import shlex

from northstar import tables
from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar.publishing.erased_file import noted_hashes, stored_hashes
from northstar.publishing.published_copy import open_published
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results, open_results

# What tells an event from others, and is changed neither by an erasure nor by catching up.
EVENT_CONTENT = ("cohort", "event", "run_id", "occurred_at", "rank")


class BehindError(NorthstarError):
    """The database is older than the published copy, or has gone another way."""


def require_caught_up(policy: Policy) -> None:
    """Refuse to go on from a database that is behind."""
    if why := why_behind(policy):
        raise BehindError(why)


def why_behind(policy: Policy) -> str | None:
    """Say what the database lacks, and the way out. One that is ahead of the copy lacks nothing."""
    if not (lacking := what_is_lacking(policy) or _erasure_lacking(policy)):
        return None
    return (
        f'{policy.database_path.name} is behind what was published for "{policy.name}": it lacks '
        f"{lacking}. Was an older file put back, or a new one begun? Going on could take back "
        "offers and bring back people who were erased. To take what it lacks from the published "
        f"copy, use `{restore_command(policy, '--catch-up')}`. To give that up, use "
        "--discard-published in place of --catch-up."
    )


def restore_command(policy: Policy, flag: str) -> str:
    """Return the command to suggest, for a message that may be read in a log."""
    named = f" --policy {shlex.quote(str(policy.path))}"
    return f"northstar restore {flag}{'' if policy.path.name == 'northstar.toml' else named}"


def what_is_lacking(policy: Policy) -> str | None:
    """Name something that the published copy has and the database does not.

    The ledger only grows, so it is enough to find the copy's last event, with as many before it.
    The copy is read first, or a run that ends meanwhile would make the database look behind.
    """
    with open_published(policy, (tables.COHORT_EVENTS, tables.ERASURES)) as copy:
        if copy is None:
            return None
        last = copy.query(
            f"SELECT {', '.join(EVENT_CONTENT)} FROM cohort_events "
            "ORDER BY event_number DESC LIMIT 1"
        ).to_pylist()
        n_events = scalar(copy.connection, "SELECT count(*) FROM cohort_events")
        erasures = copy.query("SELECT DISTINCT run_id, erased_at FROM erasures")
    with open_results(policy) as results:
        if last and not _has_ledger(results, last[0], n_events):
            return f"the ledger's events up to {last[0]['occurred_at']:%Y-%m-%d %H:%M} UTC"
        if not (results.exist and len(erasures)):
            return None
        # An erasure from the history leaves no event. Pruning drops a run with its erasures.
        results.connection.register("northstar_erasures", erasures)
        erased_at = scalar(
            results.connection,
            f"""SELECT max(erased_at) FROM northstar_erasures
            ANTI JOIN {results.schema[tables.ERASURES]} USING (run_id, erased_at)
            WHERE run_id IN (SELECT run_id FROM {results.schema[tables.RUNS]})""",
        )
    return f"an erasure of {erased_at:%Y-%m-%d %H:%M} UTC" if erased_at else None


def _erasure_lacking(policy: Policy) -> str | None:
    """Someone who was in no run leaves no trace in the published copy."""
    if not (noted := noted_hashes(policy)):
        return None
    with open_results(policy) as results:
        return "an erasure" if noted - stored_hashes(results) else None


def _has_ledger(results: Results, last: dict[str, object], n_events: int) -> bool:
    """A log that was replayed onto an older file can bring the last event without the others."""
    if not results.exist:
        return False
    same = " AND ".join(f"{name} IS NOT DISTINCT FROM ${name}" for name in EVENT_CONTENT)
    ledger = f"FROM {results.schema[tables.COHORT_EVENTS]} WHERE policy = $policy"
    query = f"""SELECT count(*) {ledger}
        AND event_number <= (SELECT max(event_number) {ledger} AND {same})"""
    return bool(scalar(results.connection, query, last | {"policy": results.policy}) >= n_events)
