"""Who may open a file: what replaces one keeps its access, and a new one follows a model."""

import os
import stat
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_ACL = "system.posix_acl_access"
_UMASK_LOCK = threading.Lock()


@dataclass(frozen=True)
class Access:
    """A mode, and whom it is for. A group or owner of -1 is left as it is."""

    mode: int
    group: int = -1
    owner: int = -1
    acl: bytes | None = None

    def give(self, path: Path) -> None:
        """Set it on a file or folder. If the group cannot be set, no other group gains by that."""
        mode, acl = self.mode, self.acl
        with suppress(AttributeError, OSError):  # on Windows, or not a member
            os.chown(path, -1, self.group)
        with suppress(AttributeError, OSError):  # only root can
            os.chown(path, self.owner, -1)
        if self.group not in (-1, path.stat().st_gid):
            mode, acl = _for_any_group(mode), None
        if acl and not _set_acl(path, acl):
            mode &= ~stat.S_IRWXG
        # A disk that has no modes, such as a USB stick, may refuse. The file is as it was made.
        with suppress(PermissionError, NotImplementedError):
            path.chmod(mode)


def no_more_open_than(new: Path, model: Path) -> None:
    """Give a file or folder the group of the file `model`, and take away what that does not allow.

    Whoever has opened it already keeps it open, so make it private before it holds anything.
    """
    _within(stat.S_IMODE(new.stat().st_mode), [model], is_folder=new.is_dir()).give(new)


def copy_access(model: Path, new: Path) -> None:
    """Give a file what the file `model` has."""
    access_for(model).give(new)


def access_for(path: Path, *models: Path, is_folder: bool = False) -> Access:
    """Return what `path` has, or if it is new, what the umask and all the `models` allow."""
    with suppress(FileNotFoundError):
        found = path.stat()
        return Access(stat.S_IMODE(found.st_mode), found.st_gid, found.st_uid, _acl(path))
    usual = (0o777 if is_folder else 0o666) & ~_umask()
    if is_folder and path.parent.exists():
        usual |= path.parent.stat().st_mode & stat.S_ISGID
    return _within(usual, models, is_folder=is_folder)


def access_among(path: Path, neighbours: list[Path], model: Path) -> Access:
    """As `access_for`, but a new file gets what all its `neighbours` allow, if it has any."""
    if path.exists() or not neighbours:
        return access_for(path, model)
    return _within(0o666, neighbours, is_folder=False)


def create_private(path: Path) -> Path:
    """Make an empty file that only its owner can open, in place of any that is there."""
    path.unlink(missing_ok=True)
    path.touch(0o600, exist_ok=False)
    return path


def make_folders(folder: Path, *models: Path) -> None:
    """Make a folder and those above it that are missing, no more open than the `models`."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            access = access_for(each, *models, is_folder=True)
            each.mkdir(0o700 if models else 0o777, exist_ok=True)
            if models:
                access.give(each)


def _within(mode: int, models: Iterable[Path], *, is_folder: bool) -> Access:
    groups = set()
    for model in models:
        found = model.stat()
        allowed = found.st_mode & 0o066
        if _acl(model):  # the group's bits are then the most that anyone on the list may do
            allowed = _for_any_group(allowed)
        if is_folder:
            allowed |= (allowed & 0o044) >> 2  # who may read the files may enter the folder
        mode &= allowed | ~0o077
        groups.add(found.st_gid)
    if len(groups) > 1:
        return Access(_for_any_group(mode))
    return Access(mode, groups.pop() if groups else -1)


def _for_any_group(mode: int) -> int:
    """Leave the group and the others only what both of them had."""
    shared = mode >> 3 & mode & 0o7
    return mode & ~0o077 | shared << 3 | shared


def _acl(path: Path) -> bytes | None:
    with suppress(AttributeError, OSError):  # not Linux, or it has none
        return os.getxattr(path, _ACL)
    return None


def _set_acl(path: Path, acl: bytes) -> bool:
    with suppress(OSError):
        os.setxattr(path, _ACL, acl)
        return True
    return False


def _umask() -> int:
    # It can be read only by setting it. What another thread makes meanwhile is private.
    with _UMASK_LOCK:
        os.umask(mask := os.umask(0o077))
    return mask
