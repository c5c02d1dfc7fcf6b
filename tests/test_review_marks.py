from pathlib import Path

import pytest

from northstar.policy.file import parse_policy
from northstar.policy.fingerprint import policy_fingerprint
from northstar.policy.review import count_marks, review_warnings
from tests.workspace import POLICY


def with_line(line):
    return parse_policy(f"{POLICY}\n[aliases.gender]\n{line}\n", Path("hiring.toml"))


@pytest.mark.parametrize(
    ("line", "n"),
    [
        ('f = "female"  # REVIEW: a guess', 1),
        ('"#\\"" = \'#\'#REVIEW: a guess\r\nm = "male"  # REVIEW: another', 2),
        ('  # f = "female"  # REVIEW: a guess', 0),
        ("# REVIEW: each spring", 0),
        ('f = "female"  # as the REVIEW: panel wished', 0),
        ('"# REVIEW: x" = "female"', 0),
    ],
)
def test_only_the_marks_of_settings_in_force_count(line, n):
    policy = with_line(line)
    assert count_marks(policy) == n
    assert [each.code for each in review_warnings(policy)] == (["unreviewed_policy"] if n else [])


def test_a_mark_shapes_no_result():
    marked, plain = with_line('f = "female"  # REVIEW: a guess'), with_line('f = "female"')
    assert policy_fingerprint(marked) == policy_fingerprint(plain)
