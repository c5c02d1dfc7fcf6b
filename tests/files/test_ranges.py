import pyarrow as pa
import pytest

from northstar.files.numbers import NumberText
from northstar.files.ranges import Units, ranges_as_numbers


def read(cells, decimal=None, units=Units()):  # noqa: B008
    text = NumberText.of(ranges_as_numbers(pa.array(cells), decimal, units)[0])
    return text.values(text.decimal or ".").to_pylist()


@pytest.mark.parametrize(
    "cells",
    [
        ["<15%", "15%-<25%", "25", "26.5", "27%-40%", ">40%"],
        ["under 600", "600–649", "650 to 699", "700", "701 or more"],
        ["< 1 year", "1 year", "2 years", "9 yrs", "10+ years"],
        ["less than 6 months", "6 months - 1 year", "11 months", "1-2 years", "over 2 years"],
        ["Under $9,999", "$10,000 - $24,999", "$25k-$50k", "60-75k", "$1m+"],
        ["up to 1.000 €", "1.000 - 2.500 €", "more than 2.500 €"],
        ["1,0 - 1,5", "1,6 - 2,5", "≥ 2,6"],
        ["X<0", "0<=X<200", "X>=200"],
        ["< -10", "-10 to -5", "-5 - 0", "0-5", "[5, 10)", "(10,20]"],
        ["0", "1", "2", "3+"],
        ["１０-１９", "２０"],
    ],
)
def test_ranges_are_ordered_by_their_numbers(cells):
    numbers = read(cells)
    assert None not in numbers
    assert numbers == sorted(set(numbers))


def test_a_range_is_its_middle_and_an_open_one_lies_just_beyond_its_bound():
    assert read(["10-20", "<10", "20.0+", "12"]) == [15, 9.5, 20.05, 12]


@pytest.mark.parametrize(
    ("cells", "odd"),
    [
        (["1", "2", "4"], "3-"),
        (["1", "3", "4"], "2+"),
        (["€1-€5", "€6-€9"], "$10-$20"),
        (["1-2 years", "3 years"], "4-5 km"),
        (["1-2", "3-4"], "9-5"),
        (["1-2", "3-4"], "call 555-1234"),
    ],
)
def test_what_cannot_be_placed_is_no_number(cells, odd):
    *others, last = read([*cells, odd])
    assert None not in others
    assert last is None


def test_a_minus_after_an_amount_is_still_a_minus():
    assert read(["120.50-", "7"]) == [-120.5, 7]


def test_per_cent_and_time_keep_to_one_unit():
    assert read(["35%", "<20%"]) == [0.35, 0.195]
    assert read(["<20%", "42"], units=Units(is_percent_whole=False)) == [0.195, 0.42]
    assert read(["6 months"], units=Units(time="year")) == [0.5]
