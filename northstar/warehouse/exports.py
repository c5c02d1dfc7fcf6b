"""A cohort's decisions, reasons and offers as one wide table, for people to work from."""

import pyarrow as pa

from northstar import tables
from northstar.ranking.reasons import MAX_REASONS
from northstar.runs import RunSummary
from northstar.tables import Table
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS

FIRST_COLUMNS = ["applicant_id", "cohort", "decision"]


def decision_sheet(results: Results, run: RunSummary) -> pa.Table:
    """Return one row for each applicant, best first, and then those in quarantine."""

    def of_run(table: Table) -> str:
        return f"(SELECT * FROM {results.schema[table]} WHERE run_id = $run)"

    reasons = ", ".join(
        f"max(feature) FILTER (reason_rank = {place}) AS reason_{place}"
        for place in range(1, MAX_REASONS + 1)
    )
    query = f"""
        SELECT applicant_id, d.cohort, if(is_selected, 'selected', 'not selected') AS decision,
            rank, distance, is_tied_at_cutoff, is_late, selection_stability,
            r.* EXCLUDE (applicant_id), c.feature AS change_feature,
            if(level_needed IS NULL, value_needed, NULL) AS value_needed, level_needed
        FROM {of_run(tables.DECISIONS)} AS d
        LEFT JOIN (SELECT applicant_id, {reasons} FROM {of_run(tables.REASONS)} GROUP BY ALL) AS r
            USING (applicant_id)
        LEFT JOIN {of_run(tables.LEAST_CHANGES)} AS c USING (applicant_id)
        UNION ALL BY NAME
        SELECT applicant_id, cohort, 'quarantined' AS decision,
            string_agg(DISTINCT concat_ws(' ', column_name, reason), '; '
                ORDER BY concat_ws(' ', column_name, reason)) AS quarantine_reason
        FROM {of_run(tables.QUARANTINE)} WHERE source = 'applications'
        GROUP BY applicant_id, cohort, if(applicant_id IS NULL, source_row, NULL)
    """
    offers = f"SELECT * FROM {results.schema[CURRENT_OFFERS]} WHERE run_id = $run"
    query = f"""
        SELECT applicant_id, coalesce(d.cohort, o.cohort) AS cohort,
            d.* EXCLUDE (applicant_id, cohort), $run AS run_id, o.status AS offer_status,
            waitlist_position, offered_at, expires_at, is_override, is_corrected, needs_review
        FROM ({query}) AS d FULL JOIN ({offers}) AS o USING (applicant_id)
        ORDER BY d.rank NULLS LAST, applicant_id
    """
    return results.connection.sql(query, params={"run": run.run_id}).to_arrow_table()
