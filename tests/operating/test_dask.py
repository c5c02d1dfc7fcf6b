import os
import signal

import pandas as pd
import pytest

from northstar.tables import RESULTS
from northstar_flows.score_cohorts import score_cohorts
from tests.workspace import applicants


def plant_death(token):
    """On a worker: whichever first audits a method takes the token, and is killed mid-task."""
    from northstar.job import audit_method as step

    real = step.audit_method

    def audit_method(*arguments):
        try:
            token.unlink()
        except FileNotFoundError:
            return real(*arguments)
        return os.kill(os.getpid(), signal.SIGKILL)

    step.audit_method = audit_method


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_api")
def test_a_cluster_gives_the_same_tables_even_if_a_worker_dies(office, tmp_path_factory):
    from distributed import Client, LocalCluster

    office.add_to_source('cohort = "term"')
    office.put("applications", applicants(150, seed=2).assign(term=list("abc") * 50))
    clustered = office.copy_to(tmp_path_factory.mktemp("dask") / "office")
    office.run()
    token = clustered.folder / "token"
    token.touch()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(plant_death, token)
        clustered.add(f'[runtime]\ndask_scheduler = "{cluster.scheduler_address}"')
        runs = score_cohorts(clustered.path)

    assert not token.exists()
    assert [run.status for run in runs] == ["succeeded"] * 3
    for name in (table.name for table in RESULTS):
        here, there = (
            each.table(f"(SELECT * EXCLUDE (run_id) FROM northstar.{name})")
            for each in (office, clustered)
        )
        pd.testing.assert_frame_equal(here, there, check_exact=True)
