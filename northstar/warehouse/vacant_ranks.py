"""The ranks that erased applicants leave vacant."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.order import Allocation
from northstar.arrays import Ints
from northstar.runs import Outcome
from northstar.warehouse.rows import to_numpy


def step_over(rank: Ints, vacant: Sequence[int] | Ints) -> Ints:
    """Renumber ranks that have no gaps, so that they leave out the `vacant` ones."""
    free: Ints = np.setdiff1d(np.arange(1, len(rank) + len(vacant) + 1), vacant)
    return free[rank - 1]


def moved(erasures: pa.Table, old_rank: Ints, allocation: Allocation) -> pa.Table:
    """Return `erasures` with each vacancy still behind the applicant whom it followed.

    `allocation` begins with the applicants of `old_rank`, which is sorted; late ones come after.
    """
    vacant = erasures.filter(pc.is_valid(erasures["rank"])).sort_by("rank")
    n_ahead = np.append(0, allocation.rank)[np.searchsorted(old_rank, to_numpy(vacant, "rank"))]
    first_refused = allocation.rank[~allocation.is_selected].min(initial=len(allocation.rank) + 1)
    if first_refused <= allocation.n_selected:  # a rule has mixed the selected with the refused
        first_refused = 1
    n_ahead = np.where(
        to_numpy(vacant, "was_selected"), n_ahead, np.maximum(n_ahead, first_refused - 1)
    )
    rank = np.maximum.accumulate(n_ahead) + np.arange(1, len(vacant) + 1)
    vacant = vacant.set_column(vacant.column_names.index("rank"), "rank", pa.array(rank))
    return pa.concat_tables(
        [vacant.cast(erasures.schema), erasures.filter(pc.is_null(erasures["rank"]))]
    )


def is_tie_cut_erased(final: Outcome) -> bool:
    """Say whether the cut ran through equal distances, and the first refused has been erased."""
    run, on_time = final.run, final[tables.DECISIONS].filter(~pc.field("is_late"))
    n_seats = (
        run.seats if run.budget is None else (run.n_selected or 0) - (run.n_late_selected or 0)
    )
    if (n_seats or 0) >= (run.n_ranked or 0) - (run.n_late or 0):
        return False  # nobody who came on time was refused
    first_refused = to_numpy(on_time.filter(~pc.field("is_selected")), "rank").min(initial=2**62)
    is_ahead = ~pc.field("was_selected") & (pc.field("rank") < first_refused)
    is_tie = (to_numpy(on_time, "distance") == run.cutoff_distance).any()
    return bool(is_tie and len(final[tables.ERASURES].filter(is_ahead)))
