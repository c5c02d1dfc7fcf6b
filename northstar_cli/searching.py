"""The command that looks for a less discriminatory policy."""

from pathlib import Path
from typing import Annotated

import typer

from northstar_cli import display
from northstar_cli.options import DEFAULT_POLICY, Alpha, PolicyPath


def search(
    policy_path: PolicyPath = DEFAULT_POLICY,
    tolerance: Annotated[
        float, typer.Option(min=0, max=0.5, help="The agreement (AUC) that may be given up.")
    ] = 0.02,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new policy file; by default beside the present."),
    ] = None,
    alpha: Alpha = None,
) -> None:
    """Look in the history for a policy with a higher lowest impact ratio. No decision changes."""
    from northstar.policy.file import load_policy

    policy = load_policy(policy_path)
    display.quiet_prefect()
    with display.progress("Loading the libraries"):
        from northstar.job.search.write_search import destination, plot_path
        from northstar_flows.search_alternatives import search_alternatives

        out = destination(policy, out and out.expanduser().absolute())
        searched = search_alternatives.fn(policy.path, tolerance, alpha, out)
    display.say(f"\n{searched.headline}", "bold green" if searched.best else "bold")
    display.show(searched.sections())
    display.say()
    for notice in searched.notices:
        display.warn(notice.message)
    display.say(
        f"Every candidate is in the table alternatives, and the plot in {plot_path(policy)}"
    )
    if searched.best:
        display.say(f"Wrote {out}. No decision has changed. To see what it would decide:", "bold")
        display.say(f"  {display.command('preview', out)}")
        display.say(f"To adopt it for later cohorts, put it in the place of {policy.path.name}.")
    elif out.exists():
        display.warn(f"{out} is from an earlier search, and this one does not confirm it.")
