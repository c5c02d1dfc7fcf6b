"""The one way in which a command changes stored results, and publishes the change."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from northstar.policy import Policy
from northstar.publishing.behind import require_caught_up
from northstar.publishing.erased_file import unnote_allowed
from northstar.publishing.publish_results import publish_results
from northstar.report.transcript import Transcript
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.run_lock import BusyError, run_lock


@contextmanager
def changing(
    policy: Policy,
    out: Transcript,
    *,
    then: Callable[[], None] = lambda: None,
    is_note: bool = False,
) -> Iterator[Results]:
    """Yield the results in one transaction, between runs. Call `then`, and publish them.

    A note, such as of an event or an export, changes no decision. So it does not wait for a run
    that is under way, and is not published here.
    """
    with ExitStack() as stack:
        if not is_note:
            stack.enter_context(out.progress("Updating the results"))
            stack.enter_context(run_lock(policy))
        require_caught_up(policy)
        with open_results(policy, write=True) as results:
            yield results
            if not is_note:
                unnote_allowed(policy, results)
        then()
        if not is_note:
            publish_results(policy)


def publish_notes(policy: Policy) -> None:
    """Publish, unless a run is under way, which does so when it ends."""
    with suppress(BusyError), run_lock(policy, wait=False):
        publish_results(policy)
