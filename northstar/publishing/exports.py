"""A cohort's decisions, reasons and offers as one wide table, for people to work from."""

import pyarrow as pa

from northstar.runs import RunSummary
from northstar.warehouse.analysis import APPLICANTS
from northstar.warehouse.results import Results

FIRST_COLUMNS = ["applicant_id", "cohort", "decision"]


def decision_sheet(results: Results, run: RunSummary) -> pa.Table:
    """Return one row for each applicant, best first, and then those in quarantine."""
    names = [name for name, _, _ in APPLICANTS.columns]
    decided, offered = (
        names[5 : names.index("offer_status")],
        names[names.index("offer_status") : -1],
    )
    return results.connection.sql(
        f"""SELECT {", ".join([*FIRST_COLUMNS, *decided, "run_id", *offered])}
        FROM {results.schema[APPLICANTS]} WHERE run_id = ?
        ORDER BY rank NULLS LAST, applicant_id""",
        params=[run.run_id],
    ).to_arrow_table()
