"""Check the ledger, and then each run against its own stored values."""

from collections.abc import Callable

from northstar import tables
from northstar.errors import NorthstarError, counted
from northstar.policy import Policy
from northstar.runs import RunSummary
from northstar.verify import one_run as verification
from northstar.verify.ledger import ledger_faults
from northstar.warehouse.results import open_results


def verify_runs(
    policy: Policy, run_id: str | None, say: Callable[[str], None], behind: str | None = None
) -> list[RunSummary]:
    """Verify one run, or those that stand. `say` which match, and raise if any does not.

    `behind` says what the database lacks of the published copy, which is a fault too.
    """
    with open_results(policy) as results:
        differences = [*filter(None, [behind]), *ledger_faults(results)]
        runs = [] if differences else results.choose(run_id=run_id)
    for run in runs:
        with open_results(policy) as results:
            stored, frozen = results.read(run, verification.TABLES), None
            if run.frozen_run_id:
                frozen = results.read(results.run(run.frozen_run_id), [tables.DECISIONS])
        verified = verification.verify(stored, frozen)
        name = f'Cohort "{run.cohort}", run {run.run_id[:8]}'
        differences += [f"{name}: {difference}" for difference in verified.differences]
        if not verified.differences:
            erased = f" Erased on record: {verified.n_erased:,}." if verified.n_erased else ""
            checked = counted(verified.n_checked, "applicant")
            say(f"{name}: the distances, ranks, decisions, S and T of {checked} match.{erased}")
        for said in verified.outdated:
            say(f"{name}: {said}")
    if differences:
        raise NorthstarError(
            "The stored results differ from what they should be.\n" + "\n".join(differences)
        )
    return runs
