"""A check for the state machines: every surface tells the result and cause of `current_results`."""

import shutil

import pandas as pd

from northstar.publishing.exports import decision_sheet
from northstar.warehouse.results import open_results

TEMPLATE = """{# ineligible #}{% for each in choices or [none] %}{% if each %}
{{ applicant_id }}|{{ each.result }}|{{ each.cause }}|{{ each.cohort }}
{% else %}
{{ applicant_id }}|{{ result }}|{{ cause }}|{{ cohort }}
{% endif %}{% endfor %}"""
# What `explain` must say of each cause that an offer's status or a rule gives.
EXPLAINED = {
    "granted": "Was granted a place",
    "later_offer": "Was offered",
    "reserve": "It got a seat of the reserve",
    "failed_rule": "ineligible",
    "bad_record": "quarantine",
    "declined": "has declined",
    "expired": "let their offer expire",
    "gave_up_higher": "gave up a higher choice",
    "withdrew": "has withdrawn",
    "revoked": "has had their place revoked",
    "late": "after the cohort was final",
    "over_budget": "was left at its turn, so",
    "lost_tie": "Others were exactly equal",
    "lost_tie_break": "the tie-break on",
    "below_cutoff": "was not selected",
}
COLUMNS = ["applicant_id", "result", "cause", "cohort"]


def _rows(frame):
    return set(frame[COLUMNS].dropna().itertuples(False, None))


def assert_surfaces_agree(school, done):
    """Compare both views, the exports, the letters, and `explain` for a cause not yet met.

    Letters are noted in the ledger, so they are written from a copy.
    """
    answers = _rows(school.table("current_results"))
    assert _rows(school.table("current_applicants")) >= answers
    with open_results(school.policy) as results:
        sheets = [decision_sheet(results, run).to_pandas() for run in results.standing().values()]
    if sheets:
        assert _rows(pd.concat(sheets)) >= answers

    runs = school.table("current_runs")
    if final := set(runs["cohort"][runs["is_final"]]):
        copy = school.copy_to(school.folder.with_name(f"{school.folder.name}-letters"))
        try:
            (template := copy.folder / "facts.txt").write_text(TEMPLATE)
            copy.do("notices", "--template", template, "--out", copy.folder / "told")
            texts = (path.read_text() for path in (copy.folder / "told").rglob("*.txt"))
            told = {tuple(line.split("|")) for text in texts for line in text.splitlines() if line}
        finally:
            shutil.rmtree(copy.folder)
        assert {row for row in told if "None" not in row} == {r for r in answers if r[3] in final}

    for applicant, _, cause, cohort in sorted(answers):
        if cause in EXPLAINED and not done[f"explained {cause}"]:
            done[f"explained {cause}"] += 1
            said = " ".join(school.do("explain", applicant, "--cohort", cohort).split())
            assert EXPLAINED[cause] in said, (cause, said)
