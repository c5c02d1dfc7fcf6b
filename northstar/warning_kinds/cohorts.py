"""Warnings about cohorts and their capacity."""

from northstar.warning_kinds.kind import kind

TIE_AT_CUTOFF = kind(
    "tie_at_cutoff",
    "the tie rule decided",
    '{n:,} applicants tie at the cutoff. By ties = "{ties}", the run selects {n_selected:,}.',
)
MORE_SEATS_THAN_APPLICANTS = kind(
    "more_seats_than_applicants",
    "everyone is selected",
    "{seats:#seat} for {n:#applicant}: all are selected.",
)
ONE_RUN_CAPACITY = kind(
    "one_run_capacity",
    "the capacity was given for this run alone",
    "The capacity {capacity} was given for this run alone. It holds until the next run, which "
    "goes back to the policy's. To keep it, put it in the policy.",
    about="night",
)
UNUSED_CAPACITY = kind(
    "unused_capacity",
    "the policy names a cohort that has no applications",
    'The policy gives a capacity to "{cohort}", but no application is in that cohort.{hint}',
)
NO_COHORT = kind(
    "no_cohort",
    "some applications name no cohort",
    '{n:#application} with no "{column}" cannot be ranked. They are listed in the quarantine of '
    "every cohort.",
    about="night",
)
NO_PROGRAMME = NO_COHORT.worded(
    "In quarantine for naming no programme of this round: {n:#application}. Mend the name, give "
    "it an alias, or give that programme seats."
)
RETIRED_COHORT = kind(
    "retired_cohort",
    "some applications name a retired cohort, and get no decision",
    'The cohort "{cohort}" is retired, which leaves {n:#application} with no decision. Mend or '
    "delete them, or use `northstar retire --undo`.",
    about="night",
)
FORGOTTEN_IN_SOURCE = kind(
    "forgotten_in_source",
    "the table still has records of people who were erased; they are left out",
    "Left out: {n:#record} with the id of someone who was erased. `northstar forget` deletes "
    "such a record with --from-source, and takes it as a new application with --allow-again.",
    about="night",
)
ERASED_ELSEWHERE = kind(
    "erased_elsewhere",
    "a new record has an id that was erased from another cohort; it is taken for someone else's",
    "Taken for other people: {n:#new record} with an id that was erased from another cohort. If "
    "you have moved an erased person's record, `northstar forget` them again.",
    about="night",
)
TINY_COHORT = kind(
    "tiny_cohort",
    "a cohort has under five applicants, and may be a typing error",
    '{n:#cohort} with under {size} applicants, such as "{cohort}", will be ranked apart. Check '
    "that the name is not a typing error.",
)
ID_IN_SEVERAL_COHORTS = kind(
    "id_in_several_cohorts",
    "an id is ranked in more than one cohort",
    "{n:#id} in more than one cohort will be ranked in each, and may be selected in several. "
    "If each person may have only one place, give [source] a preference.",
)
IDS_DIFFER_IN_CASE = kind(
    "ids_differ_in_case",
    "two ids differ only in case, and are no e-mail addresses",
    '{n:#id} in table "{table}" can be told from another by case alone, as a7 from A7, and each '
    "counts as a person. If they are one, give them one spelling, or they may take two places.",
)
COHORT_IS_FINAL = kind(
    "cohort_is_final",
    "force or a capacity was given, and a final cohort ignored it",
    'The cohort "{cohort}" is final, so its decisions stay as they are.',
)
LATE_APPLICANTS = kind(
    "late_applicants",
    "some were judged by a frozen cutoff",
    "{n:#late applicant}, judged by the frozen cutoff: {n_selected:,} selected, who {fate}. The "
    "{uncovered} late applicants out. A new round needs a cohort, or a policy name, of its own.",
    about="night",
)
LATE_IN_QUEUE = LATE_APPLICANTS.worded(
    "{n:#late applicant} joined the wait list, at the rank that the frozen model gives. Only the "
    "audit of the offers counts them. A new round needs a policy name of its own."
)
UNREVIEWED_POLICY = kind(
    "unreviewed_policy",
    "the policy still has guesses that `init` marked REVIEW",
    "{file} still has {n:#line} marked REVIEW. Each is a guess that can decide who is selected. "
    "Check it, and then delete its mark, which changes no decision.",
    about="night",
)


RULE_FOR_NO_COHORT = kind(
    "rule_for_no_cohort",
    "a rule names a cohort that has no applications",
    'The rule "{rule}" is for the cohort "{cohort}", but no application is in that cohort.{hint}',
)
