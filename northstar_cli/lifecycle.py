"""Commands that change stored results."""

from typing import Annotated

import typer

from northstar.project import arguments
from northstar.project.arguments import RANGES
from northstar.report.transcript import DEFAULT_POLICY
from northstar_cli.options import ApplicantId, Cohort, PolicyPath, project

CohortName = Annotated[str, typer.Argument(help='The cohort; "all" if the policy has none.')]
Reason = Annotated[str | None, typer.Option(help="Why you do this. It is kept on record.")]
VoidOffers = Annotated[
    bool,
    typer.Option("--void-offers", help="The unanswered offers were never sent; needs --reason."),
]


def finalize(
    cohort: Annotated[
        str | None, typer.Argument(help='The cohort; "all" if the policy has none.')
    ] = None,
    policy_path: PolicyPath = DEFAULT_POLICY,
    run_id: Annotated[
        str | None,
        typer.Option("--run", help="Freeze this run, as an export names it, not the current one."),
    ] = None,
    reason: Reason = None,
    reopen: Annotated[
        bool, typer.Option("--reopen", help="Undo the freeze, so that runs rank anew.")
    ] = False,
    void_offers: VoidOffers = False,
    every: Annotated[
        bool, typer.Option("--all", help="Every cohort at once. Programmes need this.")
    ] = False,
) -> None:
    """Freeze a cohort's decisions and make the offers. Later applicants displace nobody."""
    project(policy_path).finalize(
        cohort, run=run_id, reason=reason, reopen=reopen, void_offers=void_offers, all=every
    )


def retire(
    cohort: CohortName,
    policy_path: PolicyPath = DEFAULT_POLICY,
    reason: Reason = None,
    undo: Annotated[bool, typer.Option("--undo", help="Open it again.")] = False,
    void_offers: VoidOffers = False,
) -> None:
    """End a cohort that should not exist, such as a mistyped one, and void its decisions."""
    project(policy_path).retire(cohort, reason=reason, undo=undo, void_offers=void_offers)


def prune(
    policy_path: PolicyPath = DEFAULT_POLICY,
    keep_days: Annotated[
        float, typer.Option(**RANGES["--keep-days"], help="Keep the runs of this many days.")
    ] = arguments.KEEP_DAYS,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count the runs, and drop none.")
    ] = False,
) -> None:
    """Drop old runs. One that is current, was finalized or made an offer is kept."""
    project(policy_path).prune(keep_days=keep_days, dry_run=dry_run)


def forget(
    applicant: ApplicantId,
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    everywhere: Annotated[
        bool, typer.Option("--everywhere", help="Erase this id from every cohort.")
    ] = False,
    from_source: Annotated[
        bool,
        typer.Option(
            "--from-source",
            help="Delete their rows from the source tables too, and from the text files and "
            "exports in the policy's folder.",
        ),
    ] = False,
    allow_again: Annotated[
        bool, typer.Option("--allow-again", help="Erase nothing; let an erased id apply anew.")
    ] = False,
) -> None:
    """Erase one person from the results and the published files. Runs then leave them out."""
    project(policy_path).forget(
        applicant,
        cohort=cohort,
        everywhere=everywhere,
        from_source=from_source,
        allow_again=allow_again,
    )
