"""The letters of a final cohort: each applicant's facts, and the template that words them."""
