"""The facts that a letter's template is given."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Case:
    """All that a template can use. tests/docs/letter_fields.toml describes each field."""

    applicant_id: str
    cohort: str | None
    contact: str | None
    result: str | None = None
    cause: str | None = None
    status: str = "undecided"
    waitlist_position: int | None = None
    reply_by: str | None = None
    is_overdue: bool = False
    override_reason: str | None = None
    is_corrected: bool = False
    lost_a_tie: bool = False
    reasons: list[dict[str, str]] = field(default_factory=list)
    least_change: dict[str, str] | None = None
    faults: list[str] = field(default_factory=list)
    ineligible_reason: str | None = None
    is_late: bool = False
    is_crowded_out: bool = False
    points: str | None = None
    cutoff_points: str | None = None
    points_by_feature: list[dict[str, str]] = field(default_factory=list)
    formula: str | None = None
    lost_beyond_scale: bool = False
    tie_break: dict[str, str | bool] | None = None
    over_budget: str | None = None
    asked: str | None = None
    money_left: str | None = None
    amount: str | None = None

    # Under reserves:
    has_reserves: bool = False  # the cohort has some, so the next seat may skip the first in line
    reserves: list[str] = field(default_factory=list)  # those that the applicant belongs to
    through_reserve: str | None = None  # the one without which they would not have been selected
    is_displaced: bool = False  # they were refused, and a reserved seat went to a lower rank

    # In a round. The letter's own fields are those of the place held, or else of the first choice
    # that is still open.
    choices: list["Case"] = field(default_factory=list)  # each with these fields, from the first
    preference: int | None = None  # the choice's number; 1 is the first
    is_lower: bool = False  # the choice is below the one that they hold
    distance: str | None = None  # to the ideal applicant, where there are no points
    cutoff_distance: str | None = None  # likewise, if the cutoff refused them
    had_higher: bool = False  # the first decisions gave them a higher choice than this
    is_given_up: bool = False  # it is withdrawn because they gave up a higher choice's offer
    is_carried_over: bool = False  # it is accepted because they had accepted a lower choice
    retired_choices: list[str] = field(default_factory=list)  # that are no longer offered
    can_move_up: bool = False  # they hold a place, and wait for a higher choice
    has_undecided: bool = False  # a choice that is not below their place is in quarantine
