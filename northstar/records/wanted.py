"""The columns that a policy wants of a file, and how each is to be typed."""

from northstar.files.kinds import Wanted
from northstar.policy import Policy
from northstar.spelling import find
from northstar.warehouse.sources import (
    CAPACITY_SIZES,
    OCCURRED_AT,
    SourceName,
    columns_of,
)

# The id that `init` drafts for a history that has none.
ROW_ID = "row_id"


def wanted_by(policy: Policy, into: SourceName = "applications") -> Wanted:
    """Return how the policy needs each of a table's columns to be typed."""
    if into == "events":
        return Wanted(
            [name for name in columns_of(policy, into) if name != OCCURRED_AT], (), [OCCURRED_AT]
        )
    source, features = policy.source, policy.features.items()
    if into == "capacities":
        names = [name for name in columns_of(policy, into) if name not in CAPACITY_SIZES]
        return Wanted(names, (), CAPACITY_SIZES, source.decimal)
    text = [source.id, *filter(None, [source.label, source.cohort])]
    text += source.choices or ()
    text += [each.column for each in policy.tie_breaks if each.levels]
    text += [name for name, feature in features if feature.levels and not feature.sql]
    text += [
        name for name, each in policy.protected.items() if each.levels or each.kind == "categorical"
    ]
    text += [each.column for each in policy.incumbents.values() if each.decision]
    numbers = [name for name, feature in features if not (feature.levels or feature.sql)]
    others = [name for name in policy.columns if name not in text + numbers]
    aliased = [name for name in policy.columns if find(name, policy.aliases)]
    return Wanted(text, numbers, others, source.decimal, aliased)
