"""A final cohort's season: offers, the wait list, answers, corrections and letters."""
