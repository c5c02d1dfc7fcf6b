"""Store a search, and write its plot and its best policy."""

import zlib
from pathlib import Path

from northstar import tables
from northstar.errors import NorthstarError
from northstar.files.writer import replacing
from northstar.policy import Policy
from northstar.publishing.publish_results import publish_results
from northstar.report.alternatives import Searched
from northstar.report.trade_off import trade_off_png
from northstar.warehouse.connection import published_path
from northstar.warehouse.results import open_results
from northstar.warehouse.rows import from_frame
from northstar.warehouse.run_lock import run_lock

_FIRST_LINE = "# Proposed by `northstar search`"


def destination(policy: Policy, out: Path | None) -> Path:
    """Return where the best policy is to go. Only an unedited proposal is ever replaced."""
    path = policy.path.with_stem(f"{policy.path.stem}-alternative") if out is None else out
    path = policy.path.parent / path.expanduser()
    if path.suffix.lower() != ".toml":
        raise NorthstarError(f"{path.name} is to be a policy file, so it must end in .toml.")
    if path.exists() and (not _is_proposal(path) or path.samefile(policy.path)):
        raise NorthstarError(
            f"{path} exists, and a search replaces only a proposal that nobody has edited. "
            "Name another file."
        )
    return path


def plot_path(policy: Policy) -> Path:
    return published_path(policy).with_name(f"{policy.name}-search.png")


def write_search(policy: Policy, searched: Searched, out: Path) -> None:
    """Keep the record first, so that no proposal exists without one."""
    with run_lock(policy):
        with open_results(policy, write=True) as results:
            results.add(tables.ALTERNATIVES, from_frame(searched.table), searched.search_id)
            has_run = bool(results.runs())
        if has_run:  # or else the first run publishes it
            publish_results(policy)
    with replacing(plot_path(policy), like=policy.database_path) as partial:
        partial.write_bytes(trade_off_png(searched.table))
    if (best := searched.best) is not None:
        kept = best["policy_text"].splitlines(keepends=True)
        text = "".join(kept[kept[0].startswith(_FIRST_LINE) :])
        head = (
            f"{_FIRST_LINE} on {best['searched_at']:%Y-%m-%d}, as candidate {best['candidate']} of "
            f"search {searched.search_id[:8]}. {_seal(text)}"
        )
        with replacing(destination(policy, out), like=policy.path) as partial:
            partial.write_text(f"{head}\n{text}", encoding="utf-8")


def _is_proposal(path: Path) -> bool:
    whole = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    head, _, text = whole.partition("\n")
    return head.startswith(_FIRST_LINE) and head.endswith(_seal(text))


def _seal(text: str) -> str:
    return f"Checksum {zlib.crc32(' '.join(text.split()).encode()):08x}."
