"""Bring the copy for BI tools, and the report in it, up to date."""

from northstar.policy import Policy
from northstar.publishing.behind import require_caught_up
from northstar.publishing.bi_copy import publish
from northstar.publishing.erased_file import note_hashes
from northstar.publishing.inputs_file import note_inputs
from northstar.records.published_columns import published_details
from northstar.report.page import standing_report
from northstar.report.shown_findings import add_missing_findings


def publish_results(policy: Policy) -> None:
    """Publish what the database holds. The caller holds the run lock."""
    require_caught_up(policy)
    note_hashes(policy)
    note_inputs(policy)
    add_missing_findings(policy)
    publish(policy, standing_report, published_details(policy))
