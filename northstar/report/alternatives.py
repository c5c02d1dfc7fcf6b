"""A search in words. Nothing here names an applicant or a category."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from northstar.errors import RunWarning
from northstar.report.summary import Section
from northstar.search.verdicts import BEST, HARMS, PRESENT, TOO_COSTLY, WORTHWHILE


@dataclass(frozen=True)
class Searched:
    """A finished search."""

    search_id: str
    table: pd.DataFrame = field(repr=False)  # its rows of `alternatives`
    changes: Sequence[str]  # what the best candidate changes
    notices: Sequence[RunWarning]

    @property
    def best(self) -> Any:
        """The best candidate's row, or None."""
        return next(iter(self.table[self.table["verdict"] == BEST].to_dict("records")), None)

    @property
    def headline(self) -> str:
        present, best = self.table.iloc[0], self.best
        ratio = f"{present['lowest_impact_ratio']:.2f}"
        if best is None:
            return f"None found: no candidate is shown to raise the lowest impact ratio of {ratio}."
        return (
            f"Found: the lowest impact ratio rises from {ratio} to "
            f"{best['lowest_impact_ratio']:.2f}, and agreement with past decisions (AUC) goes from "
            f"{present['auc']:.3f} to {best['auc']:.3f}."
        )

    def sections(self) -> list[Section]:
        first = self.table.iloc[0]
        rows = [
            (
                f"{row.candidate}",
                row.verdict,
                f"{row.auc:.3f}",
                "" if row.verdict == PRESENT else _change(row.auc_change, row.auc_change_low, 3),
                f"{row.lowest_impact_ratio:.2f}",
                "" if row.verdict == PRESENT else _change(row.ratio_gain, row.ratio_gain_low, 2),
            )
            for row in self.table.itertuples()
        ]
        note = (
            f"On held-out rows of {first['n_history']:,} past decisions, with {first['alpha']:.0%} "
            f"selected and a tolerance of {first['tolerance']:g}. ± gives 95% intervals. A "
            "ratio is "
            "the mean over capacities near that one, so a single run's will differ."
        )
        header = ("", "verdict", "AUC", "change", "ratio", "gain")
        return [Section("What was tried", header, rows, note, n_text_columns=2), self._upshot()]

    def _upshot(self) -> Section:
        if (best := self.best) is not None:
            n = round(best["share_changed"] * best["n_history"])
            differ = (
                f"About {n:,} of {best['n_history']:,} decisions on past applicants "
                f"({best['share_changed']:.1%}) would differ from the present policy's."
            )
            return Section("What would change", note="\n".join([*self.changes, differ]))
        others = self.table[(self.table["ratio_gain_low"] > 0)]["verdict"].tolist()
        why = "A longer history could show a gain that this one cannot."
        if self.table["ratio_gain_high"].max() < WORTHWHILE:
            why = "Every candidate is clearly no better than the present policy."
        if TOO_COSTLY in others:
            why = "There is a gain, but only for more agreement than the tolerance allows."
        if HARMS in others:
            why = "Where there is a gain, another group would clearly lose by it."
        return Section(
            "What this means", note=f"{why} A search cannot rule out that a better policy exists."
        )


def _change(value: float, low: float, decimals: int) -> str:
    return f"{value:+z.{decimals}f} ±{value - low:.{decimals}f}"
