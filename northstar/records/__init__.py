"""A source table under a policy: what its values mean, its repeats, importing and drafting."""
