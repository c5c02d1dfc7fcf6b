"""What the reference pages list is what the code has."""

import json
import re
import tomllib
from typing import get_args

import pytest

from northstar import limits
from northstar.policy import Policy
from northstar.warning_kinds import KINDS
from tests.docs import reference
from tests.docs.pages import PAGES, blocks, text
from tests.requirements import ROOT


def sections():
    """Return each heading that docs/reference/policy.md should have, with the fields under it."""
    found = {"Top level": {}}
    for name, field in Policy.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            found[f"`[{name}]`"] = field.annotation.model_fields
        elif get_args(field.annotation):
            found[f"`[{name}.<name>]`"] = getattr(get_args(field.annotation)[1], "model_fields", {})
        else:
            found["Top level"][name] = field
    return found


def default(field):
    if field.is_required():
        return "required"
    return "none" if field.default is None else f"`{json.dumps(field.default)}`"


def test_the_policy_page_has_every_key_with_its_default():
    parts = (part.partition("\n") for part in text("docs/reference/policy.md").split("\n## ")[1:])
    listed = {
        title: dict(re.findall(r"(?m)^\| `(\w+)` \| (.*?) \|", body)) for title, _, body in parts
    }
    assert listed == {
        title: {key: default(field) for key, field in fields.items()}
        for title, fields in sections().items()
    }


def test_every_piece_of_a_policy_is_valid():
    whole = tomllib.loads(blocks("docs/reference/policy.md", "toml")[0])
    for piece in (piece for page in PAGES for piece in blocks(page, "toml")):
        assert Policy.model_validate(whole | tomllib.loads(piece))


@pytest.mark.parametrize("page", reference.PAGES)
def test_the_pages_that_are_made_from_the_code_are_up_to_date(page):
    assert text(page) == reference.up_to_date(page), "python -m tests.docs.reference"


def test_every_warning_is_listed():
    assert set(re.findall(r"(?m)^\| `(\w+)`", text("docs/reference/warnings.md"))) == set(KINDS)


def test_every_limit_is_listed():
    listed = text("docs/performance.md").partition("## Limits")[2]
    for name, limit in vars(limits).items():
        if name.startswith("MAX_") and isinstance(limit, int):
            shown = f"{limit // 2**30} GiB" if name.endswith("BYTES") else f"{limit:,}"
            assert f"| {shown} |" in listed, name


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
