import pytest

from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.state import replay
from northstar.errors import NorthstarError


def after(story, cohort="Fall"):
    steps = (step.partition(":") for step in story.split())
    return [CohortEvent(cohort=cohort, event=Event(kind), run_id=run) for kind, _, run in steps]


def test_spellings_are_one_key_and_other_names_are_not():
    assert len({CohortKey(name) for name in ("Été 27", " ÉTÉ  27", "E\u0301te\u0301 27")}) == 1
    assert CohortKey("2027") == CohortKey("2027.0") != CohortKey("02027")


@pytest.mark.parametrize(
    ("story", "phase", "standing", "exported"),
    [
        ("decided:a exported:a decided:b", "open", "b", "a"),
        ("decided:a decided:b finalized:a", "final", "a", None),
        ("decided:a finalized:a extended:b erased exported:b", "final", "b", "b"),
        ("decided:a exported:a finalized:a extended:b reopened:b", "open", "b", "a"),
        ("decided:a exported:a retired:a erased", "retired", None, "a"),
        ("retired restored decided:a", "open", "a", None),
    ],
)
def test_the_state_follows_from_the_events(story, phase, standing, exported):
    (state,) = replay(after(story), ["FALL"]).values()
    assert (state.key.name, state.phase) == ("Fall", phase)
    assert (state.standing_run_id, state.exported_run_id) == (standing, exported)


@pytest.mark.parametrize(
    ("story", "message"),
    [
        ("decided:a finalized:a decided:b", "is final"),
        ("decided:a finalized:a retired", "is final"),
        ("decided:a extended:b", "is not final"),
        ("retired decided:a", "is retired"),
        ("restored", "is not retired"),
    ],
)
def test_an_impossible_event_is_refused(story, message):
    with pytest.raises(NorthstarError, match=message):
        replay(after(story))
