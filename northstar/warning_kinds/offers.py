"""Warnings about a final cohort's season."""

from northstar.warning_kinds.kind import kind

EVENTS_QUARANTINED = kind(
    "events_quarantined",
    "some [events](events.md) could not be applied",
    "{n:#event} could not be applied. The table `quarantine` has the causes. This is said until "
    "the rows of the events table are mended or deleted.",
    about="season",
)
OFFERS_HELD = kind(
    "offers_held",
    "an expiry or an offer waits for [an event in quarantine](events.md#events-that-are-set-aside)",
    "For {n:#applicant}, an expiry or an offer waits until an event that is set aside is mended or "
    "deleted. `held_offers` and `northstar status` name them.",
    about="season",
)
EVENTS_TABLE_GONE = kind(
    "events_table_gone",
    "the table from which events came is no longer there",
    'The table "{table}" is gone, so no answer is heard, and no offer expires. Put it back, '
    "or name the new one in [source].",
    about="season",
)
RECORDS_CHANGED = kind(
    "records_changed",
    "records changed after finalizing, and their old values still count",
    "{n:#record} changed after the decision, and the old values still count. `record_changes` "
    "lists them. To have one judged again, record it as corrected.",
    about="season",
)
OFFERS_TO_REVIEW = kind(
    "offers_to_review",
    "a correction or a new ranking undermines a live offer",
    "{n:#live offer} went to someone {why}. Each is kept until a person revokes it.",
    about="season",
)
SEATS_CHANGED = kind(
    "seats_changed",
    "the policy now gives a final cohort another number of seats",
    "The policy now gives this cohort {seats:#seat}, and it was frozen with {frozen:,}. More "
    "make more offers, and fewer take none back. If that is meant for a later cohort, give this "
    "one its own capacity.",
    about="season",
)
OFFERS_NOT_GROUPED = kind(
    "offers_not_grouped",
    "too many have left the table for offers to be audited by group",
    "Offers could not be audited by group, as too many of the cohort have left the table, and "
    "with them their protected attributes.",
    about="season",
)


BUDGET_CHANGED = kind(
    "budget_changed",
    "a final cohort's offers follow another budget than it was ranked under",
    "Offers now follow {now}. The cohort was ranked under {frozen}, and no offer is taken back.",
    about="season",
)
OVER_BUDGET = kind(
    "over_budget",
    "the live offers add up to more than the budget",
    "The live offers exceed the budget by {amount}. That comes of a grant, a lower budget or "
    "over_offer.",
    about="season",
)


ERASED_HOLD_SEATS = kind(
    "erased_hold_seats",
    "erased people hold seats in a cohort that has reserves",
    "Erased people hold {n:#seat}. Whether they belonged to a reserve was erased too, so they "
    "count as open seats, and a reserve may get more than its own.",
    about="season",
)
