import os
import stat

import pytest

from northstar.files.permissions import access_among, make_folders, no_more_open_than
from northstar.files.writer import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs modes")


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def made(path, mode):
    path.touch()
    path.chmod(mode)
    return path


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def other_group():
    groups = {4242} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    return min(groups) if groups else pytest.skip("needs a second group")


@pytest.mark.parametrize(
    ("model", "file", "folder"),
    [(0o600, 0o600, 0o700), (0o660, 0o640, 0o750), (0o400, 0o600, 0o700), (0o777, 0o644, 0o755)],
)
def test_what_is_new_is_no_more_open_than_its_model(tmp_path, model, file, folder):
    database = made(tmp_path / "model", model)
    no_more_open_than(made(tmp_path / "new", 0o644), database)
    make_folders(tmp_path / "a" / "b", database)
    assert [mode_of(tmp_path / name) for name in ("new", "a", "a/b")] == [file, folder, folder]


def test_a_group_that_cannot_be_set_gives_no_other_group_access(tmp_path, monkeypatch):
    os.chown(model := made(tmp_path / "model", 0o640), -1, group := other_group())
    no_more_open_than(new := made(tmp_path / "new", 0o644), model)
    assert (mode_of(new), new.stat().st_gid) == (0o640, group)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    no_more_open_than(new := made(tmp_path / "outsider", 0o644), model)
    assert mode_of(new) == 0o600


def test_a_file_is_private_while_written_and_then_as_the_one_it_replaces(tmp_path):
    os.chown(old := made(tmp_path / "old", 0o664), -1, group := other_group())
    with replacing(old, like=made(tmp_path / "model", 0o600)) as partial:
        partial.write_text("new")
        assert mode_of(partial) == 0o600
    assert (mode_of(old), old.stat().st_gid, old.read_text()) == (0o664, group, "new")
    with replacing(tmp_path / "plain" / "file") as partial:
        partial.write_text("no data")
    assert [mode_of(tmp_path / name) for name in ("plain", "plain/file")] == [0o755, 0o644]


def test_a_new_file_gets_what_all_its_neighbours_allow(tmp_path):
    neighbours = [made(tmp_path / "a", 0o664), made(tmp_path / "b", 0o660)]
    assert access_among(tmp_path / "c", neighbours, made(tmp_path / "model", 0o600)).mode == 0o660
