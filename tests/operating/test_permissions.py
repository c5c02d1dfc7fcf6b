"""Every rewrite reset a file's mode, and new files were open to all beside a private database."""

import os
import shutil
import stat

import pytest

from tests.workspace import applicants, northstar

pytestmark = [
    pytest.mark.slow,
    pytest.mark.fault(release="28cc8d0"),
    pytest.mark.skipif(os.name != "posix", reason="needs modes"),
]


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(*paths):
    return {stat.S_IMODE(path.stat().st_mode) for path in paths}


def test_new_files_are_no_more_open_than_the_database(final):
    shutil.rmtree(final.published.parent)
    final.policy.database_path.chmod(0o640)
    final.do("export", "--out", final.folder / "out" / "list.xlsx")
    final.do("notices", "--out", final.folder / "out" / "letters")
    final.do("report", "--out", final.folder / "out" / "report.html")
    made = [final.published.parent, final.folder / "out"]
    made += [path for folder in made for path in folder.rglob("*")]
    assert modes(*(path for path in made if path.is_file())) == {0o640}
    assert modes(*(path for path in made if path.is_dir())) == {0o750}


def test_rewritten_files_keep_their_modes(ranked):
    ranked.run_one(force=True)
    ranked.policy.database_path.chmod(0o600)
    parquet = ranked.published.parent / "parquet" / "school"
    for path in parquet.iterdir():
        path.chmod(0o660)
    (parquet / "runs.parquet").unlink()
    chosen = {parquet: 0o770, parquet / "current_reasons.parquet": 0o664, ranked.published: 0o604}
    for path, mode in chosen.items():
        path.chmod(mode)
    ranked.run_one(seats=7)
    assert {path: modes(path).pop() for path in chosen} == chosen
    assert modes(*(path for path in parquet.iterdir() if path not in chosen)) == {0o660}


def test_an_audit_is_no_more_open_than_its_file(tmp_path):
    applicants(60, seed=3).to_csv(file := tmp_path / "past.csv", index=False)
    file.chmod(0o600)
    out = tmp_path / "audit"
    northstar("audit", file, "--decision", "hired=yes", "--protected", "gender", "--out", out)
    assert (modes(out), modes(*out.iterdir())) == ({0o700}, {0o600})
