"""Draft a policy from a table of past decisions, for a person to review."""
