"""Parts of the flow that store nothing, for `check`, `export --suites` and reopening a cohort."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from northstar import tables
from northstar.cohorts.terms import FAILED_RULE
from northstar.errors import NorthstarError, RunWarning, counted, listed
from northstar.files.writer import replacing
from northstar.job.plan import LateAttempt, OpenAttempt, Plan, Request
from northstar.job.pull_records import pull_records
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar.report.many_cohorts import first_few
from northstar.report.summary import Section
from northstar.report.transcript import Result, Transcript
from northstar.report.unknown_choices import unknown_choices
from northstar.report.workings import workings
from northstar_expectations.steps import (
    validate_cohorts,
    validate_events,
    validate_history,
    validate_without_cohort,
)

_N_FAULTS_SHOWN, _N_NAMED, _N_ALIKE = 10, 50, 3
_COHORT = "Cohort"
Removal = tuple[str, str, str, int]  # the cohort, the rule, its reason and how many


def check(policy: Policy, out: Transcript) -> None:
    """Say what a run would find in the records, and raise if it would fail."""
    with out.progress("Validating the records"):
        plan = pull_records(policy, Request(is_forced=True))
        validated, removals, warnings, failures = _check_records(policy, plan)
    if policy.has_choices:
        validated = _check_round(validated, out)
        removals = _over_all_programmes(removals)
    for name, each in validated.items():
        if each.failure is None or each.n_quarantined:
            n_undecided = each.records.n_undecided
            left_out = f", {n_undecided:,} with no decision yet" if n_undecided else ""
            if each.records.n_ineligible:
                left_out += f", {each.records.n_ineligible:,} left out as ineligible today"
            n_ineligible = each.is_ineligible.sum()
            of_these = f" ({n_ineligible:,} of them ineligible)" if n_ineligible else ""
            out.say(
                f"{name}: {each.is_valid.sum():,} valid{of_these}, "
                f"{each.n_quarantined:,} to quarantine{left_out}."
            )
    for name, each in validated.items():
        _show_faults(name, [each], out)
    out.show(workings(plan))
    if removals:
        rows = [(cohort, rule, reason, f"{n:,}") for cohort, rule, reason, n in removals]
        out.show([Section("Ineligible", ("cohort", "rule", "reason", "removed"), rows, "", 3)])
    out.show(unknown_choices(plan.intake))
    for warning in dict.fromkeys(warnings):
        out.warn(warning)
    if failures:
        raise NorthstarError("\n".join(dict.fromkeys(failures)))


def _show_faults(name: str, parts: Sequence[Validated], out: Transcript) -> None:
    faults = [row for each in parts for row in each.quarantine[:_N_FAULTS_SHOWN].to_pylist()]
    rows = [
        (
            row["applicant_id"] or "",
            row["column_name"] or "",
            row["reason"],
            f"{row['source_row']:,}",
        )
        for row in faults[:_N_FAULTS_SHOWN]
    ]
    if rows:
        n_more = sum(len(each.quarantine) for each in parts) - len(rows)
        note = f"And {n_more:,} more." if n_more else ""
        out.show(
            [Section(f"{name}: faults", ("id", "column", "fault", "table row"), rows, note, 3)]
        )


def _check_round(validated: dict[str, Validated], out: Transcript) -> dict[str, Validated]:
    """Say what all programmes' applications hold together, and return the other records."""
    parts = [each for name, each in validated.items() if name.startswith(_COHORT)]
    if parts:
        n_valid = sum(each.is_valid.sum() for each in parts)
        n_ineligible = sum(each.is_ineligible.sum() for each in parts)
        of_these = f" ({n_ineligible:,} of them ineligible)" if n_ineligible else ""
        out.say(
            f"Applications to {counted(len(parts), 'programme')}: {n_valid:,} valid{of_these}, "
            f"{sum(each.n_quarantined for each in parts):,} to quarantine."
        )
        _show_faults("Applications", parts, out)
    return {name: each for name, each in validated.items() if not name.startswith(_COHORT)}


def _over_all_programmes(removals: list[Removal]) -> list[Removal]:
    by_rule: dict[tuple[str, str], dict[str, int]] = {}
    for cohort, rule, reason, n in removals:
        by_rule.setdefault((rule, reason), {})[cohort] = n
    return [
        (listed(list(counts), _N_ALIKE), rule, reason, sum(counts.values()))
        for (rule, reason), counts in by_rule.items()
    ]


def _check_records(
    policy: Policy, plan: Plan
) -> tuple[dict[str, Validated], list[Removal], list[str], list[str]]:
    """Validate all that a run would. Return it by name, with removals, warnings and failures."""
    removals: list[Removal] = []
    validated = {}
    if plan.history:
        validated["History"] = validate_history(policy, plan.history)
    if plan.without_cohort:
        lacked = "programme" if policy.has_choices else "cohort"
        validated[f"Applications with no {lacked}"] = validate_without_cohort(policy, plan)
    due = [each for each in plan.attempts if isinstance(each, OpenAttempt | LateAttempt)]
    for attempt, cohort in zip(due, validate_cohorts(due), strict=True):
        validated[f'{_COHORT} "{attempt.run.cohort}"'] = cohort
        removals += _removals(attempt, cohort)
    for key, inputs in plan.seasons.items():
        if inputs.events is not None and len(inputs.events.frame):
            if policy.has_choices:  # whose programmes share their events
                validated["Events"] = validate_events(inputs)
                break
            validated[f'Events of "{key}"'] = validate_events(inputs)
    doubts = [each for attempt in plan.attempts for each in attempt.warnings]
    for each in validated.values():
        doubts += [*each.records.warnings, *each.doubts]
    warnings = _few_of_each(doubts) if policy.has_choices else [each.message for each in doubts]
    failures = [each.failure for each in validated.values()] + [a.run.error for a in plan.attempts]
    return validated, removals, warnings, list(filter(None, failures))


def _few_of_each(doubts: list[RunWarning]) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for each in doubts:
        kinds.setdefault(each.code, []).append(each.message)
    return [line for messages in kinds.values() for line in first_few(messages)]


def _removals(attempt: OpenAttempt | LateAttempt, cohort: Validated) -> Iterator[Removal]:
    if not cohort.is_ineligible.any():
        return
    failed = cohort.records.frame[FAILED_RULE].to_numpy()[cohort.is_ineligible]
    for position, (name, rule) in enumerate(attempt.policy.eligibility.items(), 1):
        if n := (failed == position).sum():
            yield attempt.run.cohort, name, rule.reason, int(n)


def export_suites(policy: Policy, out: Transcript, folder: Path) -> Result:
    """Write the expectation suites that the policy implies, as JSON."""
    from northstar_expectations.suites import all_suites

    paths = []
    for suite in all_suites(policy):
        paths.append(path := folder / f"{suite.name}.json")
        with replacing(path) as partial:
            partial.write_text(json.dumps(suite.to_json_dict(), indent=2), encoding="utf-8")
        out.say(f"Wrote {path}")
    return out.result(paths=paths)


def check_live_offers(policy: Policy, out: Transcript, cohort: str, live: set[str]) -> None:
    """Say who of those with a `live` offer would not be selected by a new ranking."""
    try:
        with out.progress("Looking at whom a new ranking would refuse"):
            hurt = sorted(live - _would_select(policy, cohort))
    except NorthstarError as error:
        out.warn(f"Whom a new ranking would refuse could not be told. {error}")
        return
    if hurt:
        more = f" and {len(hurt) - _N_NAMED:,} more" if len(hurt) > _N_NAMED else ""
        out.warn(
            f"As the records are now, a new ranking would not select {len(hurt):,} who hold one: "
            f"{', '.join(hurt[:_N_NAMED])}{more}. They keep their seats from those whom it would. "
            "To leave things as they were, finalize again before the next run."
        )
    else:
        out.say("As the records are now, a new ranking would select them all.")


def _would_select(policy: Policy, cohort: str) -> set[str]:
    """Return whom a new ranking of a cohort would select. Nothing is written."""
    from northstar_flows.deciding import decide  # which loads Prefect, as `check` need not

    (outcome,) = decide(policy, pull_records(policy, Request(cohort, is_what_if=True)))
    if outcome.run.error:
        raise NorthstarError(outcome.run.error)
    return {row["applicant_id"] for row in outcome.rows(tables.DECISIONS) if row["is_selected"]}
