import numpy as np
import pytest

from northstar.audit.after_decision import follows_from_decision

ROW = np.arange(300.0)
IS_SELECTED = ROW < 100


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (np.where(ROW < 90, ROW, -1), "all who were refused have one value"),
        (np.where(ROW < 103, ROW, 0), "197 of the 200 who were refused have one value"),
        (np.where(ROW < 30, ROW, np.nan), "all who were refused have a blank"),
        (np.where(ROW < 130, ROW, np.nan), "170 of the 200 who were refused have a blank"),
        (np.where(ROW < 200, 0, ROW), "all who were selected have one value"),
        (np.where(ROW < 150, np.nan, ROW), "all who were selected have a blank"),
        (1.0 * (ROW < 70), "all who were refused have one value"),
    ],
)
def test_a_column_that_is_filled_in_on_one_side_follows_from_the_decision(values, said):
    assert str(follows_from_decision(values, IS_SELECTED)) == said


@pytest.mark.parametrize(
    "values",
    [
        ROW,
        0 * ROW,
        ROW % 2,
        1.0 * (ROW < 15),
        np.where(ROW < 4, ROW + 1, 0),
        np.where(ROW % 3, ROW, np.nan),
    ],
    ids=["a score", "a constant", "noise", "a rare merit", "chance", "blanks on both sides"],
)
def test_others_do_not(values):
    assert follows_from_decision(values, IS_SELECTED) is None


def test_an_outcome_is_judged_by_all_the_refusals_alone():
    assert follows_from_decision(1.0 * (ROW > 1), IS_SELECTED, is_outcome=True)
    assert not follows_from_decision(1.0 * (ROW < 101), IS_SELECTED, is_outcome=True)
