"""Warnings about the history, and about the model that is fitted on it."""

from northstar.warning_kinds.kind import kind

EQUAL_WEIGHTS = kind(
    "equal_weights",
    "the history told nothing, so the weights are equal",
    "The weights are equal, as the history tells nothing: {why}.",
)
NO_BASELINES = kind(
    "no_baselines",
    "every past decision is the same",
    "Every past decision is the same, so there are no baselines to compare with.",
)
NO_REFUSALS = kind(
    "no_refusals",
    "with the undecided rows left out, every past decision is a selection",
    'Every past decision is a selection, once the {n:#row} with a blank "{label}" are left out '
    'as undecided. If a blank means refused, as with a tick box, say so: negative = [""] in '
    '[source], or --negative "" for `northstar init`.',
)
SEVERAL_NEGATIVE_LABELS = kind(
    "several_negative_labels",
    "several labels count as refusals; set `negative`",
    '"{label}" has {n} values besides the positive one, and all count as refusals. If some are '
    "not, say under [aliases] which mean selected or undecided.",
)
SEVERAL_REFUSALS = SEVERAL_NEGATIVE_LABELS.worded(
    '"{name}" has {n} values that do not mean selected, and all count as refusals. If some are '
    "not, name those that are as negative."
)
SEVERAL_BAD_OUTCOMES = SEVERAL_NEGATIVE_LABELS.worded(
    '"{name}" has {n} values that are not the favourable one, and all count as bad outcomes. If '
    "one means that the outcome is not known yet, make it blank."
)
OWN_DECISIONS_IN_HISTORY = kind(
    "own_decisions_in_history",
    "the history seems to hold Northstar's own decisions, so the weights feed on themselves",
    '{n:#history row} seem to be Northstar\'s own decisions on "{cohort}". Weights that are '
    "learnt from them feed on themselves. Leave those rows out of the history, or use weights "
    "that are given.",
)
CONSTANT_FEATURE = kind(
    "constant_feature",
    "a feature has one value in the history, so its weight is 0",
    '"{name}" has one value throughout the history, so its weight is 0.',
)
UNSCORED_FEATURE = kind(
    "unscored_feature",
    "a feature did not matter in the history, so its weight is 0",
    '"{name}" got no weight, so being better at it alone makes no one more qualified.',
)
CONSTANT_ATTRIBUTE = kind(
    "constant_attribute",
    "a protected attribute has one value in the history, so it penalises nothing",
    'The history has fewer than two known values of "{name}", so no feature can be penalised as '
    "a proxy for it.",
)
DIRECTION_AGAINST_HISTORY = kind(
    "direction_against_history",
    "past decisions clearly ran the other way",
    '"{name}": the declared {order} against the history; its rank correlation with past '
    "decisions is {correlation:+.2f}.",
)
DIRECTION_UNCLEAR = kind(
    "direction_unclear",
    "a direction was inferred on weak evidence",
    '"{name}" was inferred to run {direction} on weak evidence: its rank correlation with past '
    "decisions is {correlation:+.2f}. It may flip as the history grows, so declare its "
    "direction.",
)
SQUEEZED_FEATURE = kind(
    "squeezed_feature",
    "a feature's values fill under a quarter of its scale, or most lie beyond its `curve`",
    'Outliers squeeze 98% of the history\'s "{name}" into {share:.0%} of its scale, so it counts '
    "for less than its weight. Give it a scale = [low, high].",
)
BEYOND_CURVE = SQUEEZED_FEATURE.worded(
    'Most of the history\'s "{name}" lies beyond the curve given for it, where all values score '
    "alike. Check the unit: 35% is read as 0.35."
)
SCALE_TOO_WIDE = SQUEEZED_FEATURE.worded(
    'The history\'s "{name}" fills {share:.0%} of the scale given for it, so it counts for less '
    "than its weight. Check the unit: 35% is read as 0.35."
)


RULE_NOT_IN_HISTORY = kind(
    "rule_not_in_history",
    "the history lacks a column that a rule of eligibility reads",
    'The history lacks a column that the rule "{rule}" needs, so the model also learns from past '
    "applicants who would fail it.",
)
