"""All SQL: the source tables, the results, their migrations and the published copy."""
