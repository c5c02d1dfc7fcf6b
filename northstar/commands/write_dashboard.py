"""Write the Superset dashboard as a file, and say how to import it."""

import shlex
from pathlib import Path

from northstar.files.writer import replacing
from northstar.policy import Policy
from northstar.publishing.superset import bundle, slug
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.connection import published_path


def write_dashboard(policy: Policy, out: Transcript, path: Path, database: str | None) -> Result:
    copy = published_path(policy)
    with replacing(path) as partial:
        partial.write_bytes(bundle(policy, database or copy.as_posix()))
    out.say(f"Wrote {path}. It holds no data, and reads {database or copy}. To import it:")
    out.say(f"  superset import-dashboards -p {shlex.quote(str(path))} -u admin")
    out.say(f"It is then at /superset/dashboard/{slug(policy)}/")
    if not copy.exists():
        out.warn("Nothing is published yet, so its charts fail until the first run.")
    return out.result(paths=[path])
