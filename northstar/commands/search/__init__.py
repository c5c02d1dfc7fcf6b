"""The steps of the flow that searches for a less discriminatory policy."""
