"""How far a cohort has moved from the history that the model was fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from northstar.arrays import Floats, Ints
from northstar.audit.columns import as_table
from northstar.ranking.model import Model
from northstar.ranking.penalty import Attribute, associations

_BINS = 10
_EMPTY_BIN = 0.5  # of one applicant, as the index takes a logarithm


@dataclass(frozen=True)
class Histogram:
    """A feature's history, in deciles or by value, with a last bin for missing values."""

    edges: Floats  # a value equal to an edge goes in the bin below it
    counts: Ints


def histogram(column: Floats) -> Histogram:
    """Bin one feature of the history."""
    known = np.sort(column[~np.isnan(column)])
    edges = np.r_[known[:1], known[1:][known[1:] != known[:-1]]]
    if len(edges) > _BINS:
        edges = np.unique(known[np.arange(1, _BINS) * len(known) // _BINS])
    ends = np.r_[0, np.searchsorted(known, edges, side="right"), len(known), len(column)]
    return Histogram(edges, np.diff(ends))


def stability_index(history: Histogram, column: Floats) -> float:
    """Return the population stability index, Σ (p − q) ln(p / q), of a cohort's column."""
    counts = np.array([history.counts, _count(column, history.edges)])
    # A bin that one side lacks gets half an applicant, but never more than the other's share.
    shares = counts[:, counts.any(axis=0)] / counts.sum(axis=1, keepdims=True)
    floor = np.minimum(_EMPTY_BIN / counts.sum(axis=1, keepdims=True), shares[::-1])
    before, now = np.where(shares > 0, shares, floor)
    return float(np.sum((now - before) * np.log(now / before)))


def drift(
    model: Model,
    history: Sequence[Histogram] | None,
    values: Floats,
    attributes: Sequence[Attribute],
) -> pa.Table:
    """Return one row for each feature. With no history, only the cohort's own figures are known."""
    rho, rho_attribute = associations(model.scale.impute(values), attributes)
    is_capped = (values < model.scale.low) | (values > model.scale.high)
    return as_table(
        {
            "feature": model.features,
            "stability_index": list(map(stability_index, history, values.T))
            if history and len(values)
            else np.full(len(rho), np.nan),
            "rho": model.rho,
            "rho_cohort": rho**2 if model.penalty == "squared" else rho,
            "rho_cohort_attribute": pa.array(rho_attribute, pa.string()),
            "share_capped": is_capped.sum(axis=0) / max(len(values), 1),
        }
    )


def _count(column: Floats, edges: Floats) -> Ints:
    bins = np.where(np.isnan(column), len(edges) + 1, np.searchsorted(edges, column))
    return np.bincount(bins, minlength=len(edges) + 2)
