"""A cohort's identity, its life, and the gates that its runs must get through. No I/O."""
