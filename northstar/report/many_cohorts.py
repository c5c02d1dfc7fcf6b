"""A run of many cohorts in brief: what needs attention, and a table with a row for each."""

from collections import Counter
from collections.abc import Iterable, Sequence

from northstar import tables
from northstar.errors import counted, listed
from northstar.findings.finding import Concern, Finding
from northstar.offers.set_aside import held_in_words
from northstar.report import reserves
from northstar.report.markdown import as_blocks, escape
from northstar.report.summary import Section
from northstar.report.transcript import Transcript
from northstar.runs import Outcome, RunSummary
from northstar.warning_kinds.rounds import HIGHER_CHOICE_UNDECIDED

# Up to this many cohorts are each shown in full.
A_FEW = 5
_N_NAMED, _N_LINES = 5, 20
_CONCERNS = {
    Concern.SERIOUS: "with a serious finding",
    Concern.UNKNOWN: "in which something could not be checked",
    Concern.POSSIBLE: "with a finding that is worth a look",
}

Findings = Sequence[Sequence[Finding]]  # for each run


def headline(runs: Sequence[RunSummary]) -> str:
    """Say in one line what came of them all."""
    results = ", ".join(f"{n:,} {result}" for result, n in Counter(map(_result, runs)).items())
    line = f"{counted(len(runs), 'cohort')}{' (what-if)' if runs[0].is_what_if else ''}: {results}."
    if not (decided := [run for run in runs if not run.error]):
        return line
    n_selected, n_ranked, n_quarantined, n_events, n_offers = (
        sum(getattr(run, total) or 0 for run in decided)
        for total in ("n_selected", "n_ranked", "n_quarantined", "n_events", "n_offers")
    )
    line += f" {n_selected:,} of {n_ranked:,} selected, {n_quarantined:,} quarantined."
    if n_events or n_offers:
        line += f" {counted(n_events, 'event')} applied, {counted(n_offers, 'offer')} made."
    return line


def attention(runs: Sequence[RunSummary], findings: Findings, noun: str = "cohort") -> list[str]:
    """Say which cohorts have findings that need attention. No group is named."""
    lines = []
    for concern, what in _CONCERNS.items():
        names = [run.cohort for run, own in zip(runs, findings, strict=True) if _n(own, concern)]
        if names:
            lines.append(f"{counted(len(names), noun)} {what}: {_named(names)}.")
    return lines


def warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """Return each kind of warning once, in the words of the first cohort that has it."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for outcome in outcomes:
        for row in outcome.rows(tables.WARNINGS):
            by_text = kinds.setdefault(row["code"], {})
            by_text.setdefault(row["message"], []).append(outcome.run.cohort)
    lines: list[str] = []
    for code, by_text in kinds.items():
        if code == HIGHER_CHOICE_UNDECIDED.code:  # the first programme holds it for the round
            lines += by_text
            continue
        lines += [text for text, names in by_text.items() if len(names) == len(outcomes)]
        own = [(text, names) for text, names in by_text.items() if len(names) < len(outcomes)]
        if own:
            (text, names), *others = own
            more = f" The table warnings has {sum(len(n) for _, n in others):,} more as {code}."
            lines.append(f"In {_named(names)}: {text}{more if others else ''}")
    return lines


def table(runs: Sequence[RunSummary], findings: Findings) -> Section:
    """Return a row for each cohort."""
    # A run that does not stand can be found only by its id.
    has_ids = any(
        run.run_number and run.status == "succeeded" and not run.can_stand for run in runs
    )
    names = ("cohort", "result", "run") if has_ids else ("cohort", "result")
    figures = ("ranked", "selected", "quarantined", "serious", "unchecked", "to look at")
    rows = [
        (
            *(run.cohort, _result(run), run.run_id[:8])[: len(names)],
            *(
                _shown(n)
                for n in (run.n_ranked, run.n_selected and run.n_chosen, run.n_quarantined)
            ),
            *(_shown(_n(own, concern) if own else None) for concern in _CONCERNS),
        )
        for run, own in zip(runs, findings, strict=True)
    ]
    note = "The last three columns count findings."
    if runs[0].run_number:
        flag = "--run RUN" if has_ids else "--cohort NAME"
        note += f" `northstar report {flag}` has a cohort in full."
    return Section("Cohorts", (*names, *figures), rows, note, n_text_columns=len(names))


def show(outcomes: Sequence[Outcome], findings: Findings, out: Transcript) -> None:
    """Show the table on a terminal, and below it what must not scroll away."""
    runs = [each.run for each in outcomes]
    out.show(_sections(outcomes, findings))
    out.say()
    out.say(headline(runs), "bold red" if any(run.error for run in runs) else "bold green")
    for line in attention(runs, findings):
        out.say(f"- {line}", "bold yellow")
    for line in warnings(outcomes):
        out.warn(line)
    for outcome in outcomes:
        for said in held_in_words(outcome.rows(tables.HELD_OFFERS)):
            out.warn(f"In {_named([outcome.run.cohort])}: {said}")


def as_markdown(outcomes: Sequence[Outcome], findings: Findings) -> str:
    """Return the one artifact of the run."""
    runs = [each.run for each in outcomes]
    blocks = [f"**{escape(headline(runs))}**"]
    lists = {
        "Failed or held": errors(runs),
        "Findings": attention(runs, findings),
        "Warnings": warnings(outcomes),
    }
    for title, points in lists.items():
        if points:
            blocks += [f"### {title}", "\n".join(f"- {escape(each)}" for each in points)]
    return "\n\n".join([*blocks, as_blocks(_sections(outcomes, findings))])


def _sections(outcomes: Sequence[Outcome], findings: Findings) -> list[Section]:
    found = [table([each.run for each in outcomes], findings), reserves.costs(outcomes)]
    return [each for each in found if each.rows]


def errors(runs: Iterable[RunSummary]) -> list[str]:
    """Return each error once, with the cohorts that have it."""
    cohorts: dict[str, list[str]] = {}
    for run in runs:
        if run.error:
            cohorts.setdefault(run.error, []).append(run.cohort)
    lines = [f"{_named(names)}: {error}" for error, names in cohorts.items()]
    if len(lines) > _N_LINES:
        lines[_N_LINES:] = [f"The table runs has {counted(len(lines) - _N_LINES, 'other error')}."]
    return lines


def first_few(lines: Iterable[str]) -> list[str]:
    """Return the first of many lines of one kind, and say how many more there are."""
    distinct = list(dict.fromkeys(lines))
    if len(distinct) <= _N_NAMED:
        return distinct
    return [*distinct[:_N_NAMED], f"And {len(distinct) - _N_NAMED:,} more like these."]


def _result(run: RunSummary) -> str:
    if run.status != "succeeded":
        return run.status
    return "held" if run.is_held else "decided"


def _n(findings: Iterable[Finding], concern: Concern) -> int:
    return sum(each.concern == concern for each in findings)


def _named(cohorts: Sequence[str]) -> str:
    return listed([f'"{name}"' for name in cohorts], _N_NAMED)


def _shown(n: int | None) -> str:
    return "–" if n is None else f"{n:,}"
