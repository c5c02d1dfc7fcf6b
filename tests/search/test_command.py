import numpy as np
import pytest

from northstar import NorthStarRanker, search_alternatives
from northstar.policy.file import parse_policy
from northstar.policy.rewriting import with_curves
from tests.search.test_library import lending
from tests.workspace import Workspace, northstar

pytestmark = pytest.mark.xdist_group("search")  # so that one worker makes the shared run
POLICY = """# Ours.
name = "loans"
database = "loans.duckdb"
source = { id = "id", label = "repaid", positive = true }
weights.method = "logistic"  # as agreed

[selection]
seats = 80

[features.record]
direction = "infer"
scale = [0, 100]

[features."limit"]
direction = "up"  # more is better

[features.debt]
levels = ["high", "some", "low"]

[protected.age]
"""


def records(n, seed):
    X, y, A = lending(n, seed)
    debt = np.array(["low", "some", "high"])[np.minimum(X["debt"] // 3, 2).astype(int)]
    return X.assign(id=[f"A{i}" for i in range(n)], debt=debt, repaid=y, age=A)


@pytest.fixture(scope="module")
def _searched(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("searched"), POLICY)
    space.put("history", records(1500, 0))
    space.put("applications", records(200, 1))
    space.run_one()
    return space, space.decisions(), space.cli("search")


@pytest.fixture
def searched(_searched, tmp_path):
    return _searched[0].copy_to(tmp_path / "office")


def test_a_search_explains_itself_keeps_its_record_and_changes_nothing(_searched):
    space, before, finished = _searched
    assert "limit counts for less" in finished.out
    assert "40% selected" in finished.out and "would differ" in finished.out
    assert "part 5 of 5" in finished.err
    assert space.decisions().equals(before) and space.path.read_text() == POLICY
    assert space.cli("status", "--check").code == 0
    assert (space.published.parent / "loans-search.png").read_bytes().startswith(b"\x89PNG")
    rows = space.table("alternatives", "candidate")
    assert rows["verdict"].value_counts()[["present", "best"]].tolist() == [1, 1]
    assert all(parse_policy(text, space.path).name == "loans" for text in rows["policy_text"])


def test_the_written_policy_decides_as_the_librarys_best_does(searched):
    proposal = (searched.folder / "northstar-alternative.toml").read_text()
    assert "# Ours." in proposal and "# more is better" in proposal
    assert '# was method = "logistic"  # as agreed' in proposal
    searched.path.write_text(proposal)
    searched.run_one()

    past, new, names = (
        records(1500, 0),
        records(200, 1).set_index("id"),
        ["record", "limit", "debt"],
    )
    ranker = NorthStarRanker(
        ["infer", "up", "up"],
        alpha=0.4,
        weights="logistic",
        levels={"debt": ["high", "some", "low"]},
        scales={"record": (0, 100)},
    )
    best = search_alternatives(
        ranker, past[names], past["repaid"], sensitive_features=past["age"]
    ).best
    decided = searched.decisions().set_index("applicant_id").loc[new.index]
    assert decided["rank"].tolist() == best.rank(new[names]).tolist()
    assert decided["is_selected"].tolist() == best.select(new[names]).tolist()
    assert searched.cli("verify").code == 0


def test_none_found_is_a_result_and_an_old_proposal_is_not_taken_for_its_own(searched):
    past = records(300, 0)
    searched.put("history", past.assign(age=np.resize(["young", "older"], 300)))
    searched.sql("DROP TABLE applications")
    finished = searched.cli("search", "--alpha", "0.3")
    assert finished.code == 0 and "None found" in finished.out
    assert "is from an earlier search" in finished.out
    assert searched.table("alternatives")["run_id"].nunique() == 2


@pytest.mark.parametrize("name", ["northstar.toml", "other.toml", "loans.duckdb"])
def test_a_search_replaces_no_file_but_its_own(searched, name):
    (searched.folder / "other.toml").write_text("mine")
    before = (searched.folder / name).read_bytes()
    assert searched.cli("search", "--out", searched.folder / name).code == 1
    assert (searched.folder / name).read_bytes() == before


def test_a_proposal_in_another_folder_finds_the_same_database(_searched, tmp_path):
    policy = _searched[0].policy
    curves = [((0, 0), (100, 1)), None, ((0, 0), (1, 0.9), (2, 1))]
    text = with_curves(policy, [1, 2, 3], curves, ["up"] * 3, folder=tmp_path)
    (tmp_path / "new.toml").write_text(text)
    assert parse_policy(text, tmp_path / "new.toml").database_path == policy.database_path
    assert northstar("status", "--policy", tmp_path / "new.toml").code == 0
    assert parse_policy(text, policy.path).database_path == policy.database_path


def test_an_edited_proposal_is_not_replaced(searched):
    proposal = searched.folder / "northstar-alternative.toml"
    proposal.write_text(edited := proposal.read_text() + "# The board wants a word.\n")
    assert "nobody has edited" in searched.cli("search").err and proposal.read_text() == edited


def test_new_keys_go_above_the_comments_that_follow_a_feature(tmp_path):
    text = POLICY.replace("scale = [0, 100]", "scale = [0, 100]  # by law\n\n# [features.later]")
    curves = [((0, 0), (100, 1)), None, None]
    written = with_curves(
        parse_policy(text, tmp_path / "p.toml"), [1, 2, 3], curves, ["up"] * 3, folder=tmp_path
    )
    assert (
        "weight = 1\ncurve = [[0, 0], [100, 1]] # was scale = [0, 100]  # by law\n\n"
        "# [features.later]\n"
    ) in written


@pytest.mark.slow
def test_as_a_flow_it_leaves_an_artifact_that_names_no_group(searched, prefect_api):
    from prefect.client.orchestration import get_client

    from northstar_flows.search_alternatives import search_alternatives as flow

    state = flow(searched.path, return_state=True)
    with get_client(sync_client=True) as client:
        mine = [
            a for a in client.read_artifacts() if a.flow_run_id == state.state_details.flow_run_id
        ]
    assert "data:image/png" in mine[0].data and "limit counts for less" in mine[0].data
    assert "young" not in mine[0].data
