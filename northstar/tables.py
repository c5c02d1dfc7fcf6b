"""The result tables: every column, its type, and the comment that BI tools show."""

from dataclasses import dataclass, field
from typing import Any, Literal

from northstar.warning_kinds import codes_about

TEXT, COUNT, NUMBER, FLAG, TIME = "VARCHAR", "BIGINT", "DOUBLE", "BOOLEAN", "TIMESTAMP"
MONEY = "DECIMAL(18,4)"
Column = tuple[str, str, str]

KEYS: tuple[Column, ...] = (
    ("run_id", TEXT, "The run that the row belongs to."),
    ("policy", TEXT, "The policy's name."),
    ("cohort", TEXT, "The cohort's name; 'all' if the policy has no cohort column."),
)
_APPLICANT = ("applicant_id", TEXT, "The applicant's id.")
_FEATURE = ("feature", TEXT, "The feature's name in the policy.")
_METHOD = ("method", TEXT, "Whose decisions, such as northstar, logreg_all or an incumbent.")
_GROUP = (("attribute", TEXT, "The protected attribute."), ("category", TEXT, "The group."))
METHOD_NAMES = {
    "northstar": "Northstar",
    "logreg_all": "Classifier",
    "logreg_ftu": "Blind classifier",
    "historical_decisions": "Past decisions",
}
# Any other method is an incumbent.
OWN_METHODS = (*METHOD_NAMES, "offers", "timing", "overrides", "acceptances", "granted", "revoked")
# These too, in a run that has rules of selection.
RULE_METHODS = (
    "eligibility",
    "budget",
    "offers_budget",
    "reserves",
    "offers_reserves",
    "without_reserves",
)
_SOURCE = ("source", TEXT, "applications, history or events.")
_SOURCE_ROW = (
    "source_row",
    COUNT,
    "The row's position in the source table as it was read, from 1.",
)
_P_ADJUSTED = (
    "p_adjusted",
    NUMBER,
    "As p_value, allowing for all that was looked at; under 0.05 is clear.",
)
_CLEAR_BELOW = (
    "clear_below",
    NUMBER,
    "The highest ratio that would have been clear; NULL if none would.",
)
_REFERENCE = ("reference", TEXT, "The group that it is held against.")
_CHANGED = (
    "changed_inputs",
    TEXT,
    "Which of history, cohort, policy, capacity and version changed; else round or reopening.",
)


@dataclass(frozen=True)
class Carried:
    """The rows that a late run takes over from the run before it: all, but for `unless`."""

    column: str | None = None
    unless: tuple[str, ...] = ()  # the values of `column` whose rows are made anew


@dataclass(frozen=True)
class Seasonal:
    """The rows about offers and events: all, or those with one of the `values` in a `column`.

    They change on nights that rank nobody, so they stand apart from the run's other rows.
    """

    column: str | None = None
    values: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A table of the schema `northstar`. Code reaches one by its constant here, not by name."""

    name: str
    comment: str = field(compare=False, repr=False)
    columns: tuple[Column, ...] = field(compare=False, repr=False)
    # "recent" is the runs that stand, and each cohort's latest other run that did any work.
    # "if_asked" is the same if [publish] has reserves = true, and else an empty table.
    published: Literal["whole", "recent", "if_asked", "never"] = field(
        default="whole", compare=False
    )
    carried: Carried | None = field(default=None, compare=False)
    seasonal: Seasonal | None = field(default=None, compare=False)

    @property
    def is_personal(self) -> bool:
        """Whether a row can be about one applicant."""
        return any(name == "applicant_id" for name, _, _ in self.columns)


TABLES: dict[str, Table] = {}


def _table(name: str, comment: str, *columns: Column, carried: Carried | None, **how: Any) -> Table:
    """Declare a table. It must say what a late run takes over: None if that is nothing."""
    return TABLES.setdefault(name, Table(name, comment, KEYS + columns, carried=carried, **how))


def _estimate(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        (name, NUMBER, meaning),
        (f"{name}_low", NUMBER, "The low end of its 95% interval."),
        (f"{name}_high", NUMBER, "Its high end."),
    )


RUNS = _table(
    "runs",
    "One attempt to score one cohort.",
    ("run_number", COUNT, "The order in which runs were stored; the highest is the latest."),
    ("status", TEXT, "succeeded, unchanged or failed."),
    ("is_what_if", FLAG, "A trial, which is stored but changes no decision."),
    ("is_only_cohort", FLAG, "The flow run was asked for this cohort alone."),
    ("is_held", FLAG, "A gate kept the run from becoming current."),
    ("started_at", TIME, "When the attempt began, in UTC."),
    ("finished_at", TIME, "When it was stored, in UTC."),
    ("scheduled_at", TIME, "When the schedule had it due, in UTC; NULL for a run by hand."),
    ("flow_run_id", TEXT, "The Prefect flow run."),
    ("previous_run_id", TEXT, "The run that was current when this one began."),
    _CHANGED,
    ("n_ranked", COUNT, "N: the applicants who were ranked, which the ineligible are not."),
    ("n_quarantined", COUNT, "Applicants with a bad record, who got none."),
    ("n_selected", COUNT, "Applicants selected."),
    ("n_late", COUNT, "Of those ranked, how many came after the cohort was finalized."),
    ("n_history", COUNT, "Past decisions that the model was fitted on."),
    ("n_history_undecided", COUNT, "History rows left out as they have no decision yet."),
    ("n_history_quarantined", COUNT, "History records left out as bad."),
    ("capacity", TEXT, "The capacity as it was given, such as 'alpha = 0.3'."),
    ("capacity_source", TEXT, "policy, table, or run if it was given for this run alone."),
    ("alpha", NUMBER, "The capacity as a share of the applicants ranked on time."),
    ("seats", COUNT, "The capacity as a number, before the tie rule; NULL for a budget alone."),
    ("cutoff_distance", NUMBER, "Delta, between the last selected and the first refused."),
    ("weights_source", TEXT, "permutation, curves, logistic, equal, given or equal_fallback."),
    ("error", TEXT, "Why the run failed or was held."),
    ("policy_text", TEXT, "The policy file as it was read."),
    ("policy_fingerprint", TEXT, "A hash of the policy's settings, but for capacity and schedule."),
    ("history_fingerprint", TEXT, "A hash of the history's records, in any order."),
    ("cohort_fingerprint", TEXT, "A hash of the cohort's records, in any order."),
    ("versions", TEXT, "The versions of Northstar and of the libraries that it computed with."),
    ("frozen_run_id", TEXT, "For a late run, the ranking that it adds to; else NULL."),
    ("n_late_selected", COUNT, "Of those selected, how many came late."),
    ("n_events", COUNT, "Rows of the events table that this run applied."),
    ("n_offers", COUNT, "Offers that this run made."),
    ("season_fingerprint", TEXT, "A hash of all that the offers depend on, but for the time."),
    ("capacity_key", TEXT, "The capacity as JSON, by which runs are compared."),
    ("usual_capacity_key", TEXT, "The same for the capacity that the policy or its table gave."),
    ("n_ineligible", COUNT, "Applicants who failed a rule; NULL if the policy has no rule."),
    ("n_history_ineligible", COUNT, "Past decisions left out, as they fail one of today's rules."),
    ("budget", MONEY, "The money that there was to give out, if there was a budget."),
    ("over_budget", TEXT, "stop or skip: what happens at someone who does not fit the budget."),
    ("spent", MONEY, "What those selected on time ask for in all."),
    ("budget_left", MONEY, "budget, less spent."),
    ("reserve_rule", TEXT, "With reserves, minimum or after_open; none in a trial without them."),
    ("n_elsewhere", COUNT, "In a round, those ranked who got a higher choice; else NULL."),
    carried=None,
)
WEIGHTS = _table(
    "weights",
    "One feature of the fitted model.",
    _FEATURE,
    ("position", COUNT, "The feature's place in the policy, from 1."),
    ("direction", TEXT, "up if higher is better, else down."),
    ("is_inferred", FLAG, "The direction was inferred from the history."),
    ("scale_min", NUMBER, "The low end of the scale; levels count from 0, the worst."),
    ("scale_max", NUMBER, "The high end of the scale."),
    ("fill_value", NUMBER, "What stands in for a missing value; NULL if that is quarantined."),
    ("omega", NUMBER, "The weight before the penalty. The weights sum to 1."),
    ("omega_std", NUMBER, "Its standard deviation over the weight draws."),
    ("rho", NUMBER, "The largest association with a protected attribute; squared, if so set."),
    ("rho_attribute", TEXT, "The attribute that gave it."),
    ("psi", NUMBER, "The weight in the distance: omega * (1 - rho), or omega with no penalty."),
    carried=Carried(),
)
WEIGHT_DRAWS = _table(
    "weight_draws",
    "One feature's weight in one repeat of the estimate.",
    ("draw", COUNT, "The repeat, from 1."),
    _FEATURE,
    ("omega", NUMBER, "The weight in this repeat. A negative one counts as 0."),
    carried=Carried(),
)
CURVES = _table(
    "curves",
    "One point of a feature's curve. A feature with none runs straight along its scale.",
    _FEATURE,
    ("point", COUNT, "Its place on the curve, from 1, the worst."),
    ("value", NUMBER, "The feature's value; for a level, its place from 0, the worst."),
    ("level", TEXT, "The level, for a feature that has levels."),
    ("z", NUMBER, "What that value scores, from 0 to 1. Between points, the curve is straight."),
    carried=Carried(),
)
DECISIONS = _table(
    "decisions",
    "One ranked applicant.",
    _APPLICANT,
    ("rank", COUNT, "1 is the best. There are no repeats, and no gaps but for erasures."),
    ("distance", NUMBER, "The distance to the ideal applicant; lower is better."),
    ("is_selected", FLAG, "The decision."),
    ("is_tied_at_cutoff", FLAG, "The tie rule decided, as others at the cutoff were equal."),
    ("is_late", FLAG, "Judged by the frozen model, after the cohort was finalized."),
    ("selection_stability", NUMBER, "The share of weight draws that agree; NULL if late."),
    published="recent",
    carried=None,
)
FEATURE_VALUES = _table(
    "feature_values",
    "One feature of one ranked applicant.",
    _APPLICANT,
    _FEATURE,
    ("value", NUMBER, "The value that was scored; for a level, its place from 0, the worst."),
    ("level", TEXT, "The level, for a feature that has levels."),
    ("is_imputed", FLAG, "The record had no value, so the policy's rule gave one."),
    ("contribution", NUMBER, "The feature's share of the distance. An applicant's sum to it."),
    published="recent",
    carried=Carried(),
)
REASONS = _table(
    "reasons",
    "One of up to four principal reasons for a refusal.",
    _APPLICANT,
    ("reason_rank", COUNT, "1 is the weightiest."),
    _FEATURE,
    ("excess", NUMBER, "How much more it adds to the distance than for those just selected."),
    published="recent",
    carried=Carried(),
)
LEAST_CHANGES = _table(
    "least_changes",
    "The least change in one feature with which a refused applicant would have been selected.",
    _APPLICANT,
    ("feature", TEXT, "The feature; NULL if no change in one is enough."),
    ("value_needed", NUMBER, "The value that would have been enough."),
    ("level_needed", TEXT, "The same as a level, for a feature that has levels."),
    ("step", NUMBER, "The unit that the feature's values come in."),
    ("target_distance", NUMBER, "The largest distance that is sure of a place; NULL in format 1."),
    published="recent",
    carried=Carried(),
)
INELIGIBLE = _table(
    "ineligible",
    "One applicant who failed a rule of eligibility, and was refused without being ranked.",
    _APPLICANT,
    ("rule", TEXT, "The first rule that they fail, in the policy's order."),
    ("reason", TEXT, "That rule's reason."),
    ("is_late", FLAG, "They came after the cohort was finalized."),
    published="recent",
    carried=Carried(),
)
RULE_VALUES = _table(
    "rule_values",
    "One ranked applicant, under a policy that has a budget or tie-breaks.",
    _APPLICANT,
    ("cost", MONEY, "What they ask for."),
    ("money_left", MONEY, "What was left at their turn; NULL if that never came."),
    ("tie_breaks", "DOUBLE[]", "A sort key for each tie-break. Lower goes first; a blank is inf."),
    ("decided_by", TEXT, "The tie-break that set them apart from an equal who fared otherwise."),
    published="recent",
    carried=None,
)
RULE_INPUTS = _table(
    "rule_inputs",
    "What the rules of eligibility read of one applicant, for `verify`. It is not published.",
    _APPLICANT,
    ("inputs", TEXT, "The values as JSON, but for protected ones."),
    ("types", TEXT, "Their types, as JSON."),
    published="never",
    carried=None,
)
ELIGIBILITY_AUDIT = _table(
    "eligibility_audit",
    "Whom one rule of eligibility removes from one group, or from the attribute 'everyone'.",
    ("rule", TEXT, "The rule's name."),
    ("position", COUNT, "Its place in the policy, from 1."),
    ("reason", TEXT, "Its reason."),
    *_GROUP,
    ("n", COUNT, "The group's applicants who passed the rules before it."),
    ("n_removed", COUNT, "Those who fail it."),
    ("pass_rate", NUMBER, "The share who pass it."),
    ("impact_ratio", NUMBER, "That rate over the highest among groups of 2% or more."),
    _P_ADJUSTED,
    _CLEAR_BELOW,
    ("is_reference", FLAG, "It has that highest rate."),
    carried=Carried(),
)
CHOICES = _table(
    "choices",
    "One application to a programme of a round, ranked or ineligible.",
    _APPLICANT,
    ("preference", COUNT, "Its place among the person's choices; 1 is the first."),
    ("is_placed_elsewhere", FLAG, "The matching gave them a higher choice."),
    published="recent",
    carried=Carried(),
)
RESERVE_MEMBERS = _table(
    "reserve_members",
    "One ranked applicant in one reserve. It is published only if the policy asks.",
    _APPLICANT,
    ("reserve", TEXT, "The reserve's name."),
    ("is_decisive", FLAG, "They hold one of its seats, and their rank alone would not have done."),
    published="if_asked",
    carried=Carried(),
)
RESERVE_AUDIT = _table(
    "reserve_audit",
    "What one reserve did, among those who came on time.",
    ("reserve", TEXT, "Its name."),
    ("basis", TEXT, "What the policy says that it rests on."),
    ("seats", COUNT, "Its seats."),
    ("n_members", COUNT, "The ranked applicants who belong to it."),
    ("n_blank", COUNT, "Those of whom that could not be told. They compete for open seats."),
    ("n_filled", COUNT, "Its seats that members hold. The rest became open."),
    ("n_decisive", COUNT, "Those who got in only through it. Each displaced one other applicant."),
    carried=Carried(),
)
# Who changed is short, and is what one looks back for, so it is published for every run.
DECISION_CHANGES = _table(
    "decision_changes",
    "One applicant whose outcome differs from the run that was current before.",
    _APPLICANT,
    ("change", TEXT, "entered, left or flipped."),
    ("was_selected", FLAG, "The earlier decision; NULL for one who entered."),
    ("is_selected", FLAG, "The new decision; NULL for one who left."),
    ("previous_rank", COUNT, "The earlier rank."),
    ("rank", COUNT, "The new rank."),
    _CHANGED,
    carried=None,
)
UNFAIRNESS_AUDIT = _table(
    "unfairness_audit",
    "How often one method passed someone over for a less qualified applicant.",
    _METHOD,
    ("basis", TEXT, "ranking: ranked lower. decision: refused while the other was selected."),
    ("n", COUNT, "The applicants compared."),
    ("n_unfair", COUNT, "Those passed over at least once."),
    ("share_s", NUMBER, "S: n_unfair / n."),
    ("pairs_t", COUNT, "T: the number of such pairs."),
    ("share_comparable", NUMBER, "The share of all pairs in which one is more qualified."),
    ("pairs_comparable", COUNT, "Their number; NULL if the share is from a sample of the cohort."),
    ("pairs_split", COUNT, "For an incumbent, those of them with one selected and one refused."),
    carried=Carried(),
    seasonal=Seasonal(
        "method", ("offers", "timing", "overrides", "offers_budget", "offers_reserves")
    ),
)
GROUP_AUDIT = _table(
    "group_audit",
    "How one group fared under one method.",
    _METHOD,
    ("attribute", TEXT, "The protected attribute, or two joined by a multiplication sign."),
    ("category", TEXT, "The group."),
    ("is_intersection", FLAG, "The group is defined by two attributes."),
    ("is_unknown", FLAG, "The group of those who lack a value."),
    ("is_small", FLAG, "Under 30 applicants, or under 2% of those with a value."),
    ("is_reference", FLAG, "It has the highest rate among groups of 2% or more."),
    ("n", COUNT, "Ranked applicants in the group."),
    ("n_selected", COUNT, "Those selected."),
    ("n_quarantined", COUNT, "Further applicants in the group, who were quarantined."),
    ("selection_rate", NUMBER, "n_selected / n."),
    ("rate_low", NUMBER, "The low end of the rate's 95% Wilson interval."),
    ("rate_high", NUMBER, "Its high end."),
    ("impact_ratio", NUMBER, "The rate over the reference group's rate."),
    ("ratio_note", TEXT, "Why impact_ratio is NULL."),
    ("is_below_four_fifths", FLAG, "The impact ratio is under 0.8, in exact arithmetic."),
    ("p_value", NUMBER, "Fisher's exact test against the reference group, two-sided."),
    ("shortfall", COUNT, "How many more it takes to reach the reference group's rate."),
    ("scoring_rate", NUMBER, "The share who score better than the cohort's median."),
    ("rank_exposure", NUMBER, "Mean 1 / log2(1 + rank), over the cohort's; NULL if n is under 5."),
    ("scoring_ratio", NUMBER, "scoring_rate over the highest among groups of 2% or more."),
    ("ratio_min", NUMBER, "The least that impact_ratio could be, whoever the unknowns are."),
    ("ratio_max", NUMBER, "The most. Both are NULL with no unknowns, and for intersections."),
    _P_ADJUSTED,
    _CLEAR_BELOW,
    carried=Carried(),
    seasonal=Seasonal("method", ("offers", "acceptances", "granted", "revoked")),
)
ROUND_AUDIT = _table(
    "round_audit",
    "How one group's people fared in a whole round. The first programme's run holds the rows.",
    ("method", TEXT, "placed, or first_choice: whom n_selected counts."),
    *(
        each
        for each in GROUP_AUDIT.columns[len(KEYS) + 1 :]
        if not each[0].startswith(("scoring", "rank"))
    ),
    carried=Carried(),
)
LIKE_FOR_LIKE = _table(
    "like_for_like",
    "One group against the attribute's largest, among applicants with the same features.",
    ("method", TEXT, "historical_decisions, or an incumbent."),
    *_GROUP,
    ("raw_gap", NUMBER, "The group's selection rate, less that of the largest group."),
    *_estimate("gap", "The same among applicants with the same features; NULL if note says why."),
    _REFERENCE,
    ("n", COUNT, "The group's applicants that gap rests on; a large group is sampled."),
    ("p_value", NUMBER, "The test of gap against 0, two-sided, for this group alone."),
    ("note", TEXT, "Why gap is NULL."),
    carried=Carried(),
)

FINDINGS = _table(
    "findings",
    "One thing that a reader should take from the audit. Sort by concern, and then by place.",
    _METHOD,
    ("code", TEXT, "A stable name for the kind of finding."),
    ("attribute", TEXT, "The protected attribute; NULL if it is not about groups."),
    ("category", TEXT, "The group, if it is about one."),
    ("evidence", TEXT, "clear, could_be_chance or not_checked."),
    ("text", TEXT, "The finding in words. It names no group and no applicant."),
    ("compared_with", TEXT, "The group that this one is held against."),
    ("concern", COUNT, "1 is serious, 2 not checked, 3 possible, 4 information, 5 background."),
    ("place", COUNT, "The order among findings of equal concern."),
    carried=None,
    seasonal=Seasonal("method", ("offers",)),
)

GROUP_DISTANCES = _table(
    "group_distances",
    "What one feature adds to the distances in one group of five or more, among those on time.",
    *_GROUP,
    _FEATURE,
    ("mean_contribution", NUMBER, "The mean. A group's sum to its mean distance."),
    carried=Carried(),
)
CAPACITY_CURVE = _table(
    "capacity_curve",
    "What one method would do at one capacity, with ties going by lottery.",
    ("method", TEXT, "northstar, logreg_all or logreg_ftu."),
    ("alpha", NUMBER, "The capacity, from 0.05 to 0.95."),
    ("n_selected", COUNT, "The applicants it selects."),
    ("cutoff_distance", NUMBER, "Delta at this capacity; NULL for a baseline."),
    ("n_unfair", COUNT, "Those refused while someone less qualified is selected."),
    ("share_s", NUMBER, "S by decision."),
    ("lowest_impact_ratio", NUMBER, "Among single attributes' known groups of 2% or more."),
    carried=Carried(),
)
GROUP_PAIRS = _table(
    "group_pairs",
    "The pairs in which someone of one group is more qualified than someone of another.",
    _METHOD,
    *_GROUP,
    ("other_category", TEXT, "The group of the less qualified. Each pair of groups has both ways."),
    ("pairs_comparable", COUNT, "All such pairs."),
    ("pairs_t", COUNT, "Those in which the more qualified was refused and the other selected."),
    ("share_unfair", NUMBER, "pairs_t / pairs_comparable."),
    carried=Carried(),
)
TIER_AUDIT = _table(
    "tier_audit",
    "How many of one group an incumbent put into one of its tiers.",
    _METHOD,
    ("tier", TEXT, "A value of its score or decision, if that has from 3 to 10."),
    *_GROUP,
    ("n", COUNT, "Applicants in the group."),
    ("n_in_tier", COUNT, "Those in the tier."),
    ("tier_rate", NUMBER, "n_in_tier / n."),
    ("impact_ratio", NUMBER, "The rate over the highest among groups of 2% or more."),
    carried=Carried(),
)
OUTCOME_AUDIT = _table(
    "outcome_audit",
    "How well an incumbent foresaw a later outcome in one group, or in the attribute 'everyone'.",
    _METHOD,
    *_GROUP,
    ("n", COUNT, "Applicants in the group, with or without a known outcome."),
    ("n_good", COUNT, "Those whose outcome was favourable."),
    ("n_good_refused", COUNT, "Of those, the refused."),
    ("n_bad", COUNT, "Those whose outcome was not."),
    ("n_bad_selected", COUNT, "Of those, the selected."),
    *_estimate(
        "false_refusal_rate", "n_good_refused / n_good; NULL if the refused have no outcomes."
    ),
    *_estimate("false_selection_rate", "n_bad_selected / n_bad; NULL likewise."),
    *_estimate("success_rate", "The share of favourable outcomes among the selected who have one."),
    *_estimate(
        "auc", "How often the score puts a favourable outcome above another; needs a score."
    ),
    ("false_refusal_reference", TEXT, "The group with the fewest wrong refusals."),
    ("false_refusal_p_adjusted", NUMBER, "The test against that group, allowing for all groups."),
    ("false_selection_reference", TEXT, "The group with the fewest wrong selections."),
    ("false_selection_p_adjusted", NUMBER, "The test against that group, allowing for all groups."),
    carried=Carried(),
)
PASSED_OVER = _table(
    "passed_over",
    "One applicant whom an incumbent refused, while it selected someone less qualified.",
    _METHOD,
    _APPLICANT,
    _SOURCE_ROW,
    ("n_pairs", COUNT, "How many less qualified applicants it selected."),
    ("other_id", TEXT, "The clearest example: the one who is lowest over all features."),
    ("other_row", COUNT, "That one's position in the source."),
    ("better_on", TEXT, "The features on which the applicant is better; on the rest, equal."),
    published="recent",
    carried=Carried(),
)
DISAGREEMENTS = _table(
    "disagreements",
    "One applicant whom an incumbent and Northstar treat differently.",
    _METHOD,
    _APPLICANT,
    ("is_selected", FLAG, "Northstar's decision. The incumbent's is the opposite."),
    published="recent",
    carried=Carried(),
)
DRIFT = _table(
    "drift",
    "How one feature in the cohort differs from the history.",
    _FEATURE,
    ("stability_index", NUMBER, "The population stability index over the history's deciles."),
    ("rho", NUMBER, "The penalty as fitted on the history."),
    ("rho_cohort", NUMBER, "The same measure within the cohort."),
    ("rho_cohort_attribute", TEXT, "The attribute that gave it."),
    ("share_capped", NUMBER, "The share of values outside the scale."),
    ("omega_change", NUMBER, "Omega, less its value in the run that was current before."),
    carried=Carried(),
)
HISTORY_LABELS = _table(
    "history_labels",
    "One past decision, beside the one that the method would have made.",
    ("applicant_id", TEXT, "The id, if the history has one."),
    _SOURCE_ROW,
    ("past_cohort", TEXT, "The cohort, if the history has one."),
    ("distance", NUMBER, "The distance to the ideal applicant."),
    ("was_selected", FLAG, "The recorded decision."),
    ("is_selected", FLAG, "The new label. Each past cohort keeps its number selected."),
    published="recent",
    carried=Carried(),
)
QUARANTINE = _table(
    "quarantine",
    "One fault of one record. The record gets no decision; it is not refused.",
    _SOURCE,
    ("applicant_id", TEXT, "The id, if the record has one."),
    _SOURCE_ROW,
    ("column_name", TEXT, "The column or feature at fault."),
    ("reason", TEXT, "What is wrong with it."),
    ("expectation", TEXT, "The type of the expectation that it failed, if that is known."),
    ("has_no_cohort", FLAG, "The application names no cohort, so it is listed under each."),
    ("preference", COUNT, "In a round, the application's place among the person's choices."),
    published="recent",
    carried=Carried("source", unless=("applications",)),
    seasonal=Seasonal("source", ("events",)),
)
VALIDATION_RESULTS = _table(
    "validation_results",
    "One expectation, checked by Great Expectations.",
    _SOURCE,
    ("expectation", TEXT, "Its type."),
    ("column_name", TEXT, "Its column; NULL if it is about the table."),
    ("problem", TEXT, "What is wrong; NULL if the expectation was met."),
    ("is_success", FLAG, "It was met."),
    ("n_unexpected", COUNT, "The rows that did not meet it; NULL if it is not about rows."),
    carried=Carried("source", unless=("applications",)),
    seasonal=Seasonal("source", ("events",)),
)
WARNINGS = _table(
    "warnings",
    "Something about a run that a person should look at.",
    ("code", TEXT, "A stable name for the kind of warning."),
    ("message", TEXT, "The warning."),
    carried=Carried("code", unless=codes_about("night")),
    seasonal=Seasonal("code", codes_about("season")),
)
ERASURES = _table(
    "erasures",
    "One person erased from one run. Nothing here says who.",
    ("erased_at", TIME, "When, in UTC."),
    ("rank", COUNT, "The rank left vacant; NULL if the person had none in this run."),
    ("was_selected", FLAG, "The decision that the run's totals still count."),
    carried=None,
)
RECORD_CHANGES = _table(
    "record_changes",
    "One feature of a decided applicant whose record has changed since it was frozen.",
    _APPLICANT,
    ("feature", TEXT, "The feature; or (cost), (failed rule) or a column marked (tie-break)."),
    ("frozen_value", NUMBER, "The value that was scored; for a level, its place from 0."),
    ("present_value", NUMBER, "The value in the table now; NULL if it is blank or unreadable."),
    ("counted_value", NUMBER, "The value that counts: the frozen one, or that of a correction."),
    published="recent",
    seasonal=Seasonal(),
    carried=None,
)
RESERVE_CHANGES = _table(
    "reserve_changes",
    "The same for who belongs to a reserve. It is published only if the policy asks.",
    *RECORD_CHANGES.columns[len(KEYS) :],
    published="if_asked",
    seasonal=Seasonal(),
    carried=None,
)
CORRECTIONS = _table(
    "corrections",
    "One applicant whose corrected record counts for the wait list. `decisions` stays as told.",
    _APPLICANT,
    ("distance", NUMBER, "The corrected record's distance, by the frozen model."),
    ("place", NUMBER, "Where it belongs among the ranks: 7.5 is between 7 and 8."),
    ("reasons", "VARCHAR[]", "The features on which it falls furthest behind, weightiest first."),
    ("needs_review", FLAG, "They have a live offer, and someone who is waiting now ranks higher."),
    ("rule", TEXT, "The rule of eligibility that the corrected record fails, if it fails one."),
    ("reason", TEXT, "That rule's reason."),
    published="recent",
    seasonal=Seasonal(),
    carried=None,
)
OVERRIDES = _table(
    "overrides",
    "One place that a person gave or took, with one of up to 20 pairs that this makes unfair.",
    _APPLICANT,
    ("event", TEXT, "granted or revoked."),
    ("n_pairs", COUNT, "All its unfair pairs."),
    ("other_id", TEXT, "Someone more qualified who waits, or less qualified with a live offer."),
    published="recent",
    seasonal=Seasonal(),
    carried=None,
)
HELD_OFFERS = _table(
    "held_offers",
    "One applicant for whom a step that cannot be undone waits, since an event is set aside.",
    _APPLICANT,
    ("step", TEXT, "expiry: their offer is overdue. offer: they are next. seat: one is kept free."),
    published="recent",
    seasonal=Seasonal(),
    carried=None,
)

OFFER_TOTALS = _table(
    "offer_totals",
    "How many of a cohort have one status of `current_offers`.",
    ("status", TEXT, "offered, accepted, waiting, declined, expired, withdrawn or revoked."),
    ("n", COUNT, "Those who have it."),
    ("n_overrides", COUNT, "Of those, how many had their place granted or revoked by a person."),
    ("seats", COUNT, "The cohort's seats, under today's policy."),
    ("budget", MONEY, "Its budget, under today's policy."),
    ("budget_left", MONEY, "That budget, less what all live offers were made for."),
    seasonal=Seasonal(),
    carried=None,
)
SHARED_VALUES = _table(
    "shared_values",
    "One applicant whose feature values an earlier run has stored already. It is not published.",
    ("rank", COUNT, "The applicant's rank in this run."),
    ("values_run_id", TEXT, "That run."),
    published="never",
    carried=None,
)
SHARED_ROWS = _table(
    "shared_rows",
    "One stretch of an earlier run's rows that a late run has too. It is not published.",
    ("earlier_run_id", TEXT, "The run that stored them."),
    ("from_rank", COUNT, "The stored rank at which the stretch begins; the first begins at 0."),
    ("shift", COUNT, "What is added to those ranks, to make room for later applicants."),
    published="never",
    carried=None,
)

FITS = _table(
    "fits",
    "All that a run learnt from the history, for later runs to reuse. It is not published.",
    ("fit", TEXT, "As JSON, for the same version of Northstar alone."),
    published="never",
    carried=None,
)
# The tables whose rows belong to one run.
DETAILS = tuple(table for table in TABLES.values() if table != RUNS)

COHORT_EVENTS = _table(
    "cohort_events",
    "The ledger: one thing that happened. run_id is the run that it concerns or came in, if any.",
    ("event_number", COUNT, "The order in which events were stored; the highest is the latest."),
    ("applicant_id", TEXT, "The applicant, for an event about one; NULL after an erasure."),
    ("event", TEXT, "What happened, such as decided, finalized or retired."),
    ("occurred_at", TIME, "When, in UTC."),
    ("actor", TEXT, "Who did it: a user's login, or northstar for the job."),
    ("reason", TEXT, "Why, if a reason was given; for an export of letters, their folder."),
    ("rank", COUNT, "For an offer, the applicant's rank when it was made."),
    ("reply_days", NUMBER, "For an offer, the days from occurred_at until it expires, if it does."),
    ("source_key", TEXT, "For a row of the events table, a hash by which it is applied once."),
    ("cost", MONEY, "For an offer under a budget, the amount that it was made for."),
    carried=None,
)
ALTERNATIVES = _table(
    "alternatives",
    "One policy that a search tried. run_id names the search, and cohort is NULL.",
    ("searched_at", TIME, "When the search ended, in UTC."),
    ("alpha", NUMBER, "The share that was selected."),
    ("tolerance", NUMBER, "The AUC that could be given up."),
    ("n_history", COUNT, "The past decisions that were searched and judged on."),
    ("candidate", COUNT, "0 is the present policy; later ones give up more agreement."),
    ("verdict", TEXT, "present, best, confirmed, or why it is not confirmed."),
    *_estimate("auc", "Agreement with past decisions on held-out rows."),
    *_estimate("auc_change", "auc, less the present policy's on the same rows."),
    ("lowest_impact_ratio", NUMBER, "On held-out rows, over capacities close to alpha."),
    ("ratio_low", NUMBER, "The low end of its 95% interval."),
    ("ratio_high", NUMBER, "Its high end."),
    ("ratio_gain", NUMBER, "lowest_impact_ratio, less the present policy's on the same rows."),
    ("ratio_gain_low", NUMBER, "The low end of a paired interval that allows for all candidates."),
    ("ratio_gain_high", NUMBER, "Its high end."),
    ("share_changed", NUMBER, "The share of held-out decisions that differ from the present."),
    ("policy_text", TEXT, "The candidate as a policy file."),
    carried=None,
)
STORED_VALUES = _table(
    "stored_feature_values",
    "One applicant's rows of feature_values, which is a view of this. Runs may share them.",
    _APPLICANT,
    *(
        (name, f"{kind}[]", "As in feature_values, with an entry for each feature.")
        for name, kind, _ in FEATURE_VALUES.columns[len(KEYS) + 1 :]
    ),
    published="never",
    carried=None,
)
FORGOTTEN = _table(
    "forgotten",
    "One erased person, whom runs leave out of a cohort. It is not published. run_id is NULL.",
    ("id_hash", "UBIGINT", "A hash of the id, by which a record left in the source is known."),
    published="never",
    carried=None,
)
EVENT_CLAIMS = _table(
    "event_claims",
    "One event that `record` or `load` took in for this policy. It is not published.",
    _APPLICANT,
    ("events_table", TEXT, "The events table that it went into."),
    ("source_key", TEXT, "The hash by which its row is known, as in the ledger."),
    published="never",
    carried=None,
)

# Only `northstar audit` has this one, as a file.
POOLED_AUDIT = Table(
    "pooled_audit",
    "How one group fared over all of a file's cohorts. cohort is NULL.",
    (
        *KEYS,
        _METHOD,
        *_GROUP,
        _REFERENCE,
        ("n", COUNT, "Applicants in the group."),
        ("n_selected", COUNT, "Those selected."),
        ("n_reference", COUNT, "Applicants in the reference group."),
        ("n_reference_selected", COUNT, "Those selected."),
        ("impact_ratio", NUMBER, "Mantel and Haenszel's ratio of the two rates, within cohorts."),
        _P_ADJUSTED,
        _CLEAR_BELOW,
        ("note", TEXT, "Why impact_ratio is NULL."),
    ),
)

# A late run stores only the rows that it adds to these. See warehouse/shared_rows.py.
SHARED = (
    DECISIONS,
    REASONS,
    LEAST_CHANGES,
    HISTORY_LABELS,
    PASSED_OVER,
    DISAGREEMENTS,
    INELIGIBLE,
    RULE_VALUES,
    RULE_INPUTS,
    CHOICES,
    RESERVE_MEMBERS,
)
RESULTS = tuple(table for table in DETAILS if table.published != "never")  # the rest serve the job
PUBLISHED = tuple(table for table in TABLES.values() if table.published != "never")
