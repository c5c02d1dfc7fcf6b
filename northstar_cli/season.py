"""Commands for the time after a cohort is final: events in, and letters out."""

from pathlib import Path
from typing import Annotated

import typer

from northstar.project import arguments
from northstar.report.transcript import DEFAULT_POLICY
from northstar_cli.options import ApplicantId, Cohort, PolicyPath, project


def record(
    applicant: ApplicantId,
    event: Annotated[
        arguments.EventName, typer.Argument(help="What happened.", case_sensitive=False)
    ],
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Annotated[str | None, typer.Option(help="Needed if the id is in several.")] = None,
    by: Annotated[str | None, typer.Option(metavar="WHO", help="Who decided it.")] = None,
    reason: Annotated[
        str | None, typer.Option(help="Why. If a place is granted or revoked, the letter says it.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When it happened, in the policy's time zone; else now."),
    ] = None,
) -> None:
    """Note an answer, a withdrawal, an override or a correction. The next run applies it.

    - `accepted`: they take an offer that is unanswered.
    - `declined`: they give up an offer, even one that they had accepted.
    - `withdrawn`: they leave, with or without an offer.
    - `granted`: a person gives a place to someone who has no offer.
    - `revoked`: a person takes their offer away, or takes them off the wait list.
    - `corrected`: their present record is to be judged again.
    - `reinstated`: they wait again at their rank, after a decline, withdrawal, expiry or
      revocation.

    The last four need `--by` and `--reason`.
    """
    project(policy_path).record(applicant, event, cohort=cohort, by=by, reason=reason, at=at)


def notices(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Jinja template of your own.")
    ] = None,
    sample: Annotated[
        bool, typer.Option("--sample", help="Write only the built-in template, to start from.")
    ] = False,
) -> None:
    """Write a letter for each applicant of a final cohort. Nothing is sent."""
    project(policy_path).notices(out, cohort=cohort, template=template, sample=sample)
