from pathlib import Path

import pytest

from northstar.errors import PolicyError
from northstar.policy.file import parse_policy
from northstar.policy.fingerprint import policy_fingerprint
from tests.college import POLICY

RESERVE = '\n[reserves.{}]\nsql = "rural"\n{}\n'
BASIS = 'basis = "Act 5"\n'


def policy_with(old, new):
    assert old in POLICY
    text = POLICY.replace(old, new, 1) if old else POLICY + new
    return parse_policy(text, Path("northstar.toml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seats = 3", "alpha = 0.5", "choices go with seats, and not with alpha"),
        ("seats = 3", 'budget = 5\n[selection]\ncost = "fee"', "and not with a budget"),
        ("", '[selection]\nties = "include"', 'ties must be "lottery"'),
        ('"choices"', '"choices"\npreference = "p"', "and not both"),
        ('choices = "choices"', 'preference = "p"', "needs the column with the programme"),
        ('"choices"', '["a", "A"]', "names a column twice"),
        ('"choices"', str([f"c{n}" for n in range(101)]), "100"),
        ('"choices"', '"gender"', "cannot be both a choice and protected"),
        ("essay = 0", "esay = 0", 'Did you mean "essay"'),
        ("essay = 0", "essay = 0, Essay = 1", "names a feature twice"),
        ("essay = 0", "essay = -1", "weights"),
        ('"given"', '"equal"', "weights need method"),
        ('"given"', '"given"\nper_cohort = true', "this method fits none"),
        ("seats = 3", 'seats = 3\ntie_breaks = ["gender:up"]', "cannot be a tie-break"),
        ("", '[selection]\nreserve_rule = "minimum"', "needs a .reserves"),
        ("", RESERVE.format("a", "seats = 1"), "record what this one rests on"),
        ("", RESERVE.format("a", 'seats = 1\nbasis = " "'), "is blank"),
        ("", RESERVE.format("a", BASIS), "a share of the seats or a number"),
        ("", RESERVE.format("a", BASIS + "seats = 2"), '"maths" they add up to more'),
        ("", "".join(RESERVE.format(n, BASIS + "share = 0.1") for n in "ab"), "rounded up"),
        ("", "".join(RESERVE.format(n, BASIS + "seats = 0") for n in range(13)), "limit of 12"),
    ],
    ids=lambda each: each[:20],
)
def test_refusals(old, new, message):
    with pytest.raises(PolicyError, match=message):
        policy_with(old, new)


def test_a_programme_has_its_own_weights_tie_breaks_and_reserves():
    own = 'seats = 3\ntie_breaks = ["essay:up"]' + RESERVE.format("a", BASIS + "seats = 1")
    policy = policy_with("seats = 3", f'{own}cohorts = ["LATIN"]')
    maths, law, latin = map(policy.for_cohort, ("Maths", "law", "latin"))
    assert (list(maths.features), maths.stated_weights) == (["algebra"], (3,))
    assert law.stated_weights == latin.stated_weights == (1, 1)
    assert [len(each.selection.tie_breaks) for each in (law, latin)] == [0, 1]
    assert [list(each.reserves) for each in (law, latin)] == [[], ["a"]]
    assert len(set(map(policy_fingerprint, (maths, law, latin)))) == 3
