"""The parts of libraries that Northstar uses although they may change without notice.

None has a public counterpart. When one moves, its test says which file to mend. Those of
Prefect are conveniences, and a server must go on without them.
"""

import io
from contextlib import contextmanager
from numbers import Real
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

SQLITE = "prefect.server.database.configurations"


@contextmanager
def relied_on(part, user):
    try:
        yield
    except Exception as error:
        pytest.fail(f"{part} has moved or changed, and {user} relies on it. Mend that: {error!r}")


@pytest.mark.parametrize(
    ("part", "user"),
    [
        ("prefect.logging.handlers:APILogWorker.drain_all", "flows/servers.py"),
        ("prefect.events.worker:EventsWorker.drain_all", "flows/servers.py"),
        (f"{SQLITE}:AioSqliteConfiguration.begin_transaction", "flows/server_process.py"),
        (f"{SQLITE}:SQLITE_BEGIN_MODE.set", "flows/server_process.py"),
        ("numba.core.cgutils:get_or_insert_function", "northstar/dominance/vectors.py"),
        ("openpyxl.cell.cell:ILLEGAL_CHARACTERS_RE.sub", "northstar/files/writer.py"),
    ],
)
def test_a_function_is_where_it_was(part, user):
    with relied_on(part, user):
        assert callable(resolve_name(part))


def test_a_deployment_keeps_its_forms_schema():
    from prefect import flow

    def sample(seats: int | None = None):
        return seats

    with relied_on("Prefect's RunnerDeployment._parameter_openapi_schema", "flows/form.py"):
        seats = flow(sample).to_deployment("x")._parameter_openapi_schema.properties["seats"]
        assert (seats["anyOf"][0], seats["default"]) == ({"type": "integer"}, None)


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("name", ["SQLITE_BEGIN_MODE", "AioSqliteConfiguration"])
def test_a_server_starts_though_a_private_name_has_moved(name, monkeypatch, capsys):
    import prefect.server.api.server  # noqa: F401 - which needs the names itself

    from northstar_flows import server_process

    ports = []
    monkeypatch.setattr("uvicorn.run", lambda *_, port, **__: ports.append(port))
    monkeypatch.delattr(resolve_name(SQLITE), name)
    with relied_on(name, "flows/server_process.py"):
        server_process.main(["temporary", "4321"])
    assert ports == [4321]
    assert "503" in capsys.readouterr().err


@pytest.mark.fault(release="4b65684")
def test_a_run_ends_and_a_form_is_served_though_private_names_have_moved(monkeypatch):
    from northstar_flows import form, servers

    monkeypatch.delattr("prefect.logging.handlers.APILogWorker")
    monkeypatch.delattr("prefect.events.worker.EventsWorker")
    with relied_on("A private name of Prefect's", "flows/"):
        servers._deliver()
        assert form.with_boxes(deployment := SimpleNamespace()) is deployment


def test_a_streamed_sheet_gives_its_xml():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.merge_cells("A1:B2")
    book.save(file)
    sheet = openpyxl.load_workbook(file, read_only=True).active
    with (
        relied_on("openpyxl's ReadOnlyWorksheet._get_source", "northstar/files/workbooks.py"),
        sheet._get_source() as source,
    ):
        assert b'mergeCell ref="A1:B2"' in source.read()


def test_scikit_learn_checks_parameters_against_their_constraints():
    with relied_on("scikit-learn's parameter validation", "northstar/ranking/estimator.py"):
        from sklearn.base import BaseEstimator
        from sklearn.utils._param_validation import Interval, StrOptions

        class Sample(BaseEstimator):
            def __init__(self, alpha):
                self.alpha = alpha

        share = Interval(Real, 0, 1, closed="right")
        Sample._parameter_constraints = {"alpha": [share, StrOptions({"historical"})]}

        def is_refused(alpha):
            try:
                Sample(alpha)._validate_params()
            except ValueError:
                return True
            return False

        assert list(map(is_refused, (1, "historical", 0, "other"))) == [False, False, True, True]


def test_great_expectations_hashes_only_frames_under_its_threshold():
    # Northstar sets this name, which would go on working if nothing read it any more.
    with relied_on("Great Expectations' HASH_THRESHOLD", "expectations/runner.py"):
        from great_expectations.execution_engine import PandasExecutionEngine

        assert (
            "HASH_THRESHOLD" in PandasExecutionEngine.get_batch_data_and_markers.__code__.co_names
        )
