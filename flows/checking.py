"""Parts of the flow that store nothing, for `check`, `export --suites` and reopening a cohort."""

import json
from collections.abc import Iterator
from pathlib import Path

from northstar import tables
from northstar.cohorts.terms import FAILED_RULE
from northstar.errors import NorthstarError
from northstar.files.writer import replacing
from northstar.job.plan import LateAttempt, OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar.report.summary import Section
from northstar.report.transcript import Result, Transcript
from northstar_expectations.steps import (
    validate_cohorts,
    validate_events,
    validate_history,
    validate_without_cohort,
)

_N_FAULTS_SHOWN, _N_NAMED = 10, 50


def check(policy: Policy, out: Transcript) -> None:
    """Say what a run would find in the records, and raise if it would fail."""
    with out.progress("Validating the records"):
        validated, removals, warnings, failures = _check_records(policy)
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
        rows = [
            (
                row["applicant_id"] or "",
                row["column_name"] or "",
                row["reason"],
                f"{row['source_row']:,}",
            )
            for row in each.quarantine[:_N_FAULTS_SHOWN].to_pylist()
        ]
        if rows:
            n_more = len(each.quarantine) - len(rows)
            note = f"And {n_more:,} more." if n_more else ""
            out.show(
                [Section(f"{name}: faults", ("id", "column", "fault", "table row"), rows, note, 3)]
            )
    if removals:
        out.show([Section("Ineligible", ("cohort", "rule", "reason", "removed"), removals, "", 3)])
    for warning in dict.fromkeys(warnings):
        out.warn(warning)
    if failures:
        raise NorthstarError("\n".join(dict.fromkeys(failures)))


def _check_records(
    policy: Policy,
) -> tuple[dict[str, Validated], list[tuple[str, ...]], list[str], list[str]]:
    """Validate all that a run would. Return it by name, with removals, warnings and failures."""
    removals: list[tuple[str, ...]] = []
    plan, validated = pull_records(policy, Request(is_forced=True)), {}
    if plan.history:
        validated["History"] = validate_history(policy, plan.history)
    if plan.without_cohort:
        validated["Applications with no cohort"] = validate_without_cohort(policy, plan)
    due = [each for each in plan.attempts if isinstance(each, OpenAttempt | LateAttempt)]
    for attempt, cohort in zip(due, validate_cohorts(due), strict=True):
        validated[f'Cohort "{attempt.run.cohort}"'] = cohort
        removals += _removals(attempt, cohort)
    for key, inputs in plan.seasons.items():
        if inputs.events is not None and len(inputs.events.frame):
            validated[f'Events of "{key}"'] = validate_events(inputs)
    warnings = [each.message for attempt in plan.attempts for each in attempt.warnings]
    for each in validated.values():
        warnings += [doubt.message for doubt in (*each.records.warnings, *each.doubts)]
    failures = [each.failure for each in validated.values()] + [a.run.error for a in plan.attempts]
    return validated, removals, warnings, list(filter(None, failures))


def _removals(attempt: OpenAttempt | LateAttempt, cohort: Validated) -> Iterator[tuple[str, ...]]:
    if not cohort.is_ineligible.any():
        return
    failed = cohort.records.frame[FAILED_RULE].to_numpy()[cohort.is_ineligible]
    for position, (name, rule) in enumerate(attempt.policy.eligibility.items(), 1):
        if n := (failed == position).sum():
            yield attempt.run.cohort, name, rule.reason, f"{n:,}"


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
