"""The steps of a run as plain functions, from a policy and its records to rows of results."""
