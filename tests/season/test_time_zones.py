import pandas as pd
import pytest

from tests.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_an_offset_after_gmt_or_utc_keeps_its_sign(tmp_path):
    workspace, file = Workspace(tmp_path), tmp_path / "events.csv"
    file.write_text(
        "id,event,occurred_at\nA1,accepted,2026-05-04 18:00 GMT+9\n"
        "A2,accepted,4 May 2026 05:30 UTC-03:30\n"
    )
    assert workspace.cli("load", file, "--into", "events").code == 0
    moments = [moment for (moment,) in workspace.sql("SELECT occurred_at FROM applicant_events")]
    assert moments == [pd.Timestamp("2026-05-04 09:00")] * 2
