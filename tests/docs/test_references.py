"""What the reference pages list is what the code has."""

import re
import tomllib

import pytest

from northstar.policy import Policy
from northstar.warning_kinds import KINDS
from tests.docs import reference
from tests.docs.pages import PAGES, blocks, text
from tests.requirements import ROOT

COMMANDS = "docs/reference/commands.md"


def test_every_piece_of_a_policy_is_valid():
    whole = tomllib.loads(blocks("docs/reference/policy.md", "toml")[0])
    for piece in (piece for page in PAGES for piece in blocks(page, "toml")):
        assert Policy.model_validate(whole | tomllib.loads(piece))


def test_the_policies_that_pages_quote_are_those_of_the_examples():
    assert blocks("README.md", "toml") == [text("examples/five/northstar.toml")]
    fund = tomllib.loads(text("examples/scholarship/northstar.toml"))
    quoted = tomllib.loads(blocks("docs/guides/run-a-fund.md", "toml")[0])
    assert quoted["selection"] == fund["selection"]
    assert quoted["eligibility"].items() <= fund["eligibility"].items()
    for name, feature in quoted["features"].items():
        assert feature.items() <= fund["features"][name].items()


@pytest.mark.parametrize("page", PAGES)
def test_commands_within_a_sentence_have_flags_that_exist(page):
    listed = dict(re.findall(r"(?ms)^## `(\w+).*?`$(.*?)(?=^## |\Z)", text(COMMANDS)))
    for command, rest in re.findall(r"`northstar\s+([a-z]+)([^`]*)`", text(page)):
        assert set(re.findall(r"--[\w-]+", rest)) <= set(re.findall(r"--[\w-]+", listed[command]))


def test_the_first_page_lists_every_other():
    listed = re.findall(r"(?m)^- \[.*\]\((.*)\)", text("docs/index.md"))
    assert {(ROOT / "docs" / path).resolve() for path in (*listed, "index.md")} == {
        ROOT / page for page in PAGES if not re.fullmatch("examples/.+/README.md", page)
    }


def test_the_source_names_only_pages_that_exist():
    folders = ("northstar", "northstar_cli", "flows", "tasks", "expectations", "benchmarks")
    for file in (file for folder in folders for file in (ROOT / folder).rglob("*.py")):
        for page in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text(encoding="utf-8")):
            assert page in PAGES, file


@pytest.mark.parametrize("page", reference.PAGES)
def test_the_pages_that_are_made_from_the_code_are_up_to_date(page):
    assert text(page) == reference.up_to_date(page), "make reference"


def test_every_warning_is_listed():
    assert set(re.findall(r"(?m)^\| `(\w+)`", text("docs/reference/warnings.md"))) == set(KINDS)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
