"""One letter for each applicant. A template is given that person's facts, and nobody else's."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Set
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from northstar import tables
from northstar.allocation import money
from northstar.cohorts.events import OVERRIDES, THE_JOB, CohortEvent, Event
from northstar.errors import DataError, NorthstarError
from northstar.files.encoding import decode
from northstar.files.writer import distinct_file_name
from northstar.findings.unchecked import has_reserves
from northstar.letters.letter_case import Case as Case
from northstar.offers.deadlines import local_time
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.points import Formula
from northstar.report import formula, own_reserves, rule_sentences
from northstar.report.explanation import as_written, shown
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.tables import Table
from northstar.warehouse.answers import Answer
from northstar.warehouse.causes import Cause
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS

TEMPLATE = Path(__file__).with_name("letter.txt")
TABLES = (
    *(CURRENT_OFFERS, tables.DECISIONS, tables.FEATURE_VALUES, tables.REASONS),
    *(tables.LEAST_CHANGES, tables.CORRECTIONS, tables.RECORD_CHANGES, tables.QUARANTINE),
    *(tables.RULE_VALUES, tables.RESERVE_MEMBERS, tables.RESERVE_CHANGES),
)
Theirs = dict[Table, list[dict[str, Any]]]


def cases_of(
    results: Results,
    policy: Policy,
    stored: Outcome,
    answers: Collection[Answer],
    others: Set[str] = frozenset(),
) -> list[Case]:
    """Return the facts on each applicant of a final cohort, which was read with `TABLES`.

    `answers` are that cohort's. `others` are the folded ids of a whole round, which no letter may
    name.
    """
    run = stored.run
    frozen, is_round = (
        policy_of(run.policy_text, policy.path, run.cohort),
        run.n_elsewhere is not None,
    )
    rows: dict[str, Theirs] = defaultdict(lambda: defaultdict(list))
    for table in TABLES:
        for row in stored.rows(table):
            if row.get("has_no_cohort"):
                continue
            if row["applicant_id"] and row.get("source", "applications") == "applications":
                rows[row["applicant_id"]][table].append(row)
    timeline = results.ledger.timeline(run.cohort)
    reasons = {event.applicant_id: event.reason for event in timeline if event.event in OVERRIDES}
    points = formula.formula_of(results.read(run, formula.TABLES))
    cutoff = formula.last_selected(results, run) if points else None
    beaten = formula.beaten_beyond_scale(results, run, cutoff)
    everyone = others or {each.casefold() for each in (*rows, *(a.applicant_id for a in answers))}
    last_rank, events = own_reserves.last_rank(results, run), defaultdict(list)
    for event in timeline:
        events[event.applicant_id].append(event)

    def cases() -> Iterator[Case]:
        cohort = run.cohort if policy.source.cohort else None
        for answer in answers:
            theirs = rows.pop(applicant := answer.applicant_id, defaultdict(list))
            case = _answered(answer, cohort, policy.offers.contact)
            if theirs[CURRENT_OFFERS]:
                why = _without_others(reasons.get(applicant), everyone, applicant)
                case = _decided(_with_deadline(case, policy, theirs), answer, frozen, theirs, why)
                case = _with_tie_break(case, frozen, theirs)
                if run.budget is not None:
                    case = _with_money(case, answer, run, theirs)
                if points and answer.rule is None:
                    case = _with_points(case, frozen, theirs, points, cutoff)
                    if applicant in beaten and not case.is_corrected:
                        case = replace(case, lost_beyond_scale=True)
                if has_reserves(run):
                    case = _with_reserves(case, answer, frozen, theirs, last_rank)
                if is_round:
                    case = _as_choice(case, answer, run, theirs, events[applicant])
                if (
                    run.budget is None
                    and rule_sentences.queues_late(run)
                    and (case.is_late or case.had_higher)
                ):
                    case = replace(
                        case,
                        reasons=[],
                        cutoff_points=None,
                        cutoff_distance=None,
                        lost_beyond_scale=False,
                    )
                yield case
            elif answer.result == "ineligible":
                is_corrected = bool(theirs[tables.CORRECTIONS])
                yield replace(case, status="ineligible", is_corrected=is_corrected)
            elif is_round or not any(
                row["column_name"] == policy.source.cohort for row in theirs[tables.QUARANTINE]
            ):
                faults = (f"{r['column_name']} {r['reason']}" for r in theirs[tables.QUARANTINE])
                yield replace(case, faults=list(dict.fromkeys(faults)))
        for applicant, theirs in rows.items():  # an offer that has ended can outlast its record
            for offer in theirs[CURRENT_OFFERS]:
                case = Case(applicant_id=applicant, cohort=cohort, contact=policy.offers.contact)
                yield replace(_with_deadline(case, policy, theirs), status=offer["status"])

    return list(cases())


def _answered(answer: Answer, cohort: str | None, contact: str | None) -> Case:
    return Case(
        applicant_id=answer.applicant_id,
        cohort=cohort,
        contact=contact,
        result=answer.result,
        cause=answer.cause.value,
        preference=answer.preference,
        ineligible_reason=answer.rule_reason,
        is_given_up=answer.cause == Cause.GAVE_UP_HIGHER,
    )


def _with_deadline(case: Case, policy: Policy, theirs: Theirs) -> Case:
    (offer,) = theirs[CURRENT_OFFERS]
    if (deadline := offer["expires_at"]) is None:
        return case
    is_overdue = offer["status"] == "offered" and deadline < utc_now()
    return replace(case, reply_by=local_time(policy, deadline), is_overdue=is_overdue)


def _decided(case: Case, answer: Answer, policy: Policy, theirs: Theirs, why: str | None) -> Case:
    (offer,) = theirs[CURRENT_OFFERS]
    is_overruled = offer["is_override"] and offer["status"] in ("offered", "accepted", "revoked")
    case = replace(
        case,
        status=offer["status"],
        waitlist_position=offer["waitlist_position"],
        override_reason=why if is_overruled else None,
        is_corrected=offer["is_corrected"],
        is_late=bool(offer["is_late"]),
    )
    if case.status != "waiting":
        return case
    values = _values(policy, theirs)
    ranked = sorted(theirs[tables.REASONS], key=lambda row: row["reason_rank"])
    features, least = [row["feature"] for row in ranked], None
    for row in theirs[tables.CORRECTIONS]:
        features = row["reasons"]
    for row in theirs[tables.LEAST_CHANGES]:
        # One from format 1 aims only at the cutoff; one from before a correction is out of date.
        if row["feature"] and row["target_distance"] is not None and not case.is_corrected:
            least = {
                "feature": row["feature"],
                "value": as_written(policy, row["feature"], row["value_needed"]),
            }
    return replace(
        case,
        is_crowded_out=bool(offer["is_selected"]) and not case.is_corrected,
        lost_a_tie=bool(answer.is_tied) and answer.cause in (Cause.LOST_TIE, Cause.OVER_BUDGET),
        reasons=[{"feature": name, "value": values[name]} for name in features],
        least_change=least,
    )


def _corrected(theirs: Theirs) -> dict[str, float]:
    """Return the features and terms that a correction has changed, with the values that count."""
    return {
        row["feature"]: row["counted_value"]
        for row in theirs[tables.RECORD_CHANGES]
        if row["counted_value"] != row["frozen_value"]
    }


def _values(policy: Policy, theirs: Theirs) -> dict[str, str]:
    return {row["feature"]: shown(row) for row in theirs[tables.FEATURE_VALUES]} | {
        name: as_written(policy, name, value)
        for name, value in _corrected(theirs).items()
        if name in policy.features
    }


def _with_points(
    case: Case, policy: Policy, theirs: Theirs, points: Formula, cutoff: float | None
) -> Case:
    scored = {row["feature"]: row["value"] for row in theirs[tables.FEATURE_VALUES]}
    scored |= _corrected(theirs)
    rows = theirs[tables.CORRECTIONS] or theirs[tables.DECISIONS]
    if not rows or not scored.keys() >= set(points.features):
        return case
    own, values = (
        formula.points_of(points, scored, rows[0]["distance"], cutoff),
        _values(policy, theirs),
    )
    return replace(
        case,
        points=own.total,
        cutoff_points=own.cutoff,
        points_by_feature=[
            {"feature": name, "value": values[name], "points": earned}
            for name, earned in own.by_feature.items()
        ],
        formula=str(points),
    )


def _with_tie_break(case: Case, policy: Policy, theirs: Theirs) -> Case:
    for terms, decision in zip(theirs[tables.RULE_VALUES], theirs[tables.DECISIONS], strict=False):
        if (column := terms["decided_by"]) and not case.is_corrected:
            first = rule_sentences.tie_break_order(policy, column)
            return replace(
                case, tie_break={"column": column, "first": first, "won": decision["is_selected"]}
            )
    return case


def _with_money(case: Case, answer: Answer, run: RunSummary, theirs: Theirs) -> Case:
    case = replace(case, over_budget=run.over_budget)
    if answer.offer_amount is not None:
        case = replace(case, amount=money.written(answer.offer_amount))
    if answer.asked is not None:
        case = replace(case, asked=money.written(answer.asked))
    for terms, decision in zip(theirs[tables.RULE_VALUES], theirs[tables.DECISIONS], strict=False):
        if rule_sentences.did_not_fit(decision, terms) and not case.is_corrected:
            case = replace(case, money_left=money.written(terms["money_left"]))
    return case


def _with_reserves(
    case: Case, answer: Answer, policy: Policy, theirs: Theirs, last_rank: int
) -> Case:
    members = theirs[tables.RESERVE_MEMBERS]
    return replace(
        case,
        has_reserves=True,
        reserves=own_reserves.memberships(policy, members, theirs[tables.RESERVE_CHANGES]),
        through_reserve=answer.reserve,
        is_displaced=any(
            own_reserves.is_passed(row, answer, last_rank) for row in theirs[tables.DECISIONS]
        ),
    )


def _as_choice(
    case: Case, answer: Answer, run: RunSummary, theirs: Theirs, events: list[CohortEvent]
) -> Case:
    acceptances = [each for each in events if each.event == Event.ACCEPTED]
    case = replace(
        case,
        had_higher=bool(answer.had_higher),
        is_carried_over=case.status == "accepted" and acceptances[-1].actor == THE_JOB,
    )
    rows = theirs[tables.CORRECTIONS] or theirs[tables.DECISIONS]
    if case.points or not rows or rows[0]["distance"] is None:
        return case
    cutoff = run.cutoff_distance or 0
    is_refused = cutoff >= 0 and not any(row["is_selected"] for row in theirs[tables.DECISIONS])
    return replace(
        case,
        distance=f"{rows[0]['distance']:.4f}",
        cutoff_distance=f"{cutoff:.4f}" if is_refused else None,
    )


def _without_others(reason: str | None, ids: Collection[str], own: str) -> str | None:
    """Take other applicants' ids out of a reason. A number under 1,000 is taken for a number."""

    def hidden(word: re.Match[str]) -> str:
        folded = word[0].casefold()
        is_other = folded in ids and folded != own.casefold()
        is_other = is_other and not re.fullmatch(r"[1-9]\d{0,2}", folded)
        return "[another applicant]" if is_other else word[0]

    for pattern in (r"\w+(?:[-./@]\w+)*", r"\w+"):
        reason = reason and re.sub(pattern, hidden, reason)
    return reason


def writer(path: Path | None) -> Callable[[Case], str]:
    """Return what turns a case into its letter, by the built-in template or by the user's."""
    path = path or TEMPLATE
    environment = SandboxedEnvironment(
        autoescape=suffix_of(path) in (".html", ".htm", ".xml"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    try:
        text = decode(path.read_bytes())[0]
        template = environment.from_string(text)
    except (OSError, DataError, TemplateError) as error:
        line = f", line {error.lineno}" if hasattr(error, "lineno") else ""
        raise NorthstarError(f"Cannot use the template {path}{line}: {error}") from None

    def write(case: Case) -> str:
        # Its last branch would most likely tell them that they are not refused.
        if case.choices and "choices" not in text:
            raise NorthstarError(
                f"The template {path} has no words for a person's choices, so it would tell of "
                "one programme alone. Start from `northstar notices --sample`. Nothing was written."
            )
        if case.status == "ineligible" and "ineligible" not in text:
            raise NorthstarError(
                f"The template {path} has no words for applicants who are ineligible. Add a branch "
                'for status == "ineligible" that gives ineligible_reason. Nothing was written.'
            )
        try:
            return template.render(asdict(case))
        except (TemplateError, TypeError, ValueError, ArithmeticError) as error:
            raise NorthstarError(
                f"The template {path} fails: {error}. Nothing was written."
            ) from None

    return write


def suffix_of(template: Path | None) -> str:
    """Return the letters' ending: that of `letter.html` or `letter.html.j2`, else .txt."""
    endings = [each.lower() for each in (template or TEMPLATE).suffixes]
    return next((each for each in reversed(endings) if not each.startswith(".j")), ".txt")


def file_names(ids: Collection[str]) -> dict[str, str]:
    """Return each id's file name, less its ending. They differ even where case does not count."""
    n_alike = Counter(each.casefold() for each in ids)
    return {each: distinct_file_name(each, is_taken=n_alike[each.casefold()] > 1) for each in ids}
