"""Every cause of a result. `current_results` gives an application the first one that applies."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    """The codes of the column `cause`. They are released, so none may be renamed."""

    GRANTED = "granted"
    RESERVE = "reserve"
    LATER_OFFER = "later_offer"
    FIRST_DECISION = "first_decision"
    FAILED_RULE = "failed_rule"
    HIGHER_CHOICE = "higher_choice"
    BAD_RECORD = "bad_record"
    DECLINED = "declined"
    EXPIRED = "expired"
    GAVE_UP_HIGHER = "gave_up_higher"
    WITHDREW = "withdrew"
    REVOKED = "revoked"
    CORRECTED = "corrected"
    LOST_HIGHER = "lost_higher"
    LATE = "late"
    CROWDED_OUT = "crowded_out"
    OVER_BUDGET = "over_budget"
    LOST_TIE = "lost_tie"
    LOST_TIE_BREAK = "lost_tie_break"
    RAN_OUT = "ran_out"
    BELOW_CUTOFF = "below_cutoff"


@dataclass(frozen=True)
class Ground:
    """When a cause applies. `when` and `reason` are SQL on the facts of `results_view.answers`."""

    cause: Cause
    when: str
    reason: str
    meaning: str


_WAITS = "'Is on the wait list.'"
# By result, and in the order in which they are tried.
GROUNDS: dict[str, tuple[Ground, ...]] = {
    "selected": (
        Ground(
            Cause.GRANTED,
            "is_override",
            "'The place was granted, whatever the ranking.'",
            "A person granted the place.",
        ),
        Ground(
            Cause.RESERVE,
            "reserve IS NOT NULL",
            "concat('Selected through the reserve ', reserve, '.')",
            "Only a reserve got them in. Unless `[publish]` has `reserves = true`, exports and the "
            "published copy say `first_decision`.",
        ),
        Ground(
            Cause.LATER_OFFER,
            "is_selected IS NOT true",
            "'Was offered a place after the first decision.'",
            "They got an offer from the wait list.",
        ),
        Ground(Cause.FIRST_DECISION, "true", "NULL", "The first ranking of them selected them."),
    ),
    "ineligible": (
        Ground(Cause.FAILED_RULE, "true", "rule_reason", "They fail the rule in `rule`."),
    ),
    "placed_elsewhere": (
        Ground(
            Cause.HIGHER_CHOICE,
            "true",
            "'Has a place in another programme.'",
            "They have a place in another programme of the round.",
        ),
    ),
    "undecided": (
        Ground(Cause.BAD_RECORD, "true", "concat(faults, '.')", "The record is in quarantine."),
    ),
    "refused": (
        Ground(Cause.DECLINED, "status = 'declined'", "'Declined the offer.'", "They declined."),
        Ground(
            Cause.EXPIRED,
            "status = 'expired'",
            "'Let the offer expire.'",
            "They did not answer in time.",
        ),
        Ground(
            Cause.GAVE_UP_HIGHER,
            "status = 'withdrawn' AND is_withdrawn_by_job",
            "'Gave up the offer of a higher choice, which ended this one.'",
            "They declined a higher choice or let it expire, which ends the lower ones.",
        ),
        Ground(Cause.WITHDREW, "status = 'withdrawn'", "'Withdrew.'", "They withdrew."),
        Ground(
            Cause.REVOKED,
            "status = 'revoked'",
            "'The place was revoked.'",
            "A person revoked the place.",
        ),
        Ground(Cause.CORRECTED, "is_corrected", _WAITS, "They wait, by their corrected record."),
        Ground(
            Cause.LOST_HIGHER,
            "had_higher",
            _WAITS,
            "The first decisions gave them a higher choice. That has ended, so they wait here.",
        ),
        Ground(
            Cause.LATE,
            "is_late AND (is_selected OR queues_late)",
            _WAITS,
            "They came after the cohort was finalized, and wait for what comes free.",
        ),
        Ground(
            Cause.CROWDED_OUT,
            "is_selected",
            _WAITS,
            "The ranking selects them, but earlier offers hold the places.",
        ),
        Ground(
            Cause.OVER_BUDGET,
            "first_asked > money_left",
            "'Asked for more than the budget had left.'",
            "Their request did not fit what was left at their turn.",
        ),
        Ground(
            Cause.LOST_TIE,
            "is_tied",
            "'Tied with others at the cutoff, and lost the tie.'",
            "The rule for ties, which is a lottery by default, decided against them.",
        ),
        Ground(
            Cause.LOST_TIE_BREAK,
            "decided_by IS NOT NULL AND is_order_decisive",
            "concat('Lost the tie-break on ', decided_by, '.')",
            "A tie-break decided against them.",
        ),
        Ground(
            Cause.RAN_OUT,
            "budget IS NOT NULL",
            "'The money or the seats had run out before their turn.'",
            "Under a budget, the selection ended before their turn.",
        ),
        Ground(
            Cause.BELOW_CUTOFF,
            "true",
            "'Ranked below the cutoff.'",
            "The seats for which they could compete went to better ranks.",
        ),
    ),
}


def cause_sql() -> str:
    """Return SQL for the cause, from the result and the facts."""
    cases = " ".join(
        f"WHEN result = '{result}' AND ({each.when}) THEN '{each.cause}'"
        for result, grounds in GROUNDS.items()
        for each in grounds
    )
    return f"CASE {cases} END"


def reason_sql() -> str:
    """Return SQL for the reason, from the cause and the facts."""
    grounds = (each for of_result in GROUNDS.values() for each in of_result)
    cases = " ".join(f"WHEN '{each.cause}' THEN {each.reason}" for each in grounds)
    return f"CASE cause {cases} END"
