"""A warning is rare, so a mistake in giving one must not wait for the night that needs it."""

import ast
from string import Formatter

from northstar.warning_kinds import cohorts
from tests.docs.reference import SUBJECTS
from tests.requirements import ROOT

DECLARED = {
    name: kind
    for module in SUBJECTS.values()
    for name, kind in vars(module).items()
    if hasattr(kind, "wording")
}


def calls():
    for folder in ("northstar", "expectations", "flows"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call):
                    yield ast.unparse(node.func).rpartition(".")[2], node


def test_each_is_given_somewhere_and_with_the_fields_of_its_wording():
    used = [(name, node) for name, node in calls() if name in DECLARED]
    assert {name for name, _ in used} == set(DECLARED)
    for name, node in used:
        fields = {field for _, field, _, _ in Formatter().parse(DECLARED[name].wording) if field}
        given = {keyword.arg for keyword in node.keywords}
        assert given - {None} <= fields, name
        assert given == fields or None in given, name


def test_none_is_made_from_a_loose_string():
    made = (node for name, node in calls() if name == "RunWarning" and node.args)
    assert not [ast.unparse(node) for node in made if isinstance(node.args[0], ast.Constant)]


def test_users_text_stays_text_and_numbers_are_counted():
    said = cohorts.RETIRED_COHORT(cohort="{n:#x}", n=2000).message
    assert said.startswith('The cohort "{n:#x}" is retired, which leaves 2,000 applications ')
