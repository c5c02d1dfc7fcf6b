"""A released import path, which pickles of `Unfairness` name."""

from northstar.dominance.pairs import Unfairness, unfairness

__all__ = ["Unfairness", "unfairness"]
