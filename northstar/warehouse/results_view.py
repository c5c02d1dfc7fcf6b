"""The views of the one answer that each application has, and of what a round adds up to."""

from collections.abc import Iterator

from northstar.cohorts.offer_status import ELSEWHERE, LIVE
from northstar.cohorts.terms import COST
from northstar.tables import COUNT, FLAG, KEYS, MONEY, NUMBER, TEXT, Table

CURRENT_RESULTS = Table(
    "current_results",
    "One application, and its answer. In a final cohort, that follows the offers.",
    (
        *KEYS,
        ("applicant_id", TEXT, "The applicant's id."),
        ("result", TEXT, "selected, refused, ineligible, placed_elsewhere or undecided."),
        ("reason", TEXT, "Why, in a sentence. NULL for someone whom their rank selected."),
        ("rank", COUNT, "Their rank in `decisions`; NULL if they were not ranked."),
        ("rule", TEXT, "The rule of eligibility that they fail, if they fail one."),
        ("cost", MONEY, "Under a budget, what their last offer was for, or what they ask for."),
        ("offer_status", TEXT, "As in current_offers. Whoever gave up a place counts as refused."),
        ("preference", COUNT, "In a round, the application's place among the person's choices."),
    ),
)
CURRENT_PLACEMENTS = Table(
    "current_placements",
    "One person of a round, and their one place. In a final round, that follows the offers.",
    (
        ("policy", TEXT, "The policy's name."),
        ("applicant_id", TEXT, "The applicant's id."),
        ("cohort", TEXT, "The programme in which they are placed; NULL if in none."),
        ("preference", COUNT, "Its place among their choices; 1 is the first. NULL likewise."),
        ("offer_status", TEXT, "offered or accepted, once the round is final."),
        ("has_undecided", FLAG, "A choice that they may want more is in quarantine."),
    ),
)
CURRENT_PROGRAMMES = Table(
    "current_programmes",
    "One programme of a round.",
    (
        *KEYS,
        ("seats", COUNT, "Its seats, under today's policy."),
        ("n_applications", COUNT, "Those who chose it."),
        ("n_first_choices", COUNT, "Those who chose it first."),
        ("n_placed", COUNT, "Those who hold a place in it."),
        ("n_waiting", COUNT, "Those who are eligible, still want it, and have no place in it."),
        ("last_rank", COUNT, "The rank of the last who holds a place."),
        ("last_distance", NUMBER, "That one's distance: the cutoff, if anyone waits."),
    ),
)
_GAVE_UP = {
    "declined": "Declined the offer.",
    "expired": "Let the offer expire.",
    "withdrawn": "Withdrew.",
    "revoked": "The place was revoked.",
}


def result_views(schema: str) -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    yield CURRENT_RESULTS, _results(schema)
    yield from round_views(schema, f"{schema}{CURRENT_RESULTS.name}").items()


def round_views(schema: str, results: str) -> dict[Table, str]:
    """Return the queries that add up a round, from `results` as `current_results` has them."""
    in_round = f"policy IN (SELECT policy FROM {schema}current_runs WHERE n_elsewhere IS NOT NULL)"
    placed = "FILTER (WHERE result = 'selected')"
    placements = f"""SELECT policy, applicant_id, max(cohort) {placed} AS cohort,
            max(preference) {placed} AS preference, max(offer_status) {placed} AS offer_status,
            coalesce(min(coalesce(preference, 0)) FILTER (WHERE result = 'undecided')
                <= coalesce(max(preference) {placed}, 1e9), false) AS has_undecided
        FROM {results} WHERE applicant_id IS NOT NULL AND {in_round}
        GROUP BY policy, applicant_id"""
    programmes = f"""SELECT p.*, d.distance AS last_distance FROM (
            SELECT r.run_id, policy, cohort, coalesce(t.seats, r.seats) AS seats,
                count(result) AS n_applications,
                count(*) FILTER (WHERE preference = 1) AS n_first_choices,
                count(*) {placed} AS n_placed,
                count(*) FILTER (
                    WHERE result = 'refused' AND coalesce(offer_status, 'waiting') = 'waiting'
                ) AS n_waiting,
                max(a.rank) {placed} AS last_rank
            FROM {schema}current_runs AS r
            LEFT JOIN {results} AS a USING (policy, cohort)
            LEFT JOIN (
                SELECT DISTINCT policy, cohort, seats FROM {schema}current_offer_totals
            ) AS t USING (policy, cohort)
            WHERE n_elsewhere IS NOT NULL GROUP BY ALL
        ) AS p
        LEFT JOIN {schema}current_decisions AS d ON d.run_id = p.run_id AND d.rank = p.last_rank"""
    return {CURRENT_PLACEMENTS: placements, CURRENT_PROGRAMMES: programmes}


def _results(schema: str) -> str:
    live = ", ".join(f"'{status}'" for status in LIVE)
    gave_up = " ".join(f"WHEN status = '{status}' THEN '{why}'" for status, why in _GAVE_UP.items())
    key = "policy, cohort, applicant_id"
    return f"""
        WITH offers AS MATERIALIZED (
            SELECT run_id, {key}, status, is_override FROM {schema}current_offers
        ), answered AS (
            SELECT run_id, {key}, rank, is_selected, is_tied_at_cutoff, NULL AS rule, NULL AS reason
            FROM {schema}current_decisions
            UNION ALL
            SELECT run_id, {key}, NULL, false, false, rule, reason FROM {schema}current_ineligible
        ), facts AS (
            SELECT run_id, {key}, a.rank, a.is_selected, a.is_tied_at_cutoff, o.status,
                o.is_override, v.money_left, v.decided_by, v.cost AS asked,
                coalesce(CASE WHEN o.status <> 'waiting' THEN e.cost END, n.cost, v.cost) AS cost,
                r.is_final, r.budget, c.is_corrected,
                h.preference, h.is_placed_elsewhere, m.reserve,
                r.n_elsewhere IS NOT NULL AND l.applicant_id IS NOT NULL AS holds_one,
                CASE WHEN c.is_corrected THEN c.rule ELSE a.rule END AS rule,
                CASE WHEN c.is_corrected THEN c.reason ELSE a.reason END AS rule_reason
            FROM answered AS a
            FULL JOIN offers AS o USING (run_id, {key})
            LEFT JOIN ({telling_rule_values(schema)}) AS v USING (run_id, cohort, applicant_id)
            LEFT JOIN (
                SELECT {key}, rule, reason, true AS is_corrected FROM {schema}current_corrections
            ) AS c USING ({key})
            LEFT JOIN (
                SELECT {key}, arg_max(cost, event_number) AS cost FROM {schema}cohort_events
                WHERE cost IS NOT NULL GROUP BY {key}
            ) AS e USING ({key})
            LEFT JOIN (
                SELECT {key}, counted_value::{MONEY} AS cost
                FROM {schema}current_record_changes WHERE feature = '{COST}'
            ) AS n USING ({key})
            LEFT JOIN (
                SELECT run_id, applicant_id, preference, is_placed_elsewhere
                FROM {schema}current_choices
            ) AS h USING (run_id, applicant_id)
            LEFT JOIN (
                SELECT {key}, reserve FROM {schema}current_reserve_members WHERE is_decisive
            ) AS m USING ({key})
            LEFT JOIN (
                SELECT DISTINCT policy, applicant_id FROM offers WHERE status IN ({live})
            ) AS l USING (policy, applicant_id)
            JOIN (
                SELECT run_id, is_final, budget, n_elsewhere FROM {schema}current_runs
            ) AS r USING (run_id)
            WHERE a.is_selected IS NOT NULL OR o.status IN ({live})
        ), decided AS (
            SELECT *, CASE
                WHEN status IN ({live}) THEN 'selected'
                WHEN rule IS NOT NULL THEN 'ineligible'
                WHEN status IN ('moved_up', '{ELSEWHERE}') THEN '{ELSEWHERE}'
                WHEN status IS NOT NULL OR is_final THEN 'refused'
                WHEN is_placed_elsewhere OR (is_selected AND holds_one) THEN '{ELSEWHERE}'
                WHEN is_selected THEN 'selected' ELSE 'refused' END AS result
            FROM facts
        ), aside AS (
            SELECT min(run_id) AS run_id, policy, applicant_id, min(preference) AS preference,
                CASE WHEN has_no_cohort THEN NULL ELSE cohort END AS own_cohort,
                string_agg(DISTINCT concat_ws(' ', column_name, reason), '; '
                    ORDER BY concat_ws(' ', column_name, reason)) AS reason
            FROM {schema}current_quarantine WHERE source = 'applications'
            GROUP BY policy, own_cohort, applicant_id,
                CASE WHEN applicant_id IS NULL THEN source_row END,
                CASE WHEN has_no_cohort THEN preference END
        )
        SELECT run_id, {key}, result, CASE
            WHEN result = 'ineligible' THEN rule_reason
            WHEN result = 'selected' THEN CASE
                WHEN is_override THEN 'The place was granted, whatever the ranking.'
                WHEN reserve IS NOT NULL THEN concat('Selected through the reserve ', reserve, '.')
                WHEN is_selected IS NOT true THEN 'Was offered a place after the first decision.'
                END
            WHEN result = '{ELSEWHERE}' THEN 'Has a place in another programme.'
            {gave_up}
            WHEN is_selected OR is_corrected OR is_placed_elsewhere THEN 'Is on the wait list.'
            WHEN asked > money_left THEN 'Asked for more than the budget had left.'
            WHEN is_tied_at_cutoff THEN 'Tied with others at the cutoff, and lost the tie.'
            WHEN decided_by IS NOT NULL THEN concat('Lost the tie-break on ', decided_by, '.')
            WHEN budget IS NOT NULL THEN 'The money or the seats had run out before their turn.'
            ELSE 'Ranked below the cutoff.' END AS reason,
            rank, rule, cost, status AS offer_status, preference
        FROM decided
        UNION ALL
        SELECT run_id, policy, own_cohort, applicant_id, 'undecided', concat(reason, '.'),
            NULL, NULL, NULL, NULL, preference
        FROM aside AS q ANTI JOIN (
            SELECT {key} FROM {schema}current_decisions
            UNION ALL SELECT {key} FROM {schema}current_ineligible
            UNION ALL SELECT {key} FROM offers WHERE status IN ({live})
        ) AS d ON d.policy = q.policy AND d.cohort = q.own_cohort
            AND d.applicant_id = q.applicant_id"""


def telling_rule_values(schema: str) -> str:
    """Return a query for the rows of `rule_values` that bear on an answer.

    A join holds one side in memory, and in a round of millions few rows have any of these.
    """
    return f"""SELECT run_id, cohort, applicant_id, cost, money_left, decided_by
        FROM {schema}current_rule_values
        WHERE cost IS NOT NULL OR money_left IS NOT NULL OR decided_by IS NOT NULL"""
