"""Bring the copy for BI tools, and the report in it, up to date."""

from northstar.policy import Policy
from northstar.records.details import published_details
from northstar.report.page import standing_report
from northstar.warehouse.published import publish


def publish_results(policy: Policy) -> None:
    """Publish what the database holds. The caller holds the run lock."""
    publish(policy, standing_report, published_details(policy))
