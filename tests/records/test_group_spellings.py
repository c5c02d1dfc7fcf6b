import pyarrow as pa
import pytest

from northstar.records.columns import read_categories, with_aliases

WIDE = "".join(chr(ord(letter) + 0xFEE0) for letter in "Woman")


def groups(cells, declared=()):
    return read_categories(pa.array(cells), declared, also_missing="unknown", is_group=True)


@pytest.mark.parametrize("stray", ["woman.", "Woman ,", WIDE, "“woman”", "wo\u00adman", "woman。"])
def test_a_stray_spelling_joins_its_group_but_no_cohort_or_level(stray):
    cells = ["woman", "woman", stray, "man"]
    assert list(groups(cells)) == ["woman", "woman", "woman", "man"]
    assert list(groups(cells, ["Woman", "Man"])) == ["Woman", "Woman", "Woman", "Man"]
    assert len(read_categories(pa.array(cells)).categories) == 3


def test_signs_that_carry_meaning_keep_groups_apart():
    cells = ["A", "A-", "A+", "A*", "<20", ">20", "20", "C", "C#", "1.", "1", "1.5", "15", "C?"]
    assert list(groups(cells)) == cells
    assert list(groups(["Jr", "Jr."], ["Jr", "Jr."])) == ["Jr", "Jr."]


def test_blanks_stay_blank():
    assert groups(["n.a.", "N/A.", ".", "Unknown.", "?"]).isna().all()


def test_an_alias_covers_the_stray_spellings_of_a_group():
    read = with_aliases(pa.array(["F.", "f", "M"]), {"F": "female"}, None, is_group=True)
    assert read.to_pylist() == ["female", "female", "M"]
