"""The audit took chance for bias, and a steady gap in small cohorts for chance."""

import numpy as np
import pandas as pd
import pytest

from northstar import audit_decisions

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_coin_flips_are_not_said_to_be_beyond_chance():
    n_alarms = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        frame = pd.DataFrame(
            {
                "region": rng.choice(list("abcdefghijkl"), 900),
                "faith": rng.choice(list("vwxyz"), 900),
                "hired": rng.random(900) < 0.35,
            }
        )
        said = " ".join(
            audit_decisions(frame, decision="hired=true", protected=["region", "faith"]).findings
        )
        n_alarms += "unlikely to be chance" in said or "Chance does not explain" in said
    assert n_alarms <= 3


def test_a_steady_gap_in_small_cohorts_is_the_first_finding():
    frame = pd.DataFrame(
        [
            (f"post {post}", age, age == "young" and k < 2)
            for post in range(30)
            for age in ("young", "old")
            for k in range(4)
        ],
        columns=["post", "generation", "hired"],
    )
    found = audit_decisions(frame, decision="hired=true", protected="generation", cohort="post")
    assert "0 of 120" in found.findings[0] and "60 of 120" in found.findings[0]
    assert found.findings_table["evidence"].tolist().count("clear") == 1


def test_a_blind_committee_is_not_accused_by_the_direction_of_its_pairs():
    rng = np.random.default_rng(3)
    is_rural = rng.random(3000) < 0.4
    frame = pd.DataFrame(
        rng.normal(-0.8 * is_rural[:, None], 1, (3000, 2)), columns=["test", "essay"]
    )
    frame["home"] = np.where(is_rural, "rural", "urban")
    frame["admitted"] = frame["test"] + frame["essay"] + rng.normal(0, 1, 3000) > 0.5
    found = audit_decisions(
        frame, decision="admitted=true", protected="home", features=["test:up", "essay:up"]
    )
    assert "the other way round" not in " ".join(found.findings)
    evidence = found.findings_table.set_index("code")["evidence"]
    assert evidence["rate_gap"] == "clear"
    assert evidence["no_clear_like_for_like_gap"] == "could_be_chance"
