"""Commands that back up and restore the database."""

from pathlib import Path
from typing import Annotated

import typer

from northstar.report.transcript import DEFAULT_POLICY
from northstar_cli.options import PolicyPath, project


def backup(
    out: Annotated[Path, typer.Option(metavar="PATH", help="The file to write.")],
    policy_path: PolicyPath = DEFAULT_POLICY,
) -> None:
    """Write the database and the policy to one file, and verify it. It waits for a run to end."""
    project(policy_path).backup(out)


def restore(
    path: Annotated[Path | None, typer.Argument(help="A file that `backup` wrote.")] = None,
    policy_path: PolicyPath = DEFAULT_POLICY,
    catch_up: Annotated[
        bool,
        typer.Option(
            "--catch-up",
            help="Use no backup. Take what the database lacks from the published copy.",
        ),
    ] = False,
    discard_published: Annotated[
        bool,
        typer.Option(
            "--discard-published",
            help="Do not catch up: give up the offers and answers that the database lacks.",
        ),
    ] = False,
    go_on: Annotated[
        bool,
        typer.Option(
            "--go-on",
            help="After a restore, let runs go on though the inputs are not as they were.",
        ),
    ] = False,
) -> None:
    """Put a backup in the database's place, and catch up with what was published since."""
    project(policy_path).restore(
        path, catch_up=catch_up, discard_published=discard_published, go_on=go_on
    )
