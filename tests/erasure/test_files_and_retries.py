"""`forget` went by a file's suffix, failed on its retry, and took other policies' events."""

import gzip
import zipfile

import pytest

from tests.season.test_event_owners import second_policy

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def in_one_line(text):
    return " ".join(text.split())


@pytest.mark.unpublished
def test_files_are_known_by_their_content(ranked):
    folder, text = ranked.folder, ranked.table("applications").to_csv(index=False)
    database = ranked.policy.database_path.read_bytes()
    for name in ("intake.csv.1", ".intake.csv~", "intake"):
        (folder / name).write_text(text)
    with zipfile.ZipFile(folder / "night.backup", "w", zipfile.ZIP_DEFLATED) as backup:
        backup.writestr("school.duckdb", database)
    named = {
        "intake.z": gzip.compress(text.encode()),
        "before": database,
        "log.wal": b"\0\x040017d",
    }
    for name, content in (named | {"scan": b"%PDF-1.4"}).items():
        (folder / name).write_bytes(content)
    named["night.backup"] = (folder / "night.backup").read_bytes()

    said = in_one_line(ranked.do("forget", "0017", "--from-source"))
    kept = [line for line in text.splitlines() if not line.startswith("0017,")]
    for name in ("intake.csv.1", ".intake.csv~", "intake"):
        assert (folder / name).read_text().splitlines() == kept
    for name, content in named.items():
        assert f"{name} may still hold the id" in said
        assert (folder / name).read_bytes() == content
    assert "could not be checked, being in a form that Northstar cannot read: scan" in said


def test_a_retry_finishes_an_erasure_whose_publishing_failed(ranked):
    ranked.published.parent.mkdir(exist_ok=True)
    (obstacle := ranked.published.with_name(".school.staging")).touch()
    assert ranked.cli("forget", "0021", "--from-source").code == 1
    obstacle.unlink()
    assert "The erasure is finished" in in_one_line(ranked.do("forget", "0021", "--from-source"))
    assert ranked.cli("forget", "0099").code == 1


@pytest.mark.unpublished
def test_another_policys_events_stay(final):
    second_policy(final, "housing").run_one()
    final.tell(
        ("0005", "withdrawn"), ("0005", "declined"), ("0006", "withdrawn", None, "a", "0005")
    )
    final.sql(
        "ALTER TABLE applicant_events ADD policy TEXT;"
        "UPDATE applicant_events SET policy = if(event = 'declined', 'school', 'housing')"
    )
    said = in_one_line(final.do("forget", "0005", "--from-source"))
    rows = "SELECT id, event, reason FROM applicant_events ORDER BY id"
    assert final.sql(rows) == [("0005", "withdrawn", None), ("0006", "withdrawn", "0005")]
    assert "The id remains in 2 rows" in said
    final.do("forget", "0005", "--from-source", "--everywhere")
    assert final.sql(rows) == [("0006", "withdrawn", "[erased]")]
