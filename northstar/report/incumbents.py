"""An incumbent's audit as tables, for its own report and for the nightly one.

These name groups, so none of it goes into Prefect's database. None of it names an applicant.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from northstar import tables
from northstar.audit.outcomes import EVERYONE
from northstar.findings.finding import Finding, in_order
from northstar.findings.listing import incumbent_findings
from northstar.report.summary import Section, largest_groups
from northstar.runs import Outcome
from northstar.tables import Table

TABLES = (tables.GROUP_PAIRS, tables.TIER_AUDIT, tables.OUTCOME_AUDIT, tables.LIKE_FOR_LIKE)
Row = dict[str, Any]
_MOST_ROWS = 30


@dataclass(frozen=True)
class IncumbentReport:
    """One incumbent in one cohort."""

    outcome: Outcome
    method: str

    def rows(self, table: Table) -> list[Row]:
        return self.outcome.rows_of(table, self.method)

    def groups(self) -> list[tuple[str, list[Row], int]]:
        return largest_groups(self.outcome, self.method)

    def findings(self) -> list[Finding]:
        return in_order(incumbent_findings(self.outcome, self.method))

    def like_for_like(self) -> Section:
        return like_for_like(self.rows(tables.LIKE_FOR_LIKE))

    def _both_ways(self) -> list[tuple[Row, Row]]:
        """Return each pair of groups once, in the order of their names."""
        found = {
            (r["attribute"], r["category"], r["other_category"]): r
            for r in self.rows(tables.GROUP_PAIRS)
        }
        return [(row, found[attribute, b, a]) for (attribute, a, b), row in found.items() if a < b]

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
            "the second selected. They show which files to pull. A wholly blind committee gives "
            "very unequal shares whenever the groups' features differ, so a difference between "
            "the two is no sign of bias." + _more(len(ways), "group_pairs")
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


def like_for_like(found: list[Row]) -> Section:
    def gap(row: Row) -> str:
        if row["gap"] is None:
            return "not checked"
        ends = (100 * row[name] for name in ("gap", "gap_low", "gap_high"))
        return "{:+.1f} [{:+.1f}, {:+.1f}]".format(*ends)

    rows = [
        (
            row["attribute"],
            row["category"],
            row["reference"],
            f"{100 * row['raw_gap']:+.1f}",
            gap(row),
        )
        for row in found[:_MOST_ROWS]
    ]
    note = (
        "In points of the selection rate, with 95% intervals. This cannot see what the features "
        "leave out, nor bias that they carry." + _more(len(found), "like_for_like")
    )
    header = ("attribute", "group", "against", "gap among all", "with the same features")
    return Section("Like for like", header, rows, note if rows else "", n_text_columns=3)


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
