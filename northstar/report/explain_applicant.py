"""All that can be said about one applicant: the decision, and what has happened since."""

from dataclasses import dataclass

from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.offers.retired_choices import retired_choices
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.points import has_points
from northstar.report import explanation, own_choices, own_reserves
from northstar.report.formula import beaten_beyond_scale, last_selected
from northstar.report.timeline import timeline_of
from northstar.report.transcript import Result, Transcript
from northstar.runs import RunSummary
from northstar.warehouse.answers import Answer, read_answers
from northstar.warehouse.results import Results, open_results


@dataclass(frozen=True)
class _Account:
    """What one cohort has on the applicant."""

    run: RunSummary
    decision: explanation.Explanation | None
    timeline: list[str]


def explain_applicant(
    policy: Policy, out: Transcript, applicant: str, cohort: str | None
) -> Result:
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        is_round = runs[0].n_elsewhere is not None
        answers = read_answers(results, applicant=applicant)
        if choices := answers if is_round else []:
            chosen = {CohortKey(each.cohort) for each in choices if each.cohort}
            runs = [run for run in runs if run.key in chosen]
        retired = retired_choices(results).get(applicant, []) if is_round else []
        # A record that names no cohort is in the quarantine of each.
        found = {each.cohort: each for each in answers}
        accounts = [
            _account(results, policy, run, applicant, found.get(run.cohort, found.get(None)))
            for run in runs
        ]
    told = [each for each in accounts if each.decision or each.timeline]
    if choices:
        _show_round(applicant, choices, told, out, is_whole=cohort is None)
    elif not told:
        raise NorthstarError(
            f'No current run has an applicant "{applicant}". Ids are matched exactly. One who '
            "came after the last run appears with the next, unless their cohort is retired."
        )
    else:
        for place, each in enumerate(told):
            if place:
                out.say()
            _show(each, out)
    for name in retired:
        out.say(
            f'\nThey also chose "{name}", which is retired. `cohort_events` has any offer there.'
        )
    return out.result(each.run for each in told)


def _account(
    results: Results, today: Policy, run: RunSummary, applicant: str, answer: Answer | None
) -> _Account:
    frozen = policy_of(run.policy_text, today.path, run.cohort)
    timeline = timeline_of(results, today, frozen, run, applicant, answer)
    if answer is None:
        return _Account(run, None, timeline)
    cutoff = last_selected(results, run) if has_points(frozen) else None
    decision = explanation.explain(
        frozen,
        answer,
        results.read(run, explanation.TABLES, applicant=applicant),
        last_selected=cutoff,
        last_rank=own_reserves.last_rank(results, run),
        is_beaten_beyond_scale=applicant in beaten_beyond_scale(results, run, cutoff),
    )
    return _Account(run, decision, timeline)


def _show(account: _Account, out: Transcript, *, is_round: bool = False) -> None:
    decision, timeline = account.decision, account.timeline
    paragraphs = decision.paragraphs if decision else []
    # Outside a round the decision keeps the first line, since released programs read it there.
    if is_round and paragraphs and timeline:
        out.say(timeline[0], "bold")
        paragraphs = ["", f"The first decision: {paragraphs[0]}", *paragraphs[1:]]
    else:
        out.say("\n".join([*paragraphs[:1], *timeline[:1]]), "bold")
    if timeline[1:]:
        out.say("\n".join(timeline[1:]) + ("\n" if decision else ""))
    if decision:
        out.say("\n".join(paragraphs[1:]))
        out.show(decision.features)


def _show_round(
    applicant: str,
    choices: list[Answer],
    accounts: list[_Account],
    out: Transcript,
    *,
    is_whole: bool,
) -> None:
    """Show the choices down to the one that is held in full, or the one that was asked for."""
    out.say("\n".join(own_choices.overview(applicant, choices)), "bold")
    by_cohort = {each.run.key: each for each in accounts}
    n_in_full = own_choices.n_wanted(choices) if is_whole else len(choices)
    for choice in choices[:n_in_full]:
        if choice.cohort is None and is_whole:
            out.say(f"\n{own_choices.title(choice)} is in quarantine: {choice.reason}")
        elif choice.cohort and (account := by_cohort.get(CohortKey(choice.cohort))):
            out.say(f"\n{own_choices.title(choice)}", "bold underline")
            _show(account, out, is_round=True)
    if lower := choices[n_in_full:]:
        out.say("\n" + "\n".join(map(own_choices.in_a_word, lower)))
