"""Every kind of finding, from the most serious. The manual's table is made from these."""

from northstar.findings.finding import Concern, FindingKind

_RATES = (
    "{n_selected:,} of {n:,} {fared} ({rate:.1%}), against {other_selected:,} of "
    "{other_n:,} ({other_rate:.1%}). "
)
_GAP = "{gap:+.1f} points (95% interval {low:+.1f} to {high:+.1f}), beside {raw:+.1f} among all"
_LIMITS = "This cannot see what the features leave out, nor bias that they carry."

LIKE_FOR_LIKE_GAP = FindingKind(
    "like_for_like_gap",
    "clear",
    Concern.SERIOUS,
    "a group is selected at another rate than the largest, among applicants with the same features",
    "Selected {how} often than others with the same features, beyond chance. The gap is "
    + _GAP
    + ". "
    + _LIMITS,
)
POOLED_GAP = FindingKind(
    "pooled_gap",
    "clear",
    Concern.SERIOUS,
    "over all of a file's cohorts, a group's selection rate is lower",
    "A clear gap in selection rates, over all {n_cohorts:,} cohorts. "
    + _RATES
    + "Within cohorts, the ratio is {ratio:.2f}, which is {verdict}. Chance does not explain that "
    "(adjusted p {p}).",
)
RATE_GAP = FindingKind(
    "rate_gap",
    "clear",
    Concern.SERIOUS,
    "a group's selection rate is lower than another's",
    "A clear gap in selection rates. "
    + _RATES
    + "The ratio is {ratio:.2f}, which is {verdict}. Chance does not explain that (adjusted p "
    "{p}).",
)
ERROR_GAP = FindingKind(
    "error_gap",
    "clear",
    Concern.SERIOUS,
    "wrong refusals or wrong selections are commoner in a group",
    "A clear gap in {errors}: {rate:.1%} against {other_rate:.1%}. Chance does not explain that "
    "(adjusted p {p}).",
)
OFFERS_PASS_OVER = FindingKind(
    "offers_pass_over",
    "clear",
    Concern.SERIOUS,
    "someone waits while someone less qualified has an offer",
    "Offers pass over {n:#applicant}, though the ranking does not. Overrides account for "
    "{n_overrides:#pair}, and timing for {n_timing:#pair}.",
)
PASSED_OVER = FindingKind(
    "passed_over",
    "clear",
    Concern.SERIOUS,
    "someone was refused while someone less qualified was selected",
    "{n:,} of {n_all:,} ({share:.1%}) were refused while someone less qualified was selected. "
    "That makes {n_pairs:#pair}. {coverage} Any noisy process does this, and the system may "
    "have had good reasons that these features do not show.",
)
RANKED_BELOW = FindingKind(
    "ranked_below",
    "clear",
    Concern.SERIOUS,
    "someone is scored below someone less qualified",
    "The score puts {n:#applicant} below someone less qualified.",
)
NOTHING_CHECKED = FindingKind(
    "nothing_checked",
    "not_checked",
    Concern.UNKNOWN,
    "all were selected, none was, or nobody has a result",
    "{what}, so nothing could be checked. It takes some who were selected and some who were "
    "refused.",
)
GROUPS_NOT_COMPARED = FindingKind(
    "groups_not_compared",
    "not_checked",
    Concern.UNKNOWN,
    "an attribute has no two groups to compare",
    "No groups could be compared, so their rates could not be checked. {why}",
)
GAP_NOT_TESTED = FindingKind(
    "gap_not_tested",
    "not_checked",
    Concern.UNKNOWN,
    "an earlier release stored the run, with no adjusted p-value",
    "The lowest ratio is {ratio:.2f}, and whether that is chance could not be checked. The release "
    "that stored this did not test it.",
)
GAP_COULD_BE_HIDDEN = FindingKind(
    "gap_could_be_hidden",
    "not_checked",
    Concern.UNKNOWN,
    "those whose group or decision is unknown could hide a ratio under four fifths",
    "No group is under four fifths, but {who} could hide that. The ratio could be as low as "
    "{ratio:.2f}.",
)
PAIRS_NOT_CHECKED = FindingKind(
    "pairs_not_checked",
    "not_checked",
    Concern.UNKNOWN,
    "no refusal can be held against a selection",
    "Whether anyone was passed over could not be checked. {why}",
)
FEW_PAIRS_CHECKED = FindingKind(
    "few_pairs_checked",
    "not_checked",
    Concern.UNKNOWN,
    "nobody was passed over, but many or nearly all pairs could not be judged",
    "As far as that could be checked, nobody was refused in favour of someone less qualified. "
    "That rests on {n_pairs:#pair} with one selected and one refused. {coverage}",
)
NO_DECISION = FindingKind(
    "no_decision",
    "not_checked",
    Concern.UNKNOWN,
    "some applicants are in quarantine",
    "{n:#applicant} got no decision. A bad record is set aside, not refused, until it is mended.",
)
ERRORS_NOT_CHECKED = FindingKind(
    "errors_not_checked",
    "not_checked",
    Concern.UNKNOWN,
    "outcomes are all alike, or unknown for the refused",
    "Its errors could not be checked. That takes good and bad outcomes, and those of the "
    "refused too.",
)
LIKE_FOR_LIKE_NOT_CHECKED = FindingKind(
    "like_for_like_not_checked",
    "not_checked",
    Concern.UNKNOWN,
    "groups overlap too little, or are too small, to be compared like for like",
    "Whether applicants with the same features get the same decisions could not be checked: {why}.",
)
LOW_RATIO = FindingKind(
    "low_ratio",
    "could_be_chance",
    Concern.POSSIBLE,
    "a ratio is under four fifths, but so few people could give that by chance",
    "A ratio of {ratio:.2f} is under four fifths, but it could be chance. " + _RATES.strip(),
)
NOBODY_PASSED_OVER = FindingKind(
    "nobody_passed_over",
    "clear",
    Concern.INFORMATION,
    "in no pair that can be judged was the more qualified passed over",
    "{what} {coverage}",
    is_good=True,
)
NO_CLEAR_GAP = FindingKind(
    "no_clear_gap",
    "could_be_chance",
    Concern.INFORMATION,
    "an attribute's lowest ratio is four fifths or more, and could be chance",
    "The lowest ratio, {ratio:.2f}, is not under four fifths, and the gap could be chance. "
    + _RATES.strip(),
)
NO_CLEAR_LIKE_FOR_LIKE_GAP = FindingKind(
    "no_clear_like_for_like_gap",
    "could_be_chance",
    Concern.INFORMATION,
    "the gap among applicants with the same features could be chance",
    "Among applicants with the same features, the gap could be chance. It is "
    + _GAP
    + ". A true gap anywhere in that interval is not ruled out. "
    + _LIMITS,
)
ERROR_RATES = FindingKind(
    "error_rates",
    "could_be_chance",
    Concern.INFORMATION,
    "how often an incumbent was wrong",
    "It refused {refused:.1%} of those who turned out well, and selected {selected:.1%} of "
    "those who did not.",
)
DECISIONS_FLIPPED = FindingKind(
    "decisions_flipped",
    "clear",
    Concern.INFORMATION,
    "decisions differ from those of the run before",
    "{n:#decision} {verb}. {directions}. Changed inputs: {inputs}.",
)
TREATED_DIFFERENTLY = FindingKind(
    "treated_differently",
    "clear",
    Concern.INFORMATION,
    "an incumbent and Northstar decide differently",
    "It selects {n_theirs:,} whom Northstar does not, and refuses {n_ours:,} whom Northstar "
    "selects.",
)

# Stored findings keep their places, so later kinds come last among those of their concern.
_PASS_RATES = (
    "{n_passed:,} of {n:,} pass it ({rate:.1%}), against {other_passed:,} of {other_n:,} "
    "({other_rate:.1%}). "
)
RULE_GAP = FindingKind(
    "rule_gap",
    "clear",
    Concern.SERIOUS,
    "a group passes a rule of eligibility less often than another",
    "A clear gap in who passes the rule “{rule}”. "
    + _PASS_RATES
    + "The ratio is {ratio:.2f}. Chance does not explain that (adjusted p {p}).",
)
RULE_LOW_RATIO = FindingKind(
    "rule_low_ratio",
    "could_be_chance",
    Concern.POSSIBLE,
    "a ratio of pass rates is under four fifths, but so few people could give that by chance",
    "Under the rule “{rule}”, a ratio of {ratio:.2f} is under four fifths, but it could be chance. "
    + _PASS_RATES.strip(),
)
RULE_NO_CLEAR_GAP = FindingKind(
    "rule_no_clear_gap",
    "could_be_chance",
    Concern.INFORMATION,
    "an attribute's lowest ratio of pass rates is four fifths or more, and could be chance",
    "The widest gap in passing a rule is under “{rule}”, and it could be chance. "
    + _PASS_RATES
    + "The ratio is {ratio:.2f}. That is no all-clear.",
)
BUDGET_PASSES_OVER = FindingKind(
    "budget_passes_over",
    "clear",
    Concern.POSSIBLE,
    "the budget skipped someone, and funded someone less qualified who asked for less",
    "The budget passes over {n:#applicant} for someone less qualified who asked for less. "
    "That makes {n_pairs:#pair}.",
)
NO_HISTORY = FindingKind(
    "no_history",
    "not_checked",
    Concern.BACKGROUND,
    "the policy has no history",
    "There is no history, so nothing that needs one was checked. No weight has a penalty, no "
    "classifier is compared with the ranking, drift is not measured, and no other policy can be "
    "searched for.",
)
NO_GROUPS = FindingKind(
    "no_groups",
    "not_checked",
    Concern.BACKGROUND,
    "the policy names no protected attribute",
    "The policy names no protected attribute, so groups were not checked. Nothing here says "
    "whether a group fares worse, or whether a feature stands in for one.",
)
RESERVES_PASS_OVER = FindingKind(
    "reserves_pass_over",
    "clear",
    Concern.POSSIBLE,
    "someone has no place, while someone less qualified has a reserved seat",
    "Reserved seats pass over {n:#applicant} for someone less qualified. That makes "
    "{n_pairs:#pair}.",
)
RESERVE_COST = FindingKind(
    "reserve_cost",
    "clear",
    Concern.INFORMATION,
    "how many got in only through a reserve, and so how many were displaced",
    "The reserve “{reserve}” let in {n_decisive:#applicant} whom rank alone would not have, and "
    "displaced as many. Members fill {n_filled:,} of its {seats:#seat}.",
)
