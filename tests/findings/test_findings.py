"""One list of findings, in order, on every surface."""

import html
import re

import duckdb
import httpx
import numpy as np
import pandas as pd
import pytest

from northstar import audit_decisions
from northstar.job import fit_history
from northstar.publishing.dashboard import rows_of_charts
from northstar.report.markdown import escape
from tests.requirements import ROOT
from tests.workspace import Workspace, applicants


def people(n, seed, bias=0.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"sex": rng.choice(["f", "m"], n, p=[0.4, 0.6]), "test": rng.normal(size=n)}
    )
    merit = frame["test"] + rng.normal(size=n)
    return frame.assign(
        hired=merit - bias * (frame["sex"] == "f") > 0, repaid=merit + rng.normal(size=n) > 0
    )


def table(frame, **question):
    found = audit_decisions(frame, decision="hired=true", protected="sex", **question)
    return found.findings_table.set_index("code")


def test_a_bias_leads_the_list_and_names_its_group():
    found = table(people(4000, 1, bias=0.7), features="test:up", outcome="repaid=true")
    assert found.index[:3].tolist() == ["like_for_like_gap", "rate_gap", "error_gap"]
    assert set(found["evidence"][:3]) == {"clear"}
    assert found[["category", "compared_with"]][:2].to_numpy().tolist() == [["f", "m"]] * 2
    assert found["concern"].is_monotonic_increasing


def test_chance_says_how_large_a_gap_could_have_been_seen():
    reaches = []
    for n in (200, 20_000):
        row = table(people(n, 2)).query("attribute == 'sex'").iloc[0]
        assert row["evidence"] == "could_be_chance"
        reaches.append(
            float(re.search(r"no all-clear.* a ratio of ([\d.]+) or less", row["text"])[1])
        )
    assert reaches[0] < 0.8 < 0.95 < reaches[1]


def test_a_perfect_proxy_is_not_checked():
    frame = people(1000, 3)
    frame = frame.assign(test=frame["test"] + 50 * (frame["sex"] == "m"))
    row = table(frame, features="test:up").loc["like_for_like_not_checked"]
    assert row["evidence"] == "not_checked" and "overlap" in row["text"]


@pytest.mark.slow
def test_the_same_findings_are_on_every_surface(blank, prefect_api):
    blank.put("history", applicants(900, seed=1, prefix="H"))
    new = applicants(500, seed=2).drop(columns="hired")
    new["score"] = (new["score"] - 15 * (new["gender"] == "female")).clip(0)
    blank.put("applications", new.assign(vendor=new["score"] - new["age"]))
    blank.add('[incumbents.vendor]\nscore = "vendor"')

    for _ in ("a night that ranks", "and one that is unchanged"):
        terminal = blank.cli("run").out
        run = blank.table("runs", "run_number").iloc[-1]
        theirs = {"artifacts": {"flow_run_id": {"any_": [run["flow_run_id"]]}}}
        (artifact,) = httpx.post(f"{prefect_api}/artifacts/filter", json=theirs).json()
        report = html.unescape(
            re.sub("</?strong>", "", blank.published.with_suffix(".html").read_text())
        )
        chart = next(
            c
            for row in rows_of_charts(blank.policy)
            for c in row
            if "Finding" in c.columns and "About" in c.columns
        )
        with duckdb.connect(blank.published, read_only=True) as copy:
            columns = ", ".join(chart.columns.values())
            query = f"SELECT {columns} FROM {chart.source.format('northstar.')}"
            dashboard = copy.sql(f"{query} ORDER BY {chart.order}").fetchall()
        texts = [row[-1] for row in dashboard]
        assert sorted(texts) == sorted(blank.table("current_findings")["text"])
        assert {row[1] for row in dashboard} == {"Northstar", "vendor", "Past decisions"}
        for page, shown in (
            (terminal, texts),
            (report, texts),
            (artifact["data"], map(escape, texts)),
        ):
            places = [page.index(text) for text in dict.fromkeys(shown)]
            assert places == sorted(places)
        assert "“female” against “male”: A clear gap" in terminal.strip().splitlines()[1]
        assert "female" not in artifact["data"]


@pytest.mark.unpublished
def test_when_everyone_is_selected_no_ratio_comes_first(decided):
    shown = decided.cli("preview", "--alpha", 1).out
    assert "Everyone was selected, so nothing could be checked" in shown.strip().splitlines()[1]
    assert not re.search(r"Northstar +1\.00", shown)


@pytest.mark.unpublished
def test_an_unchanged_history_is_not_compared_again(decided, monkeypatch):
    before = decided.table("current_like_for_like").drop(columns="run_id")
    monkeypatch.setattr(fit_history, "like_for_like", None)
    decided.run_one(seats=7)
    assert len(before) and decided.table("current_like_for_like").drop(columns="run_id").equals(
        before
    )


def test_a_run_from_before_findings_gets_them_and_no_all_clear(tmp_path):
    space = Workspace(tmp_path)
    space.sql((ROOT / "tests" / "formats" / "3.sql").read_text(encoding="utf-8"))
    assert space.cli("prune").code == 0
    with duckdb.connect(space.published, read_only=True) as copy:
        found = dict(copy.sql("SELECT code, evidence FROM northstar.current_findings").fetchall())
    assert found == {"nobody_passed_over": "clear", "gap_not_tested": "not_checked"}


def test_a_gap_is_shown_against_the_group_that_it_is_clear_against():
    counts = {"few": (3, 5), "low": (4, 100), "high": (45, 100)}
    frame = pd.DataFrame(
        [(name, i < k) for name, (k, n) in counts.items() for i in range(n)],
        columns=["sex", "hired"],
    )
    gap = table(frame, rows_are_people=True).loc["rate_gap"]
    assert (gap["category"], gap["compared_with"]) == ("low", "high")
    assert "against 45 of 100" in gap["text"] and "The ratio is 0.09" in gap["text"]
