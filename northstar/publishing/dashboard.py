"""What the Superset dashboard shows. Each chart has a query of its own on the published copy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from northstar.findings.finding import ROUND_METHODS
from northstar.policy import Policy
from northstar.publishing.applicants_view import published_names
from northstar.warehouse.connection import identifier, literal


@dataclass(frozen=True)
class Chart:
    """A table of its `columns`; or bars or lines whose columns are x, the series and the value."""

    title: str
    kind: Literal["table", "bar", "line"]
    columns: Mapping[str, str]  # each heading, with its SQL
    source: str  # what follows FROM, with {} for the schema
    order: str = "1"  # of a table's rows
    formats: Mapping[str, str] = field(default_factory=dict)  # in D3's notation, by heading
    width: int = 6  # of 12
    height: int = 42


_SERIES = "if(count(DISTINCT cohort) OVER () > 1, cohort || ': ', '')"
_GROUPS = "Groups' rates and ratios"
_WEIGHTS = "Weights ψ over the nights"
_RATIOS = "Lowest impact ratio over the nights"
_IS_TOTAL = "(attribute = 'everyone' AND category = 'everyone')"
_REMOVALS = Chart(
    "How many each rule removes",
    "table",
    {
        "Cohort": "cohort",
        "Rule": "rule",
        "Reason": "reason",
        "Checked": "n",
        "Removed": "n_removed",
    },
    f"{{}}current_eligibility_audit WHERE {_IS_TOTAL}",
    "cohort, position",
    height=32,
)
_REMOVALS_BY_GROUP = Chart(
    "Whom each rule removes",
    "table",
    {
        "Cohort": "cohort",
        "Rule": "rule",
        "Group": "attribute || ': ' || category",
        "Removed": "n_removed",
        "Pass rate": "pass_rate",
        "Ratio": "impact_ratio",
        "Note": "if(p_adjusted < 0.05, 'clear gap', '')",
    },
    f"{{}}current_eligibility_audit WHERE NOT {_IS_TOTAL}",
    "cohort, position, attribute, category",
    {"Pass rate": ".1%", "Ratio": ".2f"},
    height=32,
)
_BUDGETS = Chart(
    "Money spent and left",
    "table",
    {
        "Cohort": "cohort",
        "By": "holder",
        "Budget": "budget::DOUBLE",
        "Spent": "(budget - budget_left)::DOUBLE",
        "Left": "budget_left::DOUBLE",
    },
    "(SELECT cohort, 'the decisions' AS holder, budget, budget_left FROM {}current_runs UNION "
    "SELECT cohort, 'live offers', budget, budget_left FROM {}current_offer_totals) "
    "WHERE budget IS NOT NULL",
    "cohort, holder DESC",
    dict.fromkeys(("Budget", "Spent", "Left"), ",.2f"),
    width=12,
    height=26,
)
_PROGRAMMES = Chart(
    "Programmes",
    "table",
    {
        "Programme": "cohort",
        "Seats": "seats",
        "Demand": "n_applications",
        "First choices": "n_first_choices",
        "Distance of the last placed": "if(n_waiting > 0, last_distance, NULL)",
        "Filled": "n_placed",
        "Waiting": "n_waiting",
    },
    "{}current_programmes",
    "cohort",
    {"Distance of the last placed": ".4f"},
)
_ROUND_GROUPS = Chart(
    "The round by group",
    "table",
    {
        "Who": "if(method = 'placed', 'was placed', 'got a first choice')",
        "Group": "attribute || ': ' || category",
        "People": "n",
        "Rate": "selection_rate",
        "Ratio": "impact_ratio",
        "Note": "if(p_adjusted < 0.05, 'clear gap', '')",
    },
    "{}current_round_audit WHERE NOT is_intersection",
    "method DESC, attribute, category",
    {"Rate": ".1%", "Ratio": ".2f"},
)
_RESERVES = Chart(
    "What the reserves cost",
    "table",
    {
        "Cohort": "cohort",
        "Reserve": "reserve",
        "Seats": "seats",
        "Filled": "n_filled",
        "Only through it": "n_decisive",
        "Displaced": "n_decisive",
        "The cohort's pairs": "pairs_t",
    },
    "{}current_reserve_audit LEFT JOIN (SELECT cohort, pairs_t FROM {}current_unfairness_audit "
    "WHERE method = 'reserves' AND basis = 'decision') USING (cohort)",
    "cohort, reserve",
    height=32,
)
_RESERVES_BY_GROUP = Chart(
    "Rates with and without reserves",
    "table",
    {
        "Cohort": "cohort",
        "Group": "attribute || ': ' || category",
        "With": "selection_rate",
        "Without": "rate_without",
    },
    "{}current_group_audit JOIN (SELECT cohort, attribute, category, selection_rate AS "
    "rate_without FROM {}current_group_audit WHERE method = 'without_reserves') "
    "USING (cohort, attribute, category) WHERE method = 'northstar' AND NOT is_intersection",
    "cohort, attribute, category",
    dict.fromkeys(("With", "Without"), ".1%"),
    height=32,
)


def rows_of_charts(policy: Policy) -> list[Sequence[Chart]]:
    """Return the dashboard, from the top, less the charts that the policy would leave empty."""
    by_group = (_REMOVALS_BY_GROUP, _ROUND_GROUPS, _RESERVES_BY_GROUP)
    idle = set() if policy.protected else {_GROUPS, _RATIOS, *(each.title for each in by_group)}
    if not policy.has_history:
        idle.add(_WEIGHTS)
    first, findings, *others = _usual_rows(policy)
    if policy.has_choices:
        first, findings = [first[0], _once(first[1])], [_of_round(findings[0])]
    rows: list[Sequence[Chart]] = []
    for row in (first, findings, *_rule_rows(policy), *others):
        kept = [chart for chart in row if chart.title not in idle]
        if len(kept) < len(row):
            kept = [replace(chart, width=12 // len(kept)) for chart in kept]
        rows.append(kept)
    return rows


def _once(warnings: Chart) -> Chart:
    """Return the chart of warnings with one row for what several programmes repeat."""
    source = (
        "(SELECT if(count(*) > 1 OR any_value(code) = 'higher_choice_undecided', 'the round', "
        "min(cohort)) AS cohort, message FROM {}current_warnings GROUP BY message UNION ALL "
        "SELECT 'the round', NULL WHERE NOT EXISTS (SELECT 1 FROM {}current_warnings))"
    )
    return replace(warnings, source=source)


def _of_round(findings: Chart) -> Chart:
    """Return the chart of findings with the round's own under its name."""
    methods = ", ".join(map(literal, ROUND_METHODS))
    names = " ".join(
        f"WHEN {literal(key)} THEN {literal(name)}" for key, name in ROUND_METHODS.items()
    )
    renamed = {
        "Cohort": f"if(method IN ({methods}), 'the round', cohort)",
        "Decisions": f"CASE method {names} ELSE method_name END",
    }
    return replace(findings, columns={**findings.columns, **renamed})


def _rule_rows(policy: Policy) -> Iterator[Sequence[Chart]]:
    if policy.has_choices:
        yield [_PROGRAMMES, _ROUND_GROUPS]
    if policy.reserves:
        yield [_RESERVES, _RESERVES_BY_GROUP]
    if policy.eligibility:
        yield [_REMOVALS, _REMOVALS_BY_GROUP]
    if policy.selection.cost:
        yield [_BUDGETS]


def _usual_rows(policy: Policy) -> list[Sequence[Chart]]:
    causes = "'timing', 'overrides'"
    if policy.selection.cost:
        causes += ", 'budget', 'offers_budget'"
    if policy.reserves:
        causes += ", 'reserves', 'offers_reserves'"
    return [
        [
            Chart(
                "Did last night go well?",
                "table",
                {
                    "Cohort": "cohort",
                    "Result": (
                        "CASE WHEN is_held THEN 'HELD' WHEN status = 'failed' THEN 'FAILED' ELSE "
                        "status END"
                    ),
                    "At, UTC": "strftime(finished_at, '%Y-%m-%d %H:%M')",
                    "Hours ago": "round((epoch(now()) - epoch(finished_at)) / 3600)",
                    "Ranked": "n_ranked",
                    "Selected": "n_selected",
                    **({"Ineligible": "n_ineligible"} if policy.eligibility else {}),
                    "Quarantined": "n_quarantined",
                    "Error": "coalesce(error, '')",
                },
                "{}latest_runs",
                "error IS NULL, cohort",
                width=8,
                height=26,
            ),
            Chart(
                "Warnings",
                "table",
                {
                    "Cohort": "cohort",
                    "Warning": "coalesce(message, 'None. See the findings below.')",
                },
                "{}current_runs LEFT JOIN (SELECT cohort, message FROM {}current_warnings) "
                "USING (cohort)",
                "cohort",
                width=4,
                height=26,
            ),
        ],
        [
            Chart(
                "Findings, the most serious first",
                "table",
                {
                    "Cohort": "cohort",
                    "Decisions": "method_name",
                    "About": (
                        "concat_ws(': ', attribute, "
                        "nullif(concat_ws(' against ', category, compared_with), ''))"
                    ),
                    "Evidence": "replace(evidence, '_', ' ')",
                    "Finding": "text",
                },
                "{}current_findings",
                "concern, place, cohort, attribute, category, method",
                width=12,
            ),
        ],
        [
            Chart(
                "Refused while someone less qualified got in",
                "bar",
                {"Method": "method_name", "Cohort": "cohort", "Share of applicants": "share_s"},
                "{}current_unfairness_audit WHERE basis = 'decision' AND method NOT IN "
                f"({causes})",
                formats={"Share of applicants": ".1%"},
            ),
            Chart(
                _GROUPS,
                "table",
                {
                    "Cohort": "cohort",
                    "Group": "attribute || ': ' || category",
                    "Applicants": "n",
                    "Rate": "selection_rate",
                    "Ratio": "impact_ratio",
                    "Note": (
                        "concat_ws('; ', if(is_below_four_fifths, 'under four fifths', NULL), "
                        "if(p_adjusted < 0.05, 'clear gap', NULL), "
                        "if(is_small, 'small', NULL), ratio_note)"
                    ),
                },
                "{}current_group_audit WHERE method = 'northstar' AND NOT is_intersection",
                "cohort, attribute, category",
                {"Rate": ".1%", "Ratio": ".2f"},
            ),
        ],
        [
            Chart(
                _WEIGHTS,
                "line",
                {"Night": "decided_at", "Feature": f"{_SERIES} || feature", "Weight": "psi"},
                "{}trend_weights",
                formats={"Weight": ".2f"},
                width=4,
            ),
            Chart(
                _RATIOS,
                "line",
                {"Night": "decided_at", "Cohort": "cohort", "Ratio": "lowest_impact_ratio"},
                "{}trend_runs",
                formats={"Ratio": ".2f"},
                width=4,
            ),
            Chart(
                "Decisions flipped over the nights",
                "line",
                {"Night": "decided_at", "Cohort": "cohort", "Flipped": "n_flipped"},
                "{}trend_runs",
                formats={"Flipped": ",d"},
                width=4,
            ),
        ],
        [
            Chart(
                "Offers",
                "bar",
                {"Status": "status", "Cohort": "cohort", "Applicants": "n"},
                "(SELECT cohort, coalesce(status, 'none until it is final') AS status, "
                "count(status) AS n FROM (SELECT cohort FROM {}current_runs) "
                "LEFT JOIN {}current_offers USING (cohort) GROUP BY ALL)",
                formats={"Applicants": ",d"},
            ),
            Chart(
                "Top of the wait list",
                "table",
                {
                    "Cohort": "cohort",
                    "Place": "waitlist_position",
                    "Applicant": _who(policy),
                    "Rank": "rank",
                },
                "{}applicants WHERE waitlist_position <= 100",
                "cohort, waitlist_position",
            ),
        ],
        [
            Chart(
                "Data quality in the latest run that checked any",
                "table",
                {
                    "Cohort": "cohort",
                    "Table": "source",
                    "Finding": (
                        "if(is_success, 'expectations met', concat_ws(' ', column_name, problem))"
                    ),
                    "Count": "n",
                },
                "(SELECT cohort, source, is_success, problem, if(is_success, NULL, "
                "column_name) AS column_name, "
                "sum(if(is_success, 1, n_unexpected)) AS n FROM {}validation_results WHERE "
                "run_id IN ("
                "SELECT arg_max(run_id, run_number) FROM {}runs WHERE status <> 'unchanged' "
                "AND NOT is_what_if "
                "AND cohort IN (SELECT cohort FROM {}latest_runs) GROUP BY cohort) GROUP BY ALL)",
                "cohort, is_success, source, column_name",
            ),
            Chart(
                "Whom to review",
                "table",
                {
                    "Cohort": "cohort",
                    "Applicant": _who(policy),
                    "Decision": "decision",
                    "Why": "concat_ws(': ', review_reason, quarantine_reason)",
                },
                "{}applicants WHERE review_reason IS NOT NULL",
                "cohort, NOT coalesce(needs_review, false), selection_stability NULLS FIRST, rank",
            ),
        ],
    ]


def _who(policy: Policy) -> str:
    """Return SQL for the id and the published columns, as one text."""
    names = ("applicant_id", *published_names(policy.publish.columns or ()))
    return f"concat_ws(' · ', {', '.join(map(identifier, names))})"
