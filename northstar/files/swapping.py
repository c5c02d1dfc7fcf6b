"""Put a finished file or folder in place, so that a reader sees the old one or the new."""

import ctypes
import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from northstar.crash_points import crash_point
from northstar.files.permissions import access_among, access_for, make_folders

_AT_FDCWD, _RENAME_EXCHANGE, _RENAME_SWAP = -100, 2, 2


def swap_file(new: Path, target: Path, *, like: Path | None = None) -> None:
    """Replace `target`. Readers that have it open go on seeing the old content.

    It keeps its access. If it is new, it is no more open than `like`, or else than `new` was.
    """
    _flush(new)
    access_for(target, like or new).give(new)
    crash_point("before a file is swapped")
    new.replace(target)
    flush_folder(target.parent)


def swap_folder(new: Path, target: Path, *, like: Path) -> None:
    """Replace `target`, leaving its old content beside or at `new`.

    Linux and macOS exchange the two in one step. Elsewhere the folder is absent for an instant,
    but never half old and half new.

    The folder and each file keep their access. A new file follows those that were there, and a
    new folder is no more open than `like`.
    """
    make_folders(target.parent, like)
    neighbours = [old for file in new.iterdir() if (old := target / file.name).exists()]
    for file in new.iterdir():
        if file.stat().st_nlink == 1:  # or else it is the very file that it replaces
            _flush(file)
            access_among(target / file.name, neighbours, like).give(file)
    access_for(target, like, is_folder=True).give(new)
    flush_folder(new)
    crash_point("before a folder is swapped")
    if not target.exists():
        new.rename(target)
    elif not _exchange(new, target):
        target.rename(new.with_name(f"{new.name}-old"))
        new.rename(target)
    flush_folder(target.parent)


def flush_folder(folder: Path) -> None:
    """Get a folder's names to the disk, or a power cut could undo a rename in it."""
    try:
        handle = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and elsewhere one may be for writing only
        return
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system without the call
            raise
    finally:
        os.close(handle)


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
