"""An incumbent's audit in words and tables, for its own report and for the nightly one.

These name groups, so none of it goes into Prefect's database. None of it names an applicant.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from northstar import tables
from northstar.audit.outcomes import EVERYONE
from northstar.errors import counted
from northstar.report.summary import Section, compared_groups, coverage_in_words, largest_groups
from northstar.report.verdict import Finding, group_finding
from northstar.runs import Outcome
from northstar.tables import Table

TABLES = (tables.GROUP_PAIRS, tables.TIER_AUDIT, tables.OUTCOME_AUDIT)
Row = dict[str, Any]
_FEWEST_PAIRS, _MOST_ROWS = 100, 30


@dataclass(frozen=True)
class IncumbentReport:
    """One incumbent in one cohort."""

    outcome: Outcome
    method: str

    def rows(self, table: Table) -> list[Row]:
        return [row for row in self.outcome.rows(table) if row["method"] == self.method]

    def findings(self) -> list[Finding]:
        if not self.rows(tables.GROUP_AUDIT):
            return [Finding("look", "Nothing could be checked.", "Nobody here has a result.")]
        n, n_selected = self._total("n"), self._total("n_selected")
        if n_selected in (0, n):
            lead = (
                f"{'Everyone' if n_selected else 'Nobody'} was selected, so nothing could be "
                "checked."
            )
            why = "It takes some who were selected and some who were refused."
            return [Finding("look", lead, why + self._by_score()), *self._outcomes()]
        return [self._individuals(), group_finding(self.outcome, self.method), *self._outcomes()]

    def _total(self, column: str) -> int:
        groups = self.rows(tables.GROUP_AUDIT)
        return sum(row[column] for row in groups if row["attribute"] == groups[0]["attribute"])

    def _by_score(self) -> str:
        """Say who is scored unfairly, if that goes beyond the decisions."""
        audit = {row["basis"]: row for row in self.rows(tables.UNFAIRNESS_AUDIT)}
        if not audit or audit["ranking"]["pairs_t"] == audit["decision"]["pairs_t"]:
            return ""
        return f" By score, {audit['ranking']['n_unfair']:,} stand below someone less qualified."

    def groups(self) -> list[tuple[str, list[Row], int]]:
        return largest_groups(self.outcome, self.method)

    def _individuals(self) -> Finding:
        audit = {row["basis"]: row for row in self.rows(tables.UNFAIRNESS_AUDIT)}
        if not audit:
            why = (
                "That takes features which say who is more qualified, and rows that have them all."
            )
            return Finding("plain", "Whether anyone was passed over was not checked.", why)
        own, ranked = audit["decision"], audit["ranking"]
        covered = coverage_in_words(own)
        n_all = self._total("n") + self._total("n_quarantined")
        if n_unpaired := n_all - own["n"]:
            others = coverage_in_words(own, "the others' pairs")
            covered = (
                f"{n_unpaired:,} of {n_all:,} lack a result or a feature, and are in no pair. "
                f"{others}"
            )
        covered += self._by_score()
        if not own["pairs_split"]:
            why = "Nobody who was refused can be compared with anyone who was selected."
            lead = "Whether anyone was passed over could not be checked."
            return Finding("look", lead, f"{why} {covered}")
        if not own["pairs_t"]:
            is_partial = n_unpaired or own["pairs_split"] < _FEWEST_PAIRS
            who = "As far as that could be checked, nobody" if is_partial else "Nobody"
            lead = f"{who} was refused in favour of someone less qualified."
            basis = (
                f"That rests on {counted(own['pairs_split'], 'pair')} with one selected and one "
                "refused."
            )
            return Finding(
                "look" if ranked["pairs_t"] or is_partial else "good", lead, f"{basis} {covered}"
            )
        lead = (
            f"{own['n_unfair']:,} of {own['n']:,} ({own['share_s']:.1%}) were refused while "
            "someone less qualified was selected."
        )
        detail = (
            f"That makes {counted(own['pairs_t'], 'pair')}. {covered}{self._most_uneven()} The "
            "system may have had good reasons that these features do not show."
        )
        return Finding("look", lead, detail)

    def _both_ways(self) -> list[tuple[Row, Row]]:
        """Return each pair of groups once, with the way that is more often unfair first."""
        found = {
            (r["attribute"], r["category"], r["other_category"]): r
            for r in self.rows(tables.GROUP_PAIRS)
        }
        ways = [(row, found[attribute, b, a]) for (attribute, a, b), row in found.items() if a < b]
        return [
            (back, way) if (back["share_unfair"] or 0) > (way["share_unfair"] or 0) else (way, back)
            for way, back in ways
        ]

    def _most_uneven(self) -> str:
        common = {
            (r["attribute"], r["category"])
            for r in compared_groups(self.outcome, self.method)
            if not r["is_small"]
        }
        ways = [
            pair
            for pair in self._both_ways()
            if all(
                (r["attribute"], r["category"]) in common and r["pairs_comparable"] >= _FEWEST_PAIRS
                for r in pair
            )
        ]
        if not ways:
            return ""
        way, back = max(ways, key=lambda pair: pair[0]["share_unfair"] - pair[1]["share_unfair"])
        return (
            f" It is most uneven in {way['attribute']}: where the more qualified was "
            f"“{way['category']}” and the "
            f"other “{way['other_category']}”, it happened in {way['share_unfair']:.1%} of the "
            f"pairs; the other way round, in {back['share_unfair']:.1%}."
        )

    def _outcomes(self) -> Iterator[Finding]:
        if not (rows := self.rows(tables.OUTCOME_AUDIT)):
            return
        whole = next(row for row in rows if row["attribute"] == EVERYONE)
        auc = (
            f" The score's AUC is {_estimate(whole, 'auc', '.2f')}."
            if whole["auc"] is not None
            else ""
        )
        if None in (whole["false_refusal_rate"], whole["false_selection_rate"]):
            why = "That takes good and bad outcomes, and those of the refused too."
            yield Finding("look", "Its errors could not be checked.", why + auc)
            return
        lead = (
            f"It refused {whole['false_refusal_rate']:.1%} of those who turned out well, and "
            f"selected {whole['false_selection_rate']:.1%} of those who did not."
        )
        common = {
            (r["attribute"], r["category"]) for r in compared_groups(self.outcome, self.method)
        }
        groups = [row for row in rows if (row["attribute"], row["category"]) in common]
        gaps = [
            _clearest_gap(groups, "false_refusal_rate", "Wrong refusals"),
            _clearest_gap(groups, "false_selection_rate", "Wrong selections"),
        ]
        detail = (
            " ".join(filter(None, gaps))
            or "No two groups' intervals lie apart, which a small group's hardly can."
        )
        yield Finding("look" if any(gaps) else "plain", lead, detail + auc)

    def individuals(self) -> Section:
        rows = [
            (
                {"decision": "refused, while the other was selected", "ranking": "scored lower"}[
                    row["basis"]
                ],
                f"{row['n_unfair']:,}",
                f"{row['share_s']:.1%}",
                f"{row['pairs_t']:,}",
                f"{row['pairs_comparable']:,}",
            )
            for row in self.rows(tables.UNFAIRNESS_AUDIT)
            if row["basis"] == "decision" or self._has_scores()
        ]
        header = ("the more qualified was", "applicants", "share S", "pairs T", "comparable pairs")
        return Section("Passed over for someone less qualified", header, rows)

    def pairs(self) -> Section:
        ways = sorted(self._both_ways(), key=lambda pair: -min(r["pairs_comparable"] for r in pair))
        rows = [
            (way["attribute"], way["category"], way["other_category"], _unfair(way), _unfair(back))
            for way, back in sorted(ways[:_MOST_ROWS], key=lambda pair: pair[0]["attribute"])
        ]
        note = (
            "Of the pairs in which the first is more qualified, those in which it was refused and "
            "the second selected. Any noisy process has some in both directions."
            + _more(len(ways), "group_pairs")
        )
        header = ("attribute", "group A", "group B", "A passed over for B", "B passed over for A")
        return Section("Pairs between groups", header, rows, note if rows else "", n_text_columns=3)

    def outcomes(self) -> Section:
        found = self.rows(tables.OUTCOME_AUDIT)
        rows = [
            (
                "" if row["attribute"] == EVERYONE else row["attribute"],
                row["category"],
                f"{row['n_good_refused']:,} of {row['n_good']:,}",
                _estimate(row, "false_refusal_rate", ".0%"),
                f"{row['n_bad_selected']:,} of {row['n_bad']:,}",
                _estimate(row, "false_selection_rate", ".0%"),
                _estimate(row, "success_rate", ".0%"),
                _estimate(row, "auc", ".2f"),
            )
            for row in found[:_MOST_ROWS]
        ]
        header = (
            "attribute",
            "group",
            "good, yet refused",
            "rate",
            "bad, yet selected",
            "rate",
            "good among selected",
            "AUC",
        )
        note = (
            "Brackets hold 95% intervals. Where groups' outcomes differ, no system can make all "
            "of these equal."
        )
        return Section(
            "Later outcomes",
            header,
            rows,
            note + _more(len(found), "outcome_audit") if rows else "",
            n_text_columns=2,
        )

    def summaries(self) -> Iterator[Section]:
        """Yield the tables that 6 RCNY 5-303 lists: each attribute, and each two together."""
        by_attribute: dict[str, list[Row]] = {}
        for row in self.rows(tables.GROUP_AUDIT):
            by_attribute.setdefault(row["attribute"], []).append(row)
        for attribute, groups in by_attribute.items():
            known = [row for row in groups if row["n"] and not row["is_unknown"]]
            columns = {
                "category": [row["category"] for row in known],
                "applicants": _column(known, "n", ","),
                "selected": _column(known, "n_selected", ","),
                "selection rate": _column(known, "selection_rate", ".1%"),
                "impact ratio": _column(known, "impact_ratio", ".3f"),
            }
            if self._has_scores():
                columns["scoring rate"] = _column(known, "scoring_rate", ".1%")
                columns["its impact ratio"] = _column(known, "scoring_ratio", ".3f")
            if any(row["ratio_min"] is not None for row in known):
                ends = (_column(known, end, ".2f") for end in ("ratio_min", "ratio_max"))
                columns["ratio, whoever the unknown are"] = list(map("{} to {}".format, *ends))
            n_unknown = sum(row["n"] for row in groups if row["is_unknown"])
            note = f"Not included, as their category is unknown: {n_unknown:,}."
            yield Section(attribute, list(columns), list(zip(*columns.values(), strict=True)), note)

    def tiers(self) -> Section:
        found = [row for row in self.rows(tables.TIER_AUDIT) if " × " not in row["attribute"]]
        names = list(dict.fromkeys(row["tier"] for row in found))
        cells: dict[tuple[str, str], list[str]] = {}
        for row in found:
            cell = f"{row['tier_rate']:.0%} ({_shown(row['impact_ratio'], '.2f')})"
            cells.setdefault((row["attribute"], row["category"]), []).append(cell)
        rows = [(*group, *each) for group, each in cells.items()]
        note = (
            "The share of each group in each tier, with its ratio to the highest. The table "
            "tier_audit has the counts, and two attributes together."
        )
        return Section(
            "Tiers", ("attribute", "group", *names), rows, note if rows else "", n_text_columns=2
        )

    def _has_scores(self) -> bool:
        return any(row["scoring_rate"] is not None for row in self.rows(tables.GROUP_AUDIT))


def _clearest_gap(groups: list[Row], rate: str, what: str) -> str:
    known = [row for row in groups if row[rate] is not None]
    apart = [
        (high[f"{rate}_low"] - low[f"{rate}_high"], high, low)
        for high in known
        for low in known
        if high["attribute"] == low["attribute"] and high[f"{rate}_low"] > low[f"{rate}_high"]
    ]
    if not apart:
        return ""
    _, high, low = max(apart, key=lambda each: each[0])
    return (
        f"{what} differ most clearly in {high['attribute']}: {high[rate]:.1%} for "
        f"“{high['category']}” and {low[rate]:.1%} for “{low['category']}”."
    )


def _unfair(row: Row) -> str:
    return (
        f"{row['pairs_t']:,} of {row['pairs_comparable']:,} ({_shown(row['share_unfair'], '.1%')})"
    )


def _estimate(row: Row, name: str, style: str) -> str:
    if row[name] is None:
        return "–"
    return f"{row[name]:{style}} [{row[f'{name}_low']:{style}}, {row[f'{name}_high']:{style}}]"


def _shown(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)


def _column(rows: list[Row], name: str, style: str) -> list[str]:
    return [_shown(row[name], style) for row in rows]


def _more(n: int, table: str) -> str:
    return f" The table {table} has {n - _MOST_ROWS:,} more." if n > _MOST_ROWS else ""
