"""Warnings about the audit of another system."""

from northstar.warning_kinds.kind import kind

INCUMBENT_UNCHECKED = kind(
    "incumbent_unchecked",
    "an [incumbent](../guides/audit-a-committee.md) could not be audited, or selects all or none",
    '"{name}" could not be audited. {error}',
)
ONE_CLASS = INCUMBENT_UNCHECKED.worded("It selects {who}, so its decisions could not be checked.")
INCUMBENT_UNREAD = kind(
    "incumbent_unread",
    "an incumbent has no readable result for some; a named value never occurs; or a feature may "
    "follow from its decision",
    "It has no result for {n:#applicant}, who are left out of its audit.",
)
ROWS_WITHOUT_RESULT = INCUMBENT_UNREAD.worded('Left out {n:#row} with no result in "{name}".')
ROWS_WITHOUT_FEATURE = INCUMBENT_UNREAD.worded(
    "{n:#row} with a blank feature count in their groups, but in no pair."
)
NOT_A_NUMBER = INCUMBENT_UNREAD.worded('In {n:#row}, "{name}" is no number, and counts as blank.')
VALUE_NEVER_OCCURS = INCUMBENT_UNREAD.worded("{error} Is that spelt as the column has it?")
FOLLOWS_FROM_DECISION = INCUMBENT_UNREAD.worded(
    'In "{name}", {sameness}. If it was filled in after the decision, it hides who was passed '
    "over, so leave it out."
)
INCUMBENT_TIE = kind(
    "incumbent_tie",
    "an incumbent's equal scores straddle the cutoff, and all count as selected",
    'Equal values of "{name}" straddle its cutoff, and all count as selected: {n:,} in place of '
    "{seats:,}.",
)
SCORE_REVERSED = kind(
    "score_reversed",
    "an incumbent's score [seems reversed](../guides/audit-a-committee.md#a-reversed-score)",
    'The score "{name}" seems to run the other way: {why}. If so, the audit has the selected and '
    "the refused mixed up. {remedy}",
)
REPEATED_IDS = kind(
    "repeated_ids",
    "in a file given to `northstar audit`, an id is on several rows, and each counts as an "
    "applicant",
    "In {n:#row}, the id is that of an earlier one. Each counts as an applicant, so the figures "
    "are wrong if they are the same person. Remove the repeats, or name the column of cohorts.",
)
ONE_OUTCOME = kind(
    "one_outcome",
    "an incumbent's outcomes are all alike, so its errors cannot be judged",
    "{state}, so the errors and the AUC cannot be judged.",
)
OUTCOMES_OF_SELECTED = kind(
    "outcomes_of_selected",
    "an incumbent's outcomes are known mostly for one side",
    "{why}. Nobody knows how the refused would have done, so there are no error rates, and the "
    "AUC is that among the selected. Good outcomes there do not show that the refusals were "
    "right.",
)
OUTCOMES_UNEVEN = OUTCOMES_OF_SELECTED.worded(
    "Outcomes are known for {selected:.0%} of the selected and {refused:.0%} of the refused. "
    "The error rates count only those, and may be far from the truth."
)
