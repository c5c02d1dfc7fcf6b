"""All that can be said about one applicant: the decision, and what has happened since."""

from northstar.errors import NorthstarError
from northstar.offers.timeline import timeline_of
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.points import has_points
from northstar.report import explanation
from northstar.report.formula import last_selected
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.results import open_results


def explain_applicant(
    policy: Policy, out: Transcript, applicant: str, cohort: str | None
) -> Result:
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        theirs = [results.read(run, explanation.TABLES, applicant=applicant) for run in runs]
        frozen = [policy_of(run.policy_text, policy.path, run.cohort) for run in runs]
        timelines = [
            timeline_of(results, policy, *each, applicant)
            for each in zip(frozen, runs, strict=True)
        ]
        cutoffs = [
            last_selected(results, run) if has_points(under) else None
            for under, run in zip(frozen, runs, strict=True)
        ]
    found = [
        explanation.explain(under, applicant, each, cutoff)
        for under, each, cutoff in zip(frozen, theirs, cutoffs, strict=True)
    ]
    if not any(found) and not any(timelines):
        raise NorthstarError(
            f'No standing run has an applicant "{applicant}". Ids are matched exactly. One who '
            "came after the last run appears with the next, unless their cohort is retired."
        )
    told = [each for each in zip(runs, found, timelines, strict=True) if any(each[1:])]
    for place, (_, each, timeline) in enumerate(told):
        if place:
            out.say()
        # Where they stand now is in the headline too: someone not selected may have a place.
        paragraphs = each.paragraphs if each else []
        out.say("\n".join([*paragraphs[:1], *timeline[:1]]), "bold")
        if timeline[1:]:
            out.say("\n".join(timeline[1:]) + ("\n" if each else ""))
        if each:
            out.say("\n".join(paragraphs[1:]))
            out.show(each.features)
    return out.result(run for run, _, _ in told)
