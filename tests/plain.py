"""The method's definitions, written the slow and obvious way, to check the fast code against."""

import numpy as np
import pandas as pd


def more_qualified(features, is_scored=None):
    """Return a matrix that is True at [i, j] where i is more qualified than j."""
    features = np.asarray(features, dtype=float)
    scored = features if is_scored is None else features[:, np.asarray(is_scored) != 0]
    at_least = (features[:, None] >= features[None]).all(axis=2)
    return at_least & (scored[:, None] > scored[None]).any(axis=2)


def passed_over(features, outcome, is_scored=None):
    """For each applicant, count the less qualified ones with a higher outcome."""
    outcome = np.asarray(outcome, dtype=float)
    return (more_qualified(features, is_scored) & (outcome[:, None] < outcome[None])).sum(axis=1)


def association(feature, attribute):
    known = attribute.notna()
    feature, attribute = feature[known], attribute[known]
    if pd.api.types.is_numeric_dtype(attribute) or attribute.nunique() == 2:
        return abs(feature.rank().corr(attribute.rank()))
    between = (feature.groupby(attribute).transform("mean") - feature.mean()) ** 2
    return np.sqrt(between.sum() / ((feature - feature.mean()) ** 2).sum())
