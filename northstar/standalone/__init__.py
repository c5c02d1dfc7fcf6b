"""Audit another system from one file, with no policy, no history and no database."""
