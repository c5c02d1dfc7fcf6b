"""Rank applicants by their distance to an ideal applicant, and count unfair treatment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from northstar.errors import NorthstarError, NorthstarWarning

if TYPE_CHECKING:
    from northstar.dominance.pairs import Unfairness, unfairness
    from northstar.project import Project
    from northstar.ranking.estimator import NorthStarRanker
    from northstar.search.library import Alternatives, search_alternatives
    from northstar.standalone.audited import Audited
    from northstar.standalone.library import audit_decisions

__version__ = "0.4.0"
__all__ = [
    "Alternatives",
    "Audited",
    "NorthStarRanker",
    "NorthstarError",
    "NorthstarWarning",
    "Project",
    "Unfairness",
    "audit_decisions",
    "search_alternatives",
    "unfairness",
]

# Loaded on first use, so that `northstar --help` does not wait for scikit-learn.
_LAZY = {
    "Audited": "northstar.standalone.audited",
    "audit_decisions": "northstar.standalone.library",
    "Alternatives": "northstar.search.library",
    "search_alternatives": "northstar.search.library",
    "NorthStarRanker": "northstar.ranking.estimator",
    "Project": "northstar.project",
    "Unfairness": "northstar.dominance.pairs",
    "unfairness": "northstar.dominance.pairs",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'northstar' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
