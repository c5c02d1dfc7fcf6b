"""A final cohort's season: offers, the wait list, answers and corrections."""
