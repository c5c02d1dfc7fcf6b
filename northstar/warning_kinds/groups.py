"""Warnings about what the comparison of groups cannot see. None names a group."""

from northstar.warning_kinds.kind import kind

NO_GROUPS_COMPARED = kind(
    "no_groups_compared",
    "an attribute came out as one group, or nobody in its groups was selected",
    'No groups of "{name}" could be compared: {why}.',
)
MANY_UNKNOWN = kind(
    "many_unknown",
    "an attribute is unknown for a fifth or more",
    '"{name}" is unknown for {n:#applicant} ({share:.0%}), so its impact ratios may be far from '
    "the truth.",
)
UNKNOWNS_DIFFER = kind(
    "unknowns_differ",
    "those whose group is unknown were selected at another rate, with p under 0.05",
    '"{name}" is unknown for {n:#applicant} ({share:.0%}), and they were selected at {rate:.0%} '
    "against {other_rate:.0%} for the others. They have no impact ratio, and may be a group of "
    "their own.",
)
GROUP_QUARANTINED = kind(
    "group_quarantined",
    "most of one group is in quarantine",
    'Most of one group of "{name}" {fate}, so its rate says little. `group_audit` shows which.',
)
SIMILAR_CATEGORIES = kind(
    "similar_categories",
    "a protected attribute has an initial beside a word, such as `F` and `female`; set `aliases`",
    '"{name}" has an initial and a word that begins with it, and they are audited as two '
    "groups. If they are one, merge them {where}.",
)
BANDS_REFITTED = kind(
    "bands_refitted",
    "the bands held nearly everyone in one group, so others were used",
    'The bands of "{name}" put nearly everyone in one group, so the audit made groups that fit '
    "this cohort. Set bands that do.",
)
CODES_AS_AMOUNTS = kind(
    "codes_as_amounts",
    "a protected attribute's numbers [look like codes](values.md#groups); set `kind`",
    'The numbers of "{name}" look like codes. The audit makes each a group, but the penalty '
    'takes them as amounts. Set kind = "categorical", or "numeric" if they are.',
)
GUESSED_BANDS = kind(
    "guessed_bands",
    "its numbers were cut into bands, but may be codes; set `kind`",
    '"{name}" was cut into bands as an amount, but its numbers may be codes, whose gaps bands '
    'would hide. Set kind = "numeric" or "categorical".',
)
UNKNOWN_PROTECTED_LEVEL = kind(
    "unknown_protected_level",
    "a protected value is not among its `levels`",
    'In {n:#history row}, "{name}" is not a level, so it is unknown.',
)


# With one of these, no finding may say that the groups are level.
BLIND_SPOTS = tuple(
    each.code
    for each in (
        NO_GROUPS_COMPARED,
        GROUP_QUARANTINED,
        GUESSED_BANDS,
        UNKNOWNS_DIFFER,
        MANY_UNKNOWN,
        SIMILAR_CATEGORIES,
    )
)
