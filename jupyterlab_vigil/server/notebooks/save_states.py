"""Who is to save an execution's output, and whether it is offered back: a state machine.

`TRANSITIONS` has every change of state. An event that a state's row lacks changes nothing.
"""

from enum import Enum, auto


class SaveState(Enum):
    """Where an execution's output stands with its notebook's file."""

    #: Its sender saves it. Vigil writes it only while the sender is away.
    HELD = auto()
    #: As HELD, and it ended before the eyes of a client that does not report its saves.
    DELIVERED = auto()
    #: Its page has let go of the notebook, so Vigil writes it.
    UNATTENDED = auto()
    #: As HELD, but its cell was deleted or run again. It is never offered back.
    REPLACED = auto()
    #: As UNATTENDED, but its user has given it up. It is never offered back.
    DISCARDED = auto()
    #: The file had all of it, and has been saved over. Vigil must look whether it still has.
    IN_DOUBT = auto()
    #: The file has no cell with its code. It is offered back, and written if that cell appears.
    STRANDED = auto()
    #: Someone else saved its cell with other results. It is offered back, and never written.
    OVERRULED = auto()
    #: The notebook needs nothing more of it. The job keeps it.
    DROPPED = auto()


class SaveEvent(Enum):
    """What a sender did, what a user chose, or what Vigil found in the file."""

    #: Its page closed the notebook, fell silent, or answered a conflict by loading the file.
    PAGE_LEFT = auto()
    #: It ended while its sender, which is not Vigil's page, was connected.
    CLIENT_SAW_END = auto()
    #: A page or an edit over REST saved a cell that shows it.
    CELL_SAVED = auto()
    #: The file had all of it, and then someone who had not seen it saved.
    SAVED_OVER = auto()

    #: A user deleted its cell, or ran that cell again.
    CELL_REPLACED = auto()
    #: A user discarded or dismissed it before it had ended.
    GIVEN_UP = auto()
    #: A user cleared, discarded or dismissed it after it had ended.
    GIVEN_UP_AT_END = auto()

    #: Vigil wrote it, or found it written.
    FOUND = auto()
    NO_CELL = auto()
    #: As NO_CELL, once it has ended.
    NO_CELL_AT_END = auto()
    #: Its cell was saved after it had ended, with other results.
    OTHER_RESULTS = auto()


_State, _Event = SaveState, SaveEvent

_ON_GIVING_UP = {_Event.GIVEN_UP: _State.DISCARDED, _Event.GIVEN_UP_AT_END: _State.DROPPED}
_WHILE_WANTED = {
    **_ON_GIVING_UP,
    _Event.SAVED_OVER: _State.IN_DOUBT,
    _Event.CELL_REPLACED: _State.DISCARDED,
    _Event.NO_CELL: _State.STRANDED,
    _Event.NO_CELL_AT_END: _State.STRANDED,
    _Event.OTHER_RESULTS: _State.OVERRULED,
}
_ONCE_UNWANTED = {
    **_ON_GIVING_UP,
    _Event.SAVED_OVER: _State.DROPPED,
    _Event.NO_CELL_AT_END: _State.DROPPED,
    _Event.OTHER_RESULTS: _State.DROPPED,
}
_ONCE_BACK = {_Event.CELL_SAVED: _State.UNATTENDED, _Event.FOUND: _State.UNATTENDED}

TRANSITIONS: dict[SaveState, dict[SaveEvent, SaveState]] = {
    _State.HELD: {
        **_WHILE_WANTED,
        _Event.PAGE_LEFT: _State.UNATTENDED,
        _Event.CLIENT_SAW_END: _State.DELIVERED,
        _Event.CELL_REPLACED: _State.REPLACED,
    },
    _State.DELIVERED: {
        **_WHILE_WANTED,
        _Event.CELL_REPLACED: _State.REPLACED,
        # That save is taken for its client's own.
        _Event.OTHER_RESULTS: _State.DROPPED,
    },
    _State.UNATTENDED: _WHILE_WANTED,
    _State.REPLACED: {
        **_ONCE_UNWANTED,
        _Event.PAGE_LEFT: _State.DISCARDED,
        _Event.CELL_SAVED: _State.HELD,
    },
    _State.DISCARDED: {**_ONCE_UNWANTED, _Event.CELL_SAVED: _State.UNATTENDED},
    _State.IN_DOUBT: {**_WHILE_WANTED, **_ONCE_BACK, _Event.CELL_REPLACED: _State.DROPPED},
    _State.STRANDED: {**_WHILE_WANTED, **_ONCE_BACK, _Event.SAVED_OVER: _State.STRANDED},
    _State.OVERRULED: {**_ON_GIVING_UP, **_ONCE_BACK, _Event.CELL_REPLACED: _State.DROPPED},
    _State.DROPPED: {},
}

#: Vigil leaves it alone for as long as its sender is there.
WITH_SENDER = frozenset({_State.HELD, _State.DELIVERED, _State.REPLACED})
#: Pages offer to restore it.
OFFERED = frozenset({_State.STRANDED, _State.OVERRULED})
#: It must not replace what its cell holds, in the file or in a page that has loaded the file.
NEVER_WRITTEN = frozenset({_State.IN_DOUBT, _State.OVERRULED, _State.DROPPED})
#: Its user is done with it.
UNWANTED = frozenset({_State.REPLACED, _State.DISCARDED, _State.DROPPED})


def next_state(state: SaveState, event: SaveEvent) -> SaveState:
    return TRANSITIONS[state].get(event, state)
