"""Warnings about programmes and reserves."""

from northstar.warning_kinds.kind import kind

CHOICES_CLOSED_UP = kind(
    "choices_closed_up",
    "some people's choices had a gap or a repeat",
    "The choices of {n:#applicant} had a gap or named a programme twice. They were numbered anew, "
    "in the same order.",
)

RETIRED_CHOICE = kind(
    "retired_choice",
    "some people chose a programme that is retired",
    "A retired programme was among the choices of {n:#applicant}. It is left out, and their other "
    "choices move up. Whoever has no other is in quarantine.",
)
HIGHER_CHOICE_UNDECIDED = kind(
    "higher_choice_undecided",
    "someone is placed while a higher choice of theirs is in quarantine",
    "The round places {n:#applicant} while a higher choice of theirs is in quarantine. Mending it "
    "can move them, and others too. The view current_placements marks them.",
)
CHOICES_CHANGED = kind(
    "choices_changed",
    "someone's order of choices has changed since the round was finalized",
    "The order of choices has changed for {n:#applicant} since the round was finalized. The "
    "frozen order counts. To give up a choice, record it as withdrawn.",
    about="night",
)
SHARED_FIT = kind(
    "shared_fit",
    "a cohort has too little history for weights of its own",
    "This cohort uses the weights that were fitted on the whole history, since {why}.",
)
RESERVE_BLANK = kind(
    "reserve_blank",
    "for some, it cannot be told whether they belong to a reserve",
    'For {n:#applicant}, a blank leaves open whether they belong to the reserve "{name}". They '
    "compete for the other seats alone.",
)
