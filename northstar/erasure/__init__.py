"""Forget one person: in the results, the source tables and the files of the project's folder."""
