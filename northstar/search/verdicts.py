"""What a search says of a candidate."""

PRESENT, BEST, CONFIRMED = "present", "best", "confirmed"
TOO_COSTLY, UNCONFIRMED, HARMS = "beyond tolerance", "gain not confirmed", "harms a group"
