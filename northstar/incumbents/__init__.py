"""Audit another system's scores or decisions, from a file or beside every night's run."""
