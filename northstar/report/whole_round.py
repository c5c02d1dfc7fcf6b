"""A round as one result, for the terminal, the run page and the report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.offer_status import status_in_words
from northstar.errors import counted
from northstar.findings.finding import ROUND_METHODS, Concern, Finding, from_rows, in_order
from northstar.offers.set_aside import held_in_words
from northstar.report import formula, many_cohorts, programmes, reserves
from northstar.report.markdown import as_blocks, escape
from northstar.report.section import Section
from northstar.report.shown_findings import as_lines
from northstar.report.transcript import Transcript
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.results import Results

TABLES = (
    *(tables.CHOICES, tables.DECISIONS, tables.QUARANTINE, tables.ERASURES, tables.OFFER_TOTALS),
    *(tables.FINDINGS, tables.ROUND_AUDIT, tables.GROUP_AUDIT, tables.DECISION_CHANGES),
    *(tables.WARNINGS, tables.HELD_OFFERS, *reserves.TABLES, *formula.TABLES),
)
_MOST_SERIOUS = 20


@dataclass(frozen=True)
class Round:
    """What came of one attempt at a round."""

    attempts: Sequence[Outcome]  # with their warnings
    programmes: Sequence[Outcome]  # the decisions to show, with `TABLES`; none after a failure

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Self:
        """Return the round of runs that come with their tables."""
        is_decided = all(each.run.status == "succeeded" for each in outcomes)
        return cls(outcomes, outcomes if is_decided else [])

    @classmethod
    def read(
        cls, results: Results, runs: Sequence[RunSummary], more: Sequence[tables.Table] = ()
    ) -> Self:
        """Return a stored round. A night that changed no decision has those that stand."""
        wanted, standing = dict.fromkeys((*TABLES, *more)), results.standing()
        attempts = results.read_many(runs, (tables.WARNINGS, tables.HELD_OFFERS))
        if any(run.status == "failed" for run in runs):
            return cls(attempts, [])
        shown = [standing.get(run.key, run) if run.status == "unchanged" else run for run in runs]
        ids = {run.run_id for run in standing.values()}
        stands = all(run.run_id in ids for run in shown)
        return cls(attempts, results.read_many(shown, wanted, standing=stands))

    @cached_property
    def runs(self) -> list[RunSummary]:
        return [each.run for each in self.attempts]

    @cached_property
    def findings(self) -> list[list[Finding]]:
        """Each programme's findings. The first one's hold the round's too."""
        return [from_rows(each.rows(tables.FINDINGS)) for each in self.programmes]

    @cached_property
    def common(self) -> set[Finding]:
        """The findings on the round itself, and those that every programme repeats."""
        if not self.findings:
            return set()
        first, *others = map(set, self.findings)
        own = {each for found in self.findings for each in found if each.method in ROUND_METHODS}
        # Counts that merely happen to be equal are still each programme's own.
        shared = {
            each
            for each in first.intersection(*others)
            if each.code in ("no_history", "no_groups") or each.method == "historical_decisions"
        }
        return own | shared

    def own_findings(self) -> list[list[Finding]]:
        """Return each programme's findings, less the common ones."""
        return [[each for each in found if each not in self.common] for found in self.findings]

    def leading_findings(self) -> list[Finding]:
        """Return the common findings, and the programmes' serious ones."""
        serious = in_order(
            replace(each, cohort=programme.run.cohort)
            for programme, found in zip(self.programmes, self.own_findings(), strict=True)
            for each in found
            if each.concern == Concern.SERIOUS
        )
        return in_order([*self.common, *serious[:_MOST_SERIOUS]])

    def attention(self) -> list[str]:
        runs = [each.run for each in self.programmes]
        return many_cohorts.attention(runs, self.own_findings(), "programme")

    def headline(self) -> str:
        """Say in one line what came of it, with the events and offers of that night."""
        n_events = sum(run.n_events or 0 for run in self.runs)
        n_offers = sum(run.n_offers or 0 for run in self.runs)
        news = f" {counted(n_events, 'event')} applied, {counted(n_offers, 'offer')} made."
        return self.state + (news if n_events or n_offers else "")

    @cached_property
    def state(self) -> str:
        """Where the round is, in one line."""
        runs = self.runs
        name = f"The round of {counted(len(runs), 'programme')}"
        if runs[0].is_what_if:
            name += f" ({', '.join(['what-if', *self._tried()])})"
        if not self.programmes:
            return f"{name} failed; its earlier decisions, if any, are untouched."
        if any(run.is_held for run in runs):
            name += " is held back by a gate"
        elif all(run.status == "unchanged" for run in runs):
            name += " keeps its decisions"
        ids = [
            ids for each in self.programmes for ids in each[tables.CHOICES]["applicant_id"].chunks
        ]
        n_people = pc.count_distinct(pa.chunked_array(ids, pa.string())).as_py()
        n_placed = sum(map(programmes.n_placed, self.programmes))
        seats = counted(sum(map(programmes.n_seats, self.programmes)), "seat")
        line = f"{name}: {n_placed:,} of {counted(n_people, 'applicant')} placed, in {seats}."
        n_ineligible = sum(run.n_ineligible or 0 for run in runs)
        n_late = sum(run.n_late or 0 for run in runs)
        counts = {"ineligible": n_ineligible, "quarantined": self._n_aside(), "late": n_late}
        if said := ", ".join(f"{n:,} {what}" for what, n in counts.items() if n):
            line += f" Of the applications: {said}."
        return line

    def _n_aside(self) -> int:
        return len(
            {
                (each.run.cohort, row["applicant_id"] or row["source_row"], row["preference"])
                for each in self.programmes
                for row in each.rows(tables.QUARANTINE)
                if row["source"] == "applications"
            }
        )

    def _tried(self) -> list[str]:
        resized = [run for run in self.runs if run.capacity_source == "run"]
        if len(resized) > 1:
            sizes = [f"each with {resized[0].capacity}"]
        else:
            sizes = [f'"{run.cohort}" with {run.capacity}' for run in resized]
        return [*sizes, *dict.fromkeys(filter(None, map(reserves.tried, self.runs)))]

    def sections(self) -> list[Section]:
        """Return the tables that name no applicant and no group."""
        found = [
            programmes.table(self.programmes),
            self._offers(),
            reserves.costs(self.programmes),
            programmes.pairs(self.programmes),
            self._changes(),
        ]
        return [section for section in found if section.rows or section.note]

    def _offers(self) -> Section:
        counts: Counter[str] = Counter()
        for each in self.programmes:
            counts.update({row["status"]: row["n"] for row in each.rows(tables.OFFER_TOTALS)})
        rows = [
            (status_in_words(status, is_round=True), f"{n:,}") for status, n in counts.items() if n
        ]
        # A programme in which nothing has happened stores no totals.
        is_whole = all(
            each.rows(tables.OFFER_TOTALS) or not each.run.n_ranked for each in self.programmes
        )
        return Section("Offers", ("status", "applications"), rows if is_whole else [])

    def _changes(self) -> Section:
        runs = self.runs
        is_ranked = all(run.status == "succeeded" and not run.frozen_run_id for run in runs)
        if not is_ranked:
            return Section("What changed")
        if not any(run.previous_run_id for run in runs):
            return Section("What changed", note="This round has no earlier decisions.")
        moves = programmes.moves_of(self.programmes)
        who = counted(len(moves), "applicant")
        if runs[0].can_stand:
            note = f"The place differs from the run before for {who}."
            return programmes.move_counts(moves, "What changed", note)
        note = f"{who} would move. That is against the current decisions, before any replies."
        return programmes.move_counts(moves, "What would change", note)


def show(whole: Round, out: Transcript) -> None:
    """Show a round on a terminal."""
    out.say()
    out.say(whole.headline(), "bold red" if any(run.error for run in whole.runs) else "bold green")
    out.show(as_lines(whole.leading_findings()))
    for line in whole.attention():
        out.say(f"- {line}", "bold yellow")
    parts = whole.sections()
    if len(whole.programmes) <= many_cohorts.A_FEW:
        parts.append(reserves.rates(whole.programmes))
    if whole.runs[0].is_what_if:
        parts.append(programmes.movers(programmes.moves_of(whole.programmes)))
    out.show(each for each in parts if each.rows or each.note)
    if whole.programmes and (first := whole.runs[0]).run_number:
        flag = f" --run {first.run_id[:8]}" if first.is_what_if or first.is_held else ""
        out.say(f"\n`{out.command(f'report{flag}')}` has the audit of each programme.")
    for line in many_cohorts.warnings(whole.attempts):
        out.warn(line)
    for each in whole.attempts:
        for said in held_in_words(each.rows(tables.HELD_OFFERS)):
            out.warn(f'In "{each.run.cohort}": {said}')


def points(whole: Round) -> dict[str, list[str]]:
    """Return what the run page lists, under each title. No group is named."""
    findings = [f"{f.about(names_groups=False)}{f.text}" for f in whole.leading_findings()]
    return {
        "Failed or held": many_cohorts.errors(whole.runs),
        "Findings": [*findings, *whole.attention()],
        "Warnings": many_cohorts.warnings(whole.attempts),
    }


def as_markdown(whole: Round, where: str) -> str:
    """Return the one artifact of the run."""
    blocks = [f"**{escape(whole.headline())}**"]
    for title, lines in points(whole).items():
        if lines:
            blocks += [f"### {title}", "\n".join(f"- {escape(each)}" for each in lines)]
    return "\n\n".join([*blocks, escape(where), as_blocks(whole.sections())])
