"""Put a finished file or folder in place, so that a reader sees the old one or the new."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from northstar.crash_points import crash_point

_AT_FDCWD, _RENAME_EXCHANGE, _RENAME_SWAP = -100, 2, 2


def swap_file(new: Path, target: Path) -> None:
    """Replace `target`. Readers that have it open go on seeing the old content."""
    _flush(new)
    crash_point("before a file is swapped")
    new.replace(target)


def swap_folder(new: Path, target: Path) -> None:
    """Replace `target`, leaving its old content beside or at `new`.

    Linux and macOS exchange the two in one step. Elsewhere the folder is absent for an instant,
    but never half old and half new.
    """
    for file in new.iterdir():
        _flush(file)
    crash_point("before a folder is swapped")
    target.parent.mkdir(exist_ok=True)
    if target.exists():
        if _exchange(new, target):
            return
        target.rename(new.with_name(f"{new.name}-old"))
    new.rename(target)


def _exchange(first: Path, second: Path) -> bool:
    names = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError):  # a C library without the call
        if sys.platform == "linux":
            call = ctypes.CDLL(None).renameat2
            return bool(call(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _RENAME_EXCHANGE) == 0)
        if sys.platform == "darwin":
            return bool(ctypes.CDLL(None).renamex_np(*names, _RENAME_SWAP) == 0)
    return False


def _flush(path: Path) -> None:
    """Get the content to the disk first, or a power cut could leave the new name empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
