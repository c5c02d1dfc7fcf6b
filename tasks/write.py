"""Store a run."""

from northstar.job import write_run as writing
from northstar.policy import Policy
from northstar.runs import Outcome
from northstar_tasks.step import of_attempt, step


@step("Writing the results", lambda _, outcome: of_attempt(outcome))
def write_run(policy: Policy, outcome: Outcome) -> Outcome:
    return writing.write_run(policy, outcome)
