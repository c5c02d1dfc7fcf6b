import codecs
import re

import pytest

from northstar.errors import PolicyError
from northstar.policy.file import load_policy
from tests.workspace import POLICY


def test_defaults_and_paths(blank):
    policy = blank.policy
    assert policy.database_path == blank.folder / "hiring.duckdb"
    assert (policy.selection.ties, policy.weights.scoring) == ("lottery", "brier")
    assert policy.validation.max_quarantine_share == 0.05
    assert policy.text == POLICY


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha", "alpah", '[selection]: unknown key "alpah". Did you mean "alpha"?'),
        ("[weights]", "[wieghts]", 'unknown key "wieghts". Did you mean "weights"?'),
        ("range", "rnage", '[features.score]: unknown key "rnage". Did you mean "range"?'),
        ("0.3", "1.5", "[selection]: alpha must be above 0 and at most 1"),
        ("0.3", "0", "alpha must be above 0"),
        ("0.3", "nan", "alpha must be above 0"),
        ("0.3", "true", "alpha must be above 0"),
        ("0.3", "0.3\nseats = 4", "[selection]: give alpha or seats, not both"),
        ("alpha = 0.3", "seats = -1", "seats must be greater than or equal to 0; it is -1"),
        ('label = "hired"', "", 'so "label" is required'),
        ('"down"', '"lower"', "[features.debt]: direction must be 'up', 'down' or 'infer'"),
        ('direction = "down"', "", "[features.debt]: say what is better"),
        ("[0, 100]", "[100, 0]", "range must go from low to high"),
        ("[0, 100]", "[0, nan]", "range must go from low to high"),
        ('"phd"]', '"MASTER "]', "levels names a level twice"),
        ("features.debt", "features.Gender", '"Gender" is protected, so it cannot be a feature'),
        ("features.debt", "features.hired", '"hired" is the label'),
        ("features.debt", "features.id", '"id" is the id'),
        ('"hiring"', '"../hiring"', "name names files too"),
        ('"logistic"', '"given"', '[features.score]: method = "given" needs a weight'),
        ('"down"', '"down"\nweight = 2', 'a weight needs method = "given"'),
        ("[weights]", '[schedule]\ncron = "nightly"\n[weights]', "cron is not a cron line"),
        ("[weights]", '[schedule]\ntimezone = "Mars"\n[weights]', "is not a time zone"),
        ("[weights]", "[cohorts.x]\nseats = 1\n[weights]", "needs a cohort column"),
        ("[weights]", '[aliases.gendr]\nf = "female"\n[weights]', 'Did you mean "gender"'),
        ("[weights]", '[aliases.gender]\nf = ["a"]\n[weights]', "f must be text, a number"),
        ('"yes"', "“yes”", "Use straight quotes"),
    ],
)
def test_a_mistake_is_named(blank, old, new, message):
    blank.edit(old, new)
    with pytest.raises(PolicyError, match=re.escape(message)) as caught:
        load_policy(blank.path)
    assert str(caught.value).startswith("northstar.toml")


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("score * (GENDER = 'male')::INT", '"GENDER" is protected'),
        ('CASE WHEN "hired" = 1 THEN 1 END', '"hired" is the label'),
        ("applications.age", "must name a column plainly"),
        ("(SELECT max(age) FROM history)", "not a subquery"),
        ("COLUMNS('a.e')", "not * or COLUMNS"),
        ("#6", "not a column by position"),
        ("rank() OVER (ORDER BY score)", "not a window function"),
        ("score - avg(score)", "must not depend on other rows"),
        ("score + random()", "on chance"),
        ("year(current_date) - debt", "on the clock"),
        ("score FROM history", "must be one expression"),
        ("score, debt", "must be one expression"),
        ("score); DROP TABLE history; --", "is not valid SQL"),
        ("1 + 1", "names no column"),
    ],
)
def test_sql_sees_only_the_applicants_own_legitimate_columns(blank, sql, message):
    blank.add(f"[features.derived]\nsql = '''{sql} '''\ndirection = 'up'")
    with pytest.raises(PolicyError, match=re.escape(message)):
        load_policy(blank.path)


def test_sql_may_hold_a_protected_name_as_text(blank):
    blank.add("""[features.derived]\nsql = "(degree = 'gender')::INT * score"\ndirection = 'up'""")
    assert blank.policy.inputs("derived") == ("degree", "score")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
    ],
)
def test_a_policy_saved_on_windows_is_the_same(blank, save):
    blank.edit("master", "maîtrise")
    expected = blank.policy
    blank.path.write_bytes(save(expected.text))
    assert blank.policy == expected


@pytest.mark.parametrize("written", [r"data\new.duckdb", r"data\\new.duckdb"])
def test_a_windows_path_holds_no_line_break(blank, written):
    blank.edit("hiring.duckdb", written)
    assert blank.policy.database_path == blank.folder / "data" / "new.duckdb"


def test_a_missing_file_says_how_to_get_one(tmp_path):
    with pytest.raises(PolicyError, match="northstar init"):
        load_policy(tmp_path / "northstar.toml")


def test_too_many_features_are_refused(blank):
    blank.add("\n".join(f'[features.f{i}]\ndirection = "up"' for i in range(100)))
    with pytest.raises(PolicyError, match="features must have at most 100 items"):
        load_policy(blank.path)
