"""What a gate says when a run does not get through it."""

from northstar.warning_kinds.kind import kind

GATE_IMPACT_RATIO = kind(
    "gate_impact_ratio",
    "the lowest impact ratio is under its [gate](policy.md#gates), or could not be checked",
    'The lowest impact ratio for "{name}" is {ratio:.3f}, under the gate\'s {limit:g}.',
)
RATIO_UNCHECKED = GATE_IMPACT_RATIO.worded(
    "The gate on the impact ratio could not be checked. {why}"
)
RATIO_WITHOUT_RECORDS = GATE_IMPACT_RATIO.worded(
    "The gate on the impact ratio could not be checked: the cohort has left the table."
)
RATIO_WITH_UNKNOWNS = GATE_IMPACT_RATIO.worded(
    'If those whose "{name}" is unknown are a group, its lowest impact ratio is {ratio:.3f}, '
    "under the gate's {limit:g}."
)
GATE_FLIPS = kind(
    "gate_flips",
    "too many decisions flip",
    "{n:,} of {n_all:,} earlier decisions flip ({share:.1%}; {directions}), over the gate's "
    "{per_cent:g}%.",
)
FLIPS_UNCHECKED = GATE_FLIPS.worded(
    "The gate on flips could not be checked: nobody is in both runs."
)
GATE_DRIFT = kind(
    "gate_drift",
    "a feature has moved too far from the history",
    '"{name}" has drifted by a stability index of {index:.3f}, over the gate\'s {limit:g}.',
)
GATE_LEAVERS = kind(
    "gate_leavers",
    "many who have a decision are gone from the table",
    "{n:,} of the {n_all:,} applicants who have a decision are gone from the table, and "
    "{n_new:,} are new; max_leave_share is {limit:g}. Check that the table is the right one, "
    "and whole.",
)
GATE_LATE_SHARE = kind(
    "gate_late_share",
    "too many late applicants come at once",
    "{n:,} late applicants come at once to a final cohort of {n_all:,}; max_late_share is "
    "{limit:g}. A new round needs a cohort of its own.",
    about="night",
)
GATE_REPEATS = kind(
    "gate_repeats",
    "late applicants look like people who have a decision",
    "{n:,} of {n_all:#late applicant} look like people who have a decision already, under "
    "another id, as when a spreadsheet drops leading zeros. They would count twice. Load the "
    "table again with its ids as they were.",
    about="night",
)
SIMILAR_IDS = GATE_REPEATS.worded(
    "{n:#late id} of {n_all:,} differ from a decided one only in case, zeros or punctuation. If "
    "that is one person, they now have two decisions."
)
GATE_NEW_COHORT = kind(
    "gate_new_cohort",
    "a new cohort looks like another under a new name",
    'The new cohort "{cohort}", of {n:,}, looks like a slip for "{other}". Mend the records; or '
    "if it is meant, give it a [cohorts] section in the policy.",
)
RENAMED_COHORT = GATE_NEW_COHORT.worded(
    'This new cohort has the same people as "{other}", which has decisions. They would have '
    "two decisions each. Give it its old name in the table or under [aliases], or retire the "
    "old cohort."
)
