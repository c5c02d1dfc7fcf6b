"""A gate or a verdict with nothing to go on never reads as an all-clear."""

import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from northstar.audit.groups import lowest_impact_ratio
from northstar.cohorts.gates import impact_ratio_gate
from northstar.commands.importing import import_file
from northstar.files.reader import Options
from northstar.policy.file import parse_policy
from northstar.records.applicants import attributes_of
from northstar.records.grouping import groupings_of
from northstar.records.reading import read_records
from northstar.report.markdown import as_markdown
from northstar.warehouse.connection import open_database
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source
from tests.school import POLICY

pytestmark = pytest.mark.unpublished


HOLD = '[gates]\nmin_impact_ratio = 0.8\naction = "hold"'
BLANKS = ["", "NA", "n/a", "None", "none", "-", "?", "NULL", "Unknown"]


def respell(rng, n_groups):
    """Return a name, a policy's keys, and for each group the ways in which it is written."""
    style = rng.choice(["words", "codes", "flags", "ages"] if n_groups == 2 else ["words", "codes"])
    if style == "words":
        words = rng.permutation([f"{a}{b}" for a in ("Ka", "Lo", "Mi", "Nu") for b in "prstv"])
        written = [[word, word.upper(), f" {word.lower()} "] for word in words[:n_groups]]
    elif style == "codes":
        codes = rng.choice(
            range(int(first := rng.choice([0, 20, 100])), first + 40), n_groups, False
        )
        written = [[f"{code}", f"{code}.0"] for code in codes]
    elif style == "flags":
        pairs = [("0", "1"), ("true", "FALSE"), ("Y", "n"), ("x", "-"), ("+", "-"), ("1", "")]
        written = [[each] for each in rng.permutation(pairs[rng.integers(len(pairs))])]
    else:
        written = [["16", "16.0"], ["19"]]
    if style != "flags" and rng.random() < 0.5:
        written[rng.integers(n_groups)] = [rng.choice(BLANKS)]
    name = "age" if style == "ages" else rng.choice(["race", "religion", "disability", "grp"])
    is_banded = style == "ages" or (
        written in ([["0"], ["1"]], [["1"], ["0"]]) and rng.random() < 0.5
    )
    return name, "bands = [25, 40, 60]" * is_banded, written


@pytest.mark.slow
def test_however_a_group_is_spelt_its_gap_is_found_or_the_gate_says_why_not(tmp_path):
    outcomes = Counter()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        n_groups = int(rng.choice([2, 2, 3, 5, 13]))
        name, keys, written = respell(rng, n_groups)
        group, worst = np.repeat(np.arange(n_groups), 20), rng.integers(n_groups)
        n_selected = int(rng.integers(0, 8))
        is_selected = np.tile(np.arange(20), n_groups) < np.where(group == worst, n_selected, 10)
        text = POLICY.replace("[protected.gender]", f"[protected.{name}]\n{keys}\n{HOLD}")
        policy = parse_policy(text, tmp_path / "northstar.toml")
        rows = {"id": range(len(group)), "term": "T", "maths": 1, "essay": 1}
        frame = pd.DataFrame(rows | {name: [rng.choice(written[each]) for each in group]})
        frame.to_csv(file := tmp_path / "file.csv", index=False)
        import_file(policy, file, "applications", Options(), replace_table=True)
        with open_database(policy) as connection:
            records = read_records(policy, read_source(connection, policy, "applications"))

        everyone = np.arange(len(group))
        (found,) = groupings_of(
            policy, attributes_of(policy, records.frame), everyone, everyone[:0]
        )
        counts = np.bincount(found.codes[is_selected], minlength=len(found.n))
        is_true = lowest_impact_ratio(found, counts) == Fraction(n_selected, 10)
        closed = impact_ratio_gate(policy.gates, [found], is_selected)
        said = " ".join(gate.warning.message for gate in closed)
        has_cause = "could not be checked" in said or "is unknown" in said
        assert said
        assert is_true or has_cause, (seed, written, said)
        outcomes[is_true] += 1
    assert outcomes[True] > 70
    assert outcomes[False] > 10


@pytest.mark.published
def test_one_group_is_warned_of_everywhere_and_closes_the_gate(decided):
    decided.sql("UPDATE applications SET gender = if(gender = 'male', 'x', NULL)")
    run = decided.run_one()
    said = 'No groups of "gender" could be compared'
    with open_results(decided.policy) as results:
        assert said in as_markdown(results.read(run))
    assert said in decided.warnings()["no_groups_compared"]
    assert said in decided.cli("preview").out
    assert 'class="good"><strong>On no' not in decided.published.with_suffix(".html").read_text()
    decided.add(HOLD.replace("0.8", "0.01"))
    assert said in decided.run_one().error


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("gender = NULL WHERE id[4] IN ('1', '2', '3')", "many_unknown"),
        ("gender = NULL, score = 0, debt = 40 WHERE id < 'A011'", "unknowns_differ"),
        ("age = 17 + id[4]::INT % 3", "bands_refitted"),
        ("gender = 'other', score = NULL WHERE id < 'A005'", "group_quarantined"),
    ],
)
def test_what_could_hide_a_gap_is_warned_of(decided, change, code):
    assert code not in decided.warnings()
    decided.add("[validation]\nmax_quarantine_share = 0.1")
    decided.sql(f"UPDATE applications SET {change}")
    decided.run_one()
    assert code in decided.warnings()


def test_codes_are_groups_and_change_no_decision_until_the_policy_says_so(office):
    for table in ("history", "applications"):
        office.sql(f"ALTER TABLE {table} ALTER gender TYPE INT USING 10 + id[2:]::INT % 15")
    office.edit("[protected.gender]", '[protected.gender]\nkind = "numeric"')
    office.run_one()
    before = office.decisions()
    office.edit('kind = "numeric"', "")
    office.run_one()
    groups = office.table("current_group_audit").query("method == 'northstar'")
    assert len(groups.query("attribute == 'gender'")) == 15
    assert "codes_as_amounts" in office.warnings()
    assert office.decisions().equals(before)


def test_the_gate_on_flips_closes_when_nobody_can_be_compared(decided):
    decided.add("[gates]\nmax_flip_share = 0.5")
    decided.sql("UPDATE applications SET id = 'new' || id")
    decided.run_one()
    assert "could not be checked" in decided.warnings()["gate_flips"]


def test_a_rule_on_a_blank_column_is_not_counted_as_met(office):
    rule = {
        "type": "expect_column_values_to_be_between",
        "kwargs": {"column": "fee", "min_value": 1},
    }
    (office.folder / "own.json").write_text(json.dumps({"expectations": [rule]}))
    office.add('[validation]\nsuite = "own.json"')
    office.sql("ALTER TABLE applications ADD fee DOUBLE")
    office.run_one()
    assert "nothing to check" in office.warnings()["expectation_not_met"]


def test_a_few_bad_records_do_not_fail_a_small_cohort_by_default(office):
    office.sql("DELETE FROM applications WHERE id > 'A008'")
    office.sql("UPDATE applications SET debt = NULL WHERE id < 'A002'")
    assert office.run_one().n_quarantined == 2
    office.add("[validation]\nmax_quarantine_share = 0.1")
    assert "allows 0 of 9" in office.run_one("failed").error
