"""The view `current_results`: the one answer that each application has."""

from northstar.offers.status import LIVE
from northstar.tables import COUNT, KEYS, MONEY, TEXT, Table

CURRENT_RESULTS = Table(
    "current_results",
    "One application, and its answer. In a final cohort, that follows the offers.",
    (
        *KEYS,
        ("applicant_id", TEXT, "The applicant's id."),
        ("result", TEXT, "selected, refused, ineligible or undecided, which is quarantined."),
        ("reason", TEXT, "Why, in a sentence. NULL for someone whom their rank selected."),
        ("rank", COUNT, "Their rank in `decisions`; NULL if they were not ranked."),
        ("rule", TEXT, "The rule of eligibility that they fail, if they fail one."),
        ("cost", MONEY, "Under a budget, what their last offer was for, or what they ask for."),
        ("offer_status", TEXT, "As in current_offers. Whoever gave up a place counts as refused."),
    ),
)
_GAVE_UP = {
    "declined": "Declined the offer.",
    "expired": "Let the offer expire.",
    "withdrawn": "Withdrew.",
    "revoked": "The place was revoked.",
}


def results_query(schema: str) -> str:
    """Return the view's query, in which `schema` goes before every table's name."""
    live = ", ".join(f"'{status}'" for status in LIVE)
    gave_up = " ".join(f"WHEN status = '{status}' THEN '{why}'" for status, why in _GAVE_UP.items())
    key = "policy, cohort, applicant_id"
    return f"""
        WITH answered AS (
            SELECT run_id, {key}, rank, is_selected, is_tied_at_cutoff, NULL AS rule, NULL AS reason
            FROM {schema}current_decisions
            UNION ALL
            SELECT run_id, {key}, NULL, false, false, rule, reason FROM {schema}current_ineligible
        ), facts AS (
            SELECT run_id, {key}, a.rank, a.is_selected, a.is_tied_at_cutoff, o.status,
                o.is_override, v.money_left, v.decided_by, v.cost AS asked,
                coalesce(e.cost, v.cost) AS cost, r.is_final, r.budget, c.is_corrected,
                CASE WHEN c.is_corrected THEN c.rule ELSE a.rule END AS rule,
                CASE WHEN c.is_corrected THEN c.reason ELSE a.reason END AS rule_reason
            FROM answered AS a
            FULL JOIN {schema}current_offers AS o USING (run_id, {key})
            LEFT JOIN {schema}current_rule_values AS v USING (run_id, {key})
            LEFT JOIN (
                SELECT {key}, rule, reason, true AS is_corrected FROM {schema}current_corrections
            ) AS c USING ({key})
            LEFT JOIN (
                SELECT {key}, arg_max(cost, event_number) AS cost FROM {schema}cohort_events
                WHERE cost IS NOT NULL GROUP BY {key}
            ) AS e USING ({key})
            JOIN (SELECT run_id, is_final, budget FROM {schema}current_runs) AS r USING (run_id)
            WHERE a.is_selected IS NOT NULL OR o.status IN ({live})
        ), decided AS (
            SELECT *, CASE
                WHEN status IN ({live}) OR (is_selected AND status IS NULL AND NOT is_final)
                    THEN 'selected'
                WHEN rule IS NOT NULL THEN 'ineligible' ELSE 'refused' END AS result
            FROM facts
        ), aside AS (
            SELECT min(run_id) AS run_id, policy, applicant_id,
                CASE WHEN has_no_cohort THEN NULL ELSE cohort END AS own_cohort,
                string_agg(DISTINCT concat_ws(' ', column_name, reason), '; '
                    ORDER BY concat_ws(' ', column_name, reason)) AS reason
            FROM {schema}current_quarantine WHERE source = 'applications'
            GROUP BY policy, own_cohort, applicant_id,
                CASE WHEN applicant_id IS NULL THEN source_row END
        )
        SELECT run_id, {key}, result, CASE
            WHEN result = 'ineligible' THEN rule_reason
            WHEN result = 'selected' THEN CASE
                WHEN is_override THEN 'The place was granted, whatever the ranking.'
                WHEN is_selected IS NOT true THEN 'Was offered a place after the first decision.'
                END
            {gave_up}
            WHEN is_selected OR is_corrected THEN 'Is on the wait list.'
            WHEN asked > money_left THEN 'Asked for more than the budget had left.'
            WHEN is_tied_at_cutoff THEN 'Stood equal with others at the cutoff, and lost the tie.'
            WHEN decided_by IS NOT NULL THEN concat('Lost the tie-break on ', decided_by, '.')
            WHEN budget IS NOT NULL THEN 'The money or the seats had run out before their turn.'
            ELSE 'Ranked below the cutoff.' END AS reason,
            rank, rule, cost, status AS offer_status
        FROM decided
        UNION ALL
        SELECT run_id, policy, own_cohort, applicant_id, 'undecided', concat(reason, '.'),
            NULL, NULL, NULL, NULL
        FROM aside AS q WHERE NOT EXISTS (
            SELECT 1 FROM decided AS d WHERE d.policy = q.policy AND d.cohort = q.own_cohort
                AND d.applicant_id = q.applicant_id)"""
