"""The scholarship example, from its spreadsheet to its letters."""

import shlex
import shutil

import pandas as pd
import pytest

from tests.docs.pages import commands
from tests.requirements import ROOT
from tests.workspace import Workspace

EXAMPLE = ROOT / "examples" / "scholarship"


def test_the_policy_is_short():
    assert len((EXAMPLE / "northstar.toml").read_text(encoding="utf-8").splitlines()) < 30


@pytest.mark.unpublished
def test_its_commands_give_what_a_hand_count_gives(tmp_path, monkeypatch):
    fund = Workspace(shutil.copytree(EXAMPLE, tmp_path / "fund"), policy=None)
    monkeypatch.chdir(fund.folder)
    for command in commands("examples/scholarship/README.md"):
        if command == "northstar run":
            fund.run_one()  # the same flow, with no server to wait for
        else:
            assert fund.cli(*shlex.split(command)[1:]).code == 0, command

    people = pd.read_csv(EXAMPLE / "applications.csv", index_col="id")
    people["points"] = (7 * people["exam"] + 3 * people["essay"]) / 10
    eligible = people.query("exam >= 50 and resident == 'yes'")
    queue = eligible.sort_values(["points", "submitted"], ascending=[False, True])
    funded = queue[queue["requested"].cumsum() <= 32_000]
    expected = dict.fromkeys(people.index, "ineligible") | dict.fromkeys(queue.index, "refused")
    expected |= dict.fromkeys(funded.index, "selected")
    assert dict(fund.table("current_results")[["applicant_id", "result"]].to_numpy()) == expected
    assert {path.stem for path in fund.folder.glob("letters/*.txt")} >= set(queue.index)

    # What the page says.
    assert (len(funded), funded["requested"].sum()) == (10, 32_000 - 250)
    assert queue["points"][9:11].to_dict() == {"S14": 72.6, "S31": 72.6}
