"""Choices as forms export them, from the table to one application for each."""

from pathlib import Path

import duckdb
import pandas as pd
import pytest

from northstar.cohorts.forgotten import Forgotten
from northstar.errors import DataError
from northstar.policy.file import parse_policy
from northstar.records.choices import Fault
from northstar.records.intake import intake_warnings, read_intake
from northstar.records.records import CHOICE_FAULT, PREFERENCE
from northstar.warehouse.sources import read_source

NAMES = ("maths", "law", "Fine Art", "Politics, Philosophy and Economics", "art")
PPE = NAMES[3]
CELL, COLUMNS = 'choices = "c"', 'choices = ["c", "d", "e"]'
ROWS = 'cohort = "c"\npreference = "d"'


def intake_of(shape, rows, names=NAMES, more=""):
    """Read rows of (id, c[, d[, e]])."""
    text = f"""name = "x"\ndatabase = "x.duckdb"\n[source]\nid = "id"\n{shape}\n{more}
        [weights]\nmethod = "equal"\n[features.mark]\ndirection = "up"\nscale = [0, 9]\n"""
    text += "".join(f'[cohorts."{name}"]\nseats = 1\n' for name in names)
    policy = parse_policy(text, Path("northstar.toml"))
    frame = pd.DataFrame(rows, columns=["id", "c", "d", "e"][: len(rows[0])]).assign(mark=5)
    with duckdb.connect() as connection:
        connection.register("frame", frame)
        connection.execute("CREATE TABLE applications AS FROM frame")
        table = read_source(connection, policy, "applications")
    return policy, read_intake(policy, table, {}, Forgotten(), None)


def read(*arguments, **how):
    """Return each person's choices in order, with a fault in place of the name, and the notes."""
    _, intake = intake_of(*arguments, **how)
    found = [
        (who, place, Fault(fault) if fault else key and key.name)
        for key, records in [*intake.cohorts.items(), (None, intake.without_cohort)]
        if records
        for who, place, fault in records.frame[["id", PREFERENCE, CHOICE_FAULT]].to_numpy()
    ]
    lists = {}
    for who, _, choice in sorted(found, key=lambda each: (pd.isna(each[1]), each[1])):
        lists.setdefault(who, []).append(choice)
    return lists, [each.message for each in intake.nobody.warnings]


CELLS = {
    " MATHS ,fine  art": ["maths", "Fine Art"],
    "law; politics, philosophy and economics;art": ["law", PPE, "art"],
    f"{PPE}, law": [PPE, "law"],
    "law\r\nmaths|art": ["law", "maths", "art"],
    "law\u00a0maths fine art": ["law", "maths", "Fine Art"],
    f"law {PPE} art": ["law", PPE, "art"],
    "Politics,Philosophy and Economics,law": [PPE, "law"],
    '["law", "fine art"]': ["law", "Fine Art"],
    f'"{PPE}", law': [PPE, "law"],
    "law,, n/a, maths,": ["law", "maths"],
    "law, maths, Law": ["law", "maths"],
    "lwa, maths": [Fault.UNKNOWN, "maths"],
    "modern art, law": [Fault.UNKNOWN, "law"],
    "": [None],
    " ; ": [None],
    None: [None],
}


def test_a_list_in_one_cell():
    found, notes = read(CELL, [(f"P{at}", cell) for at, cell in enumerate(CELLS)])
    assert {cell: found[f"P{at}"] for at, cell in enumerate(CELLS)} == CELLS
    assert "of 2 applicants had a gap" in notes[0]


def test_a_misspelt_code_between_spaces_costs_that_choice_alone():
    found, _ = read(CELL, [("A", "LM XX lo"), ("B", "LO")], ["LM", "LO"])
    assert found == {"A": ["LM", Fault.UNKNOWN, "LO"], "B": ["LO"]}


def test_a_word_of_an_unknown_name_is_not_taken_for_a_programme():
    found, _ = read(CELL, [("A", "art history"), ("B", "law fine art")])
    assert found == {"A": [Fault.UNKNOWN], "B": ["law", "Fine Art"]}


def test_words_that_can_be_read_two_ways_are_not_guessed():
    found, _ = read(CELL, [("A", "law fine art")], ["law", "fine", "art", "fine art"])
    assert found == {"A": [Fault.UNKNOWN]}


def test_a_name_that_is_also_two_needs_semicolons_or_quotes():
    names = ["law", "art", "Law, Art"]
    with pytest.raises(DataError, match='"Law, Art" can be one programme or several'):
        read(CELL, [("A", "law, art")], names)
    for cell in ("law, art; art", '"law, art", art'):
        assert read(CELL, [("A", cell)], names)[0] == {"A": ["Law, Art", "art"]}


def test_spaces_alone_cannot_part_names_that_nothing_lists():
    anywhere = {"names": (), "more": "[selection]\nseats = 1"}
    with pytest.raises(DataError, match="cannot be told where a programme's name ends"):
        read(CELL, [("A", "fine art"), ("B", "law")], **anywhere)
    assert read(CELL, [("A", "fine art, law")], **anywhere)[0] == {"A": ["fine art", "law"]}


def test_where_any_name_has_seats_a_rare_one_is_pointed_out():
    rows = [*((f"P{at}", "law, maths") for at in range(5)), ("A", "lwa, art")]
    (warning,) = intake_warnings(*intake_of(CELL, rows, ["art"], "[selection]\nseats = 1"), ())
    assert '1 cohort with under 5 applicants, such as "lwa"' in warning.message


@pytest.mark.parametrize("column", ["cohort", "c"])
def test_aliases_apply_to_each_name_in_a_list(column):
    aliases = f'[aliases.{column}]\n"Legal Studies" = "law"\n"No other" = ""'
    rows = [("A", "maths, legal studies"), ("B", "Legal Studies"), ("C", "law, no other, art")]
    found, _ = read(CELL, rows, more=aliases)
    assert found == {"A": ["maths", "law"], "B": ["law"], "C": ["law", "art"]}


def test_a_column_for_each_choice():
    rows = [
        ("A", " fine ART", PPE, "LLB"),
        ("B", None, "law", "-"),
        ("C", "law", "law", "art"),
        ("D", "law maths", "art", "No other"),
        ("E", "", None, None),
    ]
    found, notes = read(COLUMNS, rows, more='[aliases.cohort]\nllb = "law"\n"no other" = ""')
    assert found == {
        "A": ["Fine Art", PPE, "law"],
        "B": ["law"],
        "C": ["law", "art"],
        "D": [Fault.UNKNOWN, "art"],
        "E": [None],
    }
    assert "of 2 applicants" in notes[0]


@pytest.mark.parametrize(
    ("shape", "rows"),
    [
        (COLUMNS, [("A", 101, 7.0, None), ("B", 7, None, None)]),
        (CELL, [("A", "101,7"), ("B", "7.0")]),
        (CELL, [("A", [101, 7]), ("B", [7])]),
        (ROWS, [("A", 7, 2), ("A", 101, 1), ("B", 7, 1)]),
    ],
)
def test_programmes_may_be_numbers(shape, rows):
    assert read(shape, rows, ["101", "7"]) == ({"A": ["101", "7"], "B": ["7"]}, [])


def test_a_row_for_each_application():
    rows = [
        *(("A", "LAW", "2nd"), ("A", "maths ", " 1"), ("A", "maths ", " 1")),
        *(("B", "law", "5"), ("B", "art", "2"), ("B", "art", "7")),
        *(("C", "law", "1"), ("C", "art", "1"), ("C", "maths", "2")),
        *(("D", "law", None), ("D", "art", "1"), ("E", "law", "1.5"), ("F", "lwa", "1")),
    ]
    found, notes = read(ROWS, rows)
    assert found == {
        "A": ["maths", "law"],
        "B": ["art", "law"],
        "C": [Fault.SHARED, Fault.SHARED, "maths"],
        "D": ["art", Fault.NO_PREFERENCE],
        "E": [Fault.NO_PREFERENCE],
        "F": [Fault.UNKNOWN],
    }
    assert "of 1 applicant " in notes[0]
    assert read(ROWS, rows[::-1]) == (found, notes)


def test_a_form_that_is_sent_again_replaces_the_whole_list():
    rows = [("A", "art", "2027-03-02"), ("A", "law, maths, art", "2027-03-01")]
    assert read(CELL, [*rows, rows[0]], more='updated_at = "d"') == ({"A": ["art"]}, [])


@pytest.mark.parametrize(
    ("shape", "rows"),
    [
        (CELL, [("A", "art"), ("A", "law, maths")]),
        (COLUMNS, [("A", "art", None, None), ("A", None, "law", "maths")]),
    ],
)
def test_no_part_of_two_forms_that_disagree_counts(shape, rows):
    assert read(shape, rows)[0] == {"A": [Fault.TWO_FORMS] * 3}


def test_a_hundred_choices_and_no_more():
    names = [f"course {number}" for number in range(101, 0, -1)]
    found, _ = read(CELL, [("A", " ".join(names[:100])), ("B", " ".join(names))], names)
    assert found == {"A": names[:100], "B": [Fault.TOO_MANY] * 101}


def test_a_missing_column_is_named():
    with pytest.raises(DataError, match='no column "e" that can hold a choice'):
        read(COLUMNS, [("A", "law", "art")])
