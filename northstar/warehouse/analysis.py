"""Views for analysts, which need no join and no filter. Only `what_ifs` holds a what-if."""

from collections.abc import Iterator

from northstar import tables
from northstar.audit.group_sizes import is_common_sql
from northstar.cohorts.offer_status import ELSEWHERE, LIVE
from northstar.ranking.reasons import MAX_REASONS
from northstar.tables import COUNT, FLAG, KEYS, MONEY, NUMBER, TEXT, TIME, Column, Table
from northstar.warehouse.causes import cause_sql
from northstar.warehouse.results_view import CURRENT_RESULTS, FAULTS, decided, offers
from northstar.warehouse.shared_rows import whole_rows

METHOD_NAME = ("method_name", TEXT, "The method as the report calls it.")
_WHEN = (
    ("decided_at", TIME, "When the run was stored, in UTC."),
    ("is_current", FLAG, "It is the current run."),
)
_LOWEST = ("lowest_impact_ratio", NUMBER, "Among single attributes' known groups of 2% or more.")
_FLIPPED = ("n_flipped", COUNT, "Decisions that differ from the run that was current before.")
_TOTALS = ("capacity", "n_ranked", "n_selected", "n_quarantined", "n_late", "cutoff_distance")
_SHAKY = 0.9


def _of(table: Table, *names: str) -> tuple[Column, ...]:
    return tuple(next(each for each in table.columns if each[0] == name) for name in names)


ELIGIBILITY_COLUMNS: tuple[Column, ...] = (
    (
        "ineligible_rule",
        TEXT,
        "The rule that they fail, by their corrected record if they have one.",
    ),
    ("ineligible_reason", TEXT, "That rule's reason."),
)
TIE_BREAK_COLUMNS = _of(tables.RULE_VALUES, "decided_by")
BUDGET_COLUMNS: tuple[Column, ...] = (
    ("cost", MONEY, "What they ask for, by their corrected record if they have one."),
    ("money_left", MONEY, "What was left at their turn; NULL if they had none, or came late."),
    ("offer_amount", MONEY, "What their live offer was made for."),
)
ROUND_COLUMNS = _of(tables.CHOICES, "preference")
# Exports and the published view `applicants` have these only where a policy has such rules.
RULE_COLUMNS = (*ELIGIBILITY_COLUMNS, *TIE_BREAK_COLUMNS, *BUDGET_COLUMNS, *ROUND_COLUMNS)
ANSWER_COLUMNS = _of(CURRENT_RESULTS, "result", "cause")
APPLICANTS = Table(
    "current_applicants",
    "One applicant, with their current result. Those in quarantine have a row too.",
    (
        *_of(tables.DECISIONS, "run_id", "policy", "cohort", "applicant_id"),
        (
            "decision",
            TEXT,
            "The first decision: selected, not selected, ineligible or quarantined; NULL if only "
            "an offer is left. With a budget, choices or reserves also queued, which no cutoff "
            "judged, or placed elsewhere.",
        ),
        *_of(
            tables.DECISIONS,
            "rank",
            "distance",
            "is_tied_at_cutoff",
            "is_late",
            "selection_stability",
        ),
        *(
            (f"reason_{k}", TEXT, "A principal reason for the refusal; 1 is the weightiest.")
            for k in range(1, MAX_REASONS + 1)
        ),
        ("change_feature", TEXT, "The feature in which the least change would have been enough."),
        *_of(tables.LEAST_CHANGES, "value_needed", "level_needed"),
        (
            "quarantine_reason",
            TEXT,
            "What is wrong with the record, or with another under this id.",
        ),
        ("offer_status", TEXT, "As in current_offers, like the next six."),
        ("waitlist_position", COUNT, "1 gets the next free seat."),
        ("offered_at", TIME, "When their last offer was made, in UTC."),
        ("expires_at", TIME, "When it expires if it is unanswered, in UTC."),
        ("is_override", FLAG, "A person granted or revoked the place."),
        ("is_corrected", FLAG, "A corrected record sets their place on the wait list."),
        ("needs_review", FLAG, "A correction undermines their offer, which is kept."),
        (
            "review_reason",
            TEXT,
            "Why a person should look at this applicant; NULL if nothing says so.",
        ),
        *RULE_COLUMNS,
        *ANSWER_COLUMNS,
    ),
)
FROZEN_DECISIONS = Table(
    "frozen_decisions",
    "One applicant of a final cohort, on the list as it was frozen, whatever came later.",
    tables.DECISIONS.columns,
)
TREND_RUNS = Table(
    "trend_runs",
    "One run that is or was current.",
    (*KEYS, *_WHEN, *_of(tables.RUNS, *_TOTALS, "changed_inputs"), _LOWEST, _FLIPPED),
)
WHAT_IFS = Table(
    "what_ifs",
    "One trial. It decided nothing.",
    (*KEYS, ("tried_at", TIME, "When, in UTC."), *_of(tables.RUNS, *_TOTALS), _LOWEST, _FLIPPED),
)
_WEIGHTS = _of(tables.WEIGHTS, "feature", "omega", "rho", "psi")
TREND_WEIGHTS = Table(
    "trend_weights", "One feature in one run that is or was current.", (*KEYS, *_WHEN, *_WEIGHTS)
)
_GROUPS = _of(
    tables.GROUP_AUDIT,
    *("attribute", "category", "is_small", "n", "n_selected"),
    *("selection_rate", "impact_ratio", "is_below_four_fifths"),
)
TREND_GROUPS = Table(
    "trend_groups",
    "One known group of a single attribute under Northstar, in one run that is or was current.",
    (*KEYS, *_WHEN, *_GROUPS),
)
_PASSED = _of(tables.UNFAIRNESS_AUDIT, "n", "n_unfair", "share_s", "pairs_t", "share_comparable")
TREND_UNFAIRNESS = Table(
    "trend_unfairness",
    "Whom one method refused while someone less qualified was selected, in one run that is or "
    "was current.",
    (*KEYS, *_WHEN, METHOD_NAME, *_PASSED),
)


def method_name() -> str:
    """Return SQL for `METHOD_NAME`. An incumbent keeps its own."""
    names = {each: each.capitalize() for each in tables.OWN_METHODS} | tables.METHOD_NAMES
    cases = " ".join(f"WHEN '{method}' THEN '{name}'" for method, name in names.items())
    return f"CASE method {cases} ELSE method END AS method_name"


def analysis_views(schema: str, is_split: bool = False) -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    yield APPLICANTS, _applicants(schema)
    is_frozen = f"run_id IN (SELECT run_id FROM {schema}current_finalizations)"
    frozen = f"{schema}decisions WHERE {is_frozen}"
    if is_split:
        frozen = f"({whole_rows(tables.DECISIONS, schema, is_frozen)})"
    yield FROZEN_DECISIONS, f"SELECT {_names(tables.DECISIONS.columns)} FROM {frozen}"
    figures = f"""
        (SELECT min(impact_ratio) FROM (
            SELECT run_id, impact_ratio, is_reference, n,
                sum(n) OVER (PARTITION BY run_id, attribute) AS n_known
            FROM {schema}group_audit
            WHERE method = 'northstar' AND NOT is_intersection AND NOT is_unknown
        ) AS g WHERE g.run_id = r.run_id AND {is_common_sql("n", "n_known")} AND NOT is_reference)
            AS lowest_impact_ratio,
        (SELECT count(*) FROM {schema}decision_changes AS c
            WHERE c.run_id = r.run_id AND change = 'flipped') AS n_flipped
        FROM {schema}runs AS r WHERE status = 'succeeded'"""
    keys, totals = _names(KEYS), ", ".join(_TOTALS)
    when = f"""finished_at AS decided_at,
        run_id IN (SELECT run_id FROM {schema}current_runs) AS is_current"""
    stood = "NOT is_what_if AND NOT is_held"
    yield TREND_RUNS, f"SELECT {keys}, {when}, {totals}, changed_inputs, {figures} AND {stood}"
    yield WHAT_IFS, f"SELECT {keys}, finished_at AS tried_at, {totals}, {figures} AND is_what_if"

    def trend(table: Table, columns: str, where: str = "true") -> str:
        return f"""SELECT {keys}, decided_at, is_current, {columns} FROM {schema}{table.name}
            JOIN (SELECT run_id, {when} FROM {schema}runs WHERE status = 'succeeded' AND {stood})
            USING (run_id) WHERE {where}"""

    yield TREND_WEIGHTS, trend(tables.WEIGHTS, _names(_WEIGHTS))
    known = "method = 'northstar' AND NOT is_intersection AND NOT is_unknown"
    yield TREND_GROUPS, trend(tables.GROUP_AUDIT, _names(_GROUPS), known)
    ranked = f"""basis = 'decision' AND method NOT IN ('offers', 'timing', 'overrides')
        AND NOT (method IN ('budget', 'offers_budget')
            AND run_id IN (SELECT run_id FROM {schema}runs WHERE budget IS NOT NULL))
        AND NOT (method IN ('reserves', 'offers_reserves')
            AND run_id IN (SELECT run_id FROM {schema}runs WHERE reserve_rule IS NOT NULL))"""
    yield (
        TREND_UNFAIRNESS,
        trend(tables.UNFAIRNESS_AUDIT, f"{method_name()}, {_names(_PASSED)}", ranked),
    )


def _applicants(schema: str) -> str:
    # A choice that names no programme has the first one's run_id, so joins need the cohort too.
    # With CASE, since DuckDB 1.1 cannot read if() in a view that 2.0 has written.
    places, live = range(1, MAX_REASONS + 1), ", ".join(f"'{status}'" for status in LIVE)
    reasons = ", ".join(
        f"max(feature) FILTER (WHERE reason_rank = {place}) AS reason_{place}" for place in places
    )
    of_offer = ("waitlist_position", "offered_at", "expires_at", "needs_review")
    key = "policy, cohort, applicant_id"
    return f"""
        WITH {offers(schema, *of_offer)}, rounds AS (
            SELECT run_id FROM {schema}current_runs WHERE n_elsewhere IS NOT NULL
        ), aside AS (
            SELECT run_id, {key}, min(preference) AS preference_aside, {FAULTS} AS quarantine_reason
            FROM (
                SELECT * REPLACE (CASE WHEN has_no_cohort AND run_id IN (FROM rounds) THEN NULL
                    ELSE cohort END AS cohort)
                FROM {schema}current_quarantine WHERE source = 'applications'
            ) GROUP BY run_id, {key},
                CASE WHEN cohort IS NULL THEN preference END,
                CASE WHEN applicant_id IS NULL THEN source_row END
        ), everyone AS (
            SELECT * REPLACE (coalesce(
                result, CASE WHEN quarantine_reason IS NOT NULL THEN 'undecided' END) AS result)
            FROM ({decided(schema)}) FULL JOIN aside USING (run_id, {key})
        )
        SELECT run_id, {key},
            CASE WHEN is_selected IS NULL
                    THEN CASE WHEN quarantine_reason IS NOT NULL THEN 'quarantined' END
                WHEN rule IS NOT NULL AND NOT is_selected THEN 'ineligible'
                WHEN status IN ('moved_up', '{ELSEWHERE}') THEN 'placed elsewhere'
                WHEN had_higher AND status IN ('waiting', {live}) THEN 'queued'
                WHEN had_higher THEN 'placed elsewhere'
                WHEN is_late AND queues_late THEN 'queued'
                WHEN is_selected THEN 'selected' ELSE 'not selected' END AS decision,
            rank, distance, is_tied AS is_tied_at_cutoff, is_late, selection_stability,
            {", ".join(f"reason_{place}" for place in places)}, change_feature,
            CASE WHEN level_needed IS NULL THEN value_needed END AS value_needed,
            level_needed, quarantine_reason, status AS offer_status,
            waitlist_position, offered_at, expires_at, is_override,
            CASE WHEN coalesce(status, first_rule, rule) IS NOT NULL THEN is_corrected
                END AS is_corrected,
            needs_review,
            CASE WHEN is_held THEN 'an event that is set aside holds up their offer'
                WHEN needs_review THEN 'a correction undermines the offer'
                WHEN quarantine_reason IS NOT NULL THEN CASE WHEN is_selected IS NULL
                    THEN 'the record is bad' ELSE 'a bad record has this id too' END
                WHEN is_selected IS NULL AND status IN ({live}) THEN 'the offer has no record'
                WHEN is_changed THEN 'the record has changed since the decision'
                WHEN is_tied THEN 'the tie rule decided'
                WHEN selection_stability < {_SHAKY} THEN 'it hangs on the weights'
            END AS review_reason,
            rule AS ineligible_rule, rule_reason AS ineligible_reason, decided_by, asked AS cost,
            CASE WHEN NOT is_late THEN money_left END AS money_left, offer_amount,
            coalesce(preference, preference_aside) AS preference, result, {cause_sql()} AS cause
        FROM everyone
        LEFT JOIN (
            SELECT run_id, cohort, applicant_id, {reasons} FROM {schema}current_reasons GROUP BY ALL
        ) USING (run_id, cohort, applicant_id)
        LEFT JOIN (
            SELECT run_id, cohort, applicant_id, feature AS change_feature, value_needed,
                level_needed
            FROM {schema}current_least_changes
        ) USING (run_id, cohort, applicant_id)
        LEFT JOIN (
            SELECT DISTINCT {key}, true AS is_changed
            FROM {schema}current_record_changes WHERE present_value IS DISTINCT FROM counted_value
        ) USING ({key})
        LEFT JOIN (SELECT {key}, true AS is_held FROM {schema}current_held_offers) USING ({key})"""


def _names(columns: tuple[Column, ...]) -> str:
    return ", ".join(name for name, _, _ in columns)
