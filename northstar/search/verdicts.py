"""What a search says of a candidate."""

PRESENT, BEST, CONFIRMED = "present", "best", "confirmed"
TOO_COSTLY, UNCONFIRMED, HARMS = "beyond tolerance", "gain not confirmed", "harms a group"
WORTHWHILE = 0.01  # of impact ratio; any less is not worth a new policy, or more of the AUC
