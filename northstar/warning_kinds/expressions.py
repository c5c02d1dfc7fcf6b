"""Warnings that the `sql` of a feature, a rule or a reserve may not do what was meant."""

from northstar.warning_kinds.kind import kind

MATCHES_NOTHING = kind(
    "matches_nothing",
    "an expression looks for a word that no application has",
    'No application matches {words} in the sql of "{rule}". If some should, compare the spelling '
    "with the values that `northstar check` shows.",
)
NOTHING_AS_ANSWER = kind(
    "nothing_as_answer",
    "an expression takes `None` or a dash for an answer, and a blank would fare otherwise",
    'In {n:#row}, "{column}" is "{value}", and "{rule}" counts that as an answer. If it means that '
    'there is none, write "{value}" = "" under [aliases.{key}].',
)
FAR_AHEAD = kind(
    "far_ahead",
    "a date lies 20 to 50 years ahead, as a year of two digits may have been read",
    'In {n:#row}, "{column}" is over 20 years ahead. Up to version 0.3, `load` read a year such '
    "as 62 as 2062. If that happened here, load the file again with --replace.",
)
COUNTS_BOUNDARIES = kind(
    "counts_boundaries",
    "`date_diff` counts years or months that are not yet complete, and that sways a result",
    'In "{rule}", date_diff counts how often the year or month changed, so that 31 December to 1 '
    "January is a year. That sways {n:#row}. To count whole ones, as for an age, write date_sub "
    "in its place.",
)
