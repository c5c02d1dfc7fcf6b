"""The steps of a search for a less discriminatory policy."""

import base64
from pathlib import Path

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from northstar.commands.search import pull_history as pulling
from northstar.commands.search import search_history as searching
from northstar.commands.search import write_search as writing
from northstar.policy import Policy
from northstar.records.records import Records, Validated
from northstar.report.alternatives import Searched
from northstar.report.markdown import as_blocks, escape
from northstar_tasks.step import step


@step("Pulling the history")
def pull_history(policy: Policy) -> Records:
    return pulling.pull_history(policy)


@step("Searching the history")
def search_history(
    policy: Policy, history: Validated, alpha: float | None, tolerance: float, folder: Path
) -> Searched:
    return searching.search_history(policy, history, alpha, tolerance, folder)


@step("Storing and publishing the search")
def write_search(policy: Policy, searched: Searched, out: Path) -> None:
    writing.write_search(policy, searched, out)


def announce_search(policy: Policy, searched: Searched, out: Path) -> None:
    """Log a search, and leave its artifact."""
    logger = get_run_logger()
    logger.info(searched.headline)
    for notice in searched.notices:
        logger.warning(notice.message)
    picture = base64.b64encode(writing.plot_path(policy).read_bytes()).decode()
    written = f" The proposed policy is in {out}." if searched.best else ""
    blocks = [
        f"**{escape(searched.headline)}**",
        escape(f"No decision has changed.{written}"),
        f"![Agreement against the lowest impact ratio](data:image/png;base64,{picture})",
        as_blocks(searched.sections()),
    ]
    create_markdown_artifact("\n\n".join(blocks), description=escape(searched.headline))
