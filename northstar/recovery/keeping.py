"""Keep what a restore replaces, under a name that says so."""

import os
import shutil
from itertools import count
from pathlib import Path

from northstar.files.permissions import copy_access
from northstar.runs import utc_now
from northstar.warehouse.connection import log_of


def kept_name(path: Path, word: str = "replaced") -> Path:
    """Return a free name beside a file. A database's still ends in .duckdb, and a policy's not."""
    ending = ".duckdb" if path.suffix == ".duckdb" else ""
    start = f"{path.name.removesuffix(ending)}.{word}-{utc_now():%Y%m%d-%H%M%S}"
    names = (path.with_name(f"{start}{f'-{n}' if n > 1 else ''}{ending}") for n in count(1))
    return next(name for name in names if not (name.exists() or log_of(name).exists()))


def keep_as(path: Path, kept: Path) -> None:
    """Give a file that is about to be replaced a second name."""
    try:
        os.link(path, kept)
    except OSError:
        kept.touch(0o600)
        shutil.copyfile(path, kept)
        copy_access(path, kept)
