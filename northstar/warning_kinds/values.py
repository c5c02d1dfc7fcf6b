"""Warnings about values that were read or scored, and may not be what they seem."""

from northstar.warning_kinds.kind import kind

CODE_AS_VALUE = kind(
    "code_as_value",
    "a number [looks like a code](values.md#codes) for a missing value",
    'For {n:#applicant} ({n_selected:,} selected), "{name}" looks like a code, as 9999 or -999 '
    'would, and is scored as a number. If it means that there is no value, give it the alias "" '
    "under [aliases].",
)
CODE_IN_HISTORY = CODE_AS_VALUE.worded(
    'In {n:#history row}, "{name}" looks like a code, as 9999 or -999 would, and is learnt from '
    'as a number. If it means that there is no value, give it the alias "" under [aliases].'
)
CODE_IN_AUDIT = CODE_AS_VALUE.worded(
    'In {n:#row}, "{name}" looks like a code, as 9999 or -999 would, and is taken as a number. '
    "If it means that there is no value, make it blank."
)
FAR_OUTSIDE_SCALE = kind(
    "far_outside_scale",
    "a value lies three widths beyond the usual ones, on a side that no `range` bounds",
    'For {n:#applicant} ({n_selected:,} selected), "{name}" lies far outside the usual values, '
    "as a typing error or another unit would, and is scored all the same. Give it a range = "
    "[low, high] to have such records set aside.",
)

OUTLIER_IN_AUDIT = FAR_OUTSIDE_SCALE.worded(
    '"{name}" holds {value}, which lies far from all its other values, as a typing error would. '
    "It is taken as it is, and can make someone look passed over. If it is wrong, mend the file."
)
SELECTED_BEYOND_SCALE = kind(
    "selected_beyond_scale",
    "someone is selected with a value beyond a stated `scale` or `curve`, and no `range` allows it",
    'For {n:#selected applicant}, "{name}" lies beyond its scale of {low} to {high}, as a '
    "typing error or a mark on another scale would. It is scored as that end, and still breaks "
    "ties. Give the feature a range = [low, high] to say which values are valid.",
)
MOSTLY_FILLED_IN = kind(
    "mostly_filled_in",
    "a feature is blank for over half of the applicants",
    'For {n:#applicant} ({n_selected:,} selected), "{name}" is blank, and was filled in. Is '
    "that column whole?",
)
MOSTLY_CAPPED = kind(
    "mostly_capped",
    "over half of the cohort is outside a feature's scale; check the unit",
    '{share:.0%} of the cohort\'s "{name}" lies outside its scale. Check that the history and '
    "the applications use the same unit.",
)
LEVELS_OUT_OF_ORDER = kind(
    "levels_out_of_order",
    "levels that are ranges are not in the order of their numbers",
    'The levels of "{name}" are ranges, but not in the order of their numbers. Sort them, or '
    "give the feature a direction in their place.",
)
ANSWER_OR_BLANK = kind(
    "answer_or_blank",
    "`None` or a dash was [read as blank](values.md#blanks) where it may be an answer",
    'In {n:#row} of table "{table}", "{name}" is {what}, which is read as blank. {remedy} If it '
    'is a blank, give it the alias "".',
)

OTHER_SPELLING = kind(
    "other_spelling",
    "a value looks like another spelling of a rule's word, or of a value in an audited file",
    'In {n:#row}, "{column}" looks like another spelling of "{word}", and "{rule}" does not take '
    "it for that. If it means the same, give it an alias under [aliases].",
)

TYPO_IN_AUDIT = OTHER_SPELLING.worded(
    '"{name}" holds "{typed}", which looks like a slip for "{meant}" and is not taken for that. '
    "If it is one, mend the file before you rely on this audit."
)
LOAD_AGAIN = kind(
    "load_again",
    "the tables may have been loaded by [Northstar 0.1](../guides/upgrade.md#from-01)",
    'Among numbers, `load` in Northstar 0.1 stored "None" and "-" as blanks, a mark such as '
    '"3-" as -3, and a merged cell as a blank. If it filled your tables, load them again with '
    "--replace. This is said once.",
    about="night",
)
EXPECTATION_NOT_MET = kind(
    "expectation_not_met", "an expectation of your own suite warns", "{problem}", about="night"
)
PROTECTED_RULE = kind(
    "protected_rule",
    "a rule of your own suite on a protected column quarantined someone",
    'A rule of your own suite on "{name}", which is protected, keeps {n:#record} from a '
    'decision. Make sure that it may; with severity "warning" it would only warn.',
    about="night",
)
