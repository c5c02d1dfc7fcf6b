"""Who entered, left or flipped between two runs."""

import pyarrow as pa
import pyarrow.compute as pc

from northstar.runs import RunSummary


def change_rows(before: pa.Table, now: pa.Table, run: RunSummary) -> pa.Table:
    """Return `decision_changes` for two tables of decisions."""
    columns = ["applicant_id", "is_selected", "rank"]
    earlier = before.select(columns).rename_columns(
        ["applicant_id", "was_selected", "previous_rank"]
    )
    both = earlier.join(now.select(columns), "applicant_id", join_type="full outer")
    both = both.filter(pc.not_equal(both["was_selected"], both["is_selected"]).fill_null(True))
    is_new, is_gone = pc.is_null(both["was_selected"]), pc.is_null(both["is_selected"])
    return (
        both.append_column(
            "change", pc.if_else(is_new, "entered", pc.if_else(is_gone, "left", "flipped"))
        )
        .append_column(
            "changed_inputs", pa.repeat(pa.scalar(run.changed_inputs, pa.string()), len(both))
        )
        .sort_by("applicant_id")
    )


def count_changes(changes: pa.Table | None) -> dict[str, int]:
    """Return how many entered, left and flipped."""
    counts = {"entered": 0, "left": 0, "flipped": 0}
    if changes is not None:
        counts |= {
            row["values"]: row["counts"] for row in pc.value_counts(changes["change"]).to_pylist()
        }
    return counts
