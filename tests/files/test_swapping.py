"""Putting a finished file or folder in place."""

import os

import pytest

from northstar.files.swapping import swap_file, swap_folder


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("is_first", [True, False], ids=["first", "again"])
@pytest.mark.parametrize("is_folder", [False, True], ids=["file", "folder"])
def test_a_rename_reaches_the_disk(tmp_path, monkeypatch, is_folder, is_first):
    new, target, like = tmp_path / "new", tmp_path / "shelf" / "target", tmp_path / "like"
    inside = "page" if is_folder else ""
    for path, text in [(like, ""), (new / inside, "new"), (target / inside, "old")][: 3 - is_first]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    target.parent.mkdir(exist_ok=True)
    seen, fsync = [], os.fsync

    def watched(handle):
        fsync(handle)
        if os.path.samestat(os.fstat(handle), target.parent.stat()):
            seen.append((target / inside).read_text())

    monkeypatch.setattr(os, "fsync", watched)
    (swap_folder if is_folder else swap_file)(new, target, like=like)
    assert seen == ["new"]
