"""No order of events loses a run that its user wants, or brings back one that they gave up."""

from hypothesis import given, settings
from hypothesis import strategies as st

from jupyterlab_vigil.server.notebooks.save_states import (
    NEVER_WRITTEN,
    OFFERED,
    TRANSITIONS,
    UNWANTED,
    WITH_SENDER,
    SaveEvent,
    SaveState,
    next_state,
)

CHOICES = {SaveEvent.CELL_REPLACED, SaveEvent.GIVEN_UP, SaveEvent.GIVEN_UP_AT_END}
MISSING = {SaveEvent.NO_CELL, SaveEvent.NO_CELL_AT_END, SaveEvent.OTHER_RESULTS}
BACK = {SaveEvent.CELL_SAVED, SaveEvent.FOUND}


def test_the_table_has_every_state_and_event_and_reaches_each_state():
    assert set(TRANSITIONS) == set(SaveState)
    assert {event for row in TRANSITIONS.values() for event in row} == set(SaveEvent)
    assert {state for row in TRANSITIONS.values() for state in row.values()} == set(SaveState)


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(SaveEvent), max_size=12))
def test_any_order_of_events(events):
    state, is_wanted, has_left = SaveState.HELD, True, False
    for event in events:
        before, state = state, next_state(state, event)
        if before is SaveState.DROPPED:
            assert state is before
            continue
        # A client that saw the end and then saved is taken at its word.
        is_clients_save = (before, event) == (SaveState.DELIVERED, SaveEvent.OTHER_RESULTS)
        if event in CHOICES or is_clients_save:
            is_wanted = False
        elif event is SaveEvent.CELL_SAVED:
            is_wanted = True
        has_left |= event is SaveEvent.PAGE_LEFT and before is not SaveState.DELIVERED

        assert (state not in UNWANTED) == is_wanted
        if is_wanted and event in MISSING:
            assert state in OFFERED
        if is_wanted and before in OFFERED and event not in BACK:
            assert state in OFFERED, "An offer stays until the file has the run"
        if event in BACK:
            assert state not in OFFERED
        if event is SaveEvent.OTHER_RESULTS or (
            before is SaveState.OVERRULED and event not in BACK
        ):
            assert state in NEVER_WRITTEN or event is SaveEvent.GIVEN_UP
        if has_left:
            assert state not in WITH_SENDER, "Nobody would save it"
