"""The exact count of unfair pairs, for the ranking and the audit alike. No I/O."""
