from tests.workspace import northstar


def test_a_table_of_counts_does_not_pass_as_people(tmp_path):
    (path := tmp_path / "in.csv").write_text(
        "origin,loan,cases\nhere,yes,70\nhere,no,30\nabroad,yes,9\nabroad,no,41\n"
    )
    done = northstar(
        "audit", path, "--decision", "loan=yes", "--protected", "origin", "--out", tmp_path / "out"
    )
    assert done.code == 1
    assert "--count cases" in " ".join(done.err.split())
