"""Who entered, left or flipped between two runs."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc


def change_rows(before: pa.Table, now: pa.Table, changed_inputs: str | None = None) -> pa.Table:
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
            "changed_inputs", pa.repeat(pa.scalar(changed_inputs, pa.string()), len(both))
        )
        .sort_by("applicant_id")
    )


@dataclass(frozen=True)
class Changes:
    """How many differ between two runs, and in which way."""

    entered: int = 0
    left: int = 0
    now_selected: int = 0
    now_refused: int = 0

    @property
    def flipped(self) -> int:
        return self.now_selected + self.now_refused

    @property
    def directions(self) -> str:
        return f"{self.now_refused:,} from selected to refused, {self.now_selected:,} the other way"

    def __str__(self) -> str:
        how = f" ({self.directions})" if self.flipped else ""
        return f"{self.entered:,} entered, {self.left:,} left, {self.flipped:,} flipped{how}"


def count_changes(changes: pa.Table | None) -> Changes:
    """Count the rows of `decision_changes`."""
    if changes is None:
        return Changes()
    was, now = changes["was_selected"], changes["is_selected"]
    flips = (pc.sum(pc.and_not(*pair), min_count=0).as_py() for pair in ((now, was), (was, now)))
    return Changes(was.null_count, now.null_count, *flips)
