"""The marks that `init` puts beside its guesses, until a person has read them."""

import re

from northstar.errors import RunWarning
from northstar.policy.schema import Policy
from northstar.warning_kinds.cohorts import UNREVIEWED_POLICY

MARK = "REVIEW: "
# A line that is in force, up to its comment. A "#" in a string begins none.
_MARKED_LINE = re.compile(
    rf"""^(?=[ \t]*[^#\s])(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|[^#"'\n])*+#[ \t]*{MARK.strip()}""",
    re.MULTILINE,
)


def count_marks(policy: Policy) -> int:
    """Count the settings whose comment begins with the mark. Those commented out decide nothing."""
    return len(_MARKED_LINE.findall(policy.text))


def review_warnings(policy: Policy) -> list[RunWarning]:
    """Return the warning that guesses are still marked, if any is."""
    n = count_marks(policy)
    return [UNREVIEWED_POLICY(file=policy.path.name, n=n)] if n else []
