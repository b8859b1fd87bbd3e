"""The requests that wait for one kernel, in the order in which they are to run."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator

from .intake import Request

#: Puts the places of **Run next** before all others.
_AHEAD = 2**40


class WaitingLine:
    """Gives each request a place, and keeps them in the order of their places."""

    def __init__(self) -> None:
        self._requests: deque[Request] = deque()
        self._last_place = 0

    def __iter__(self) -> Iterator[Request]:
        return iter(self._requests)

    def __len__(self) -> int:
        return len(self._requests)

    def assign_place(self, request: Request) -> list[Request]:
        """Gives a new request its place. Returns the waiting runs of its cell that it replaces."""
        self._last_place += 1
        replaced = self._replaced_by(request)
        if request.is_next:
            request.move_to(self._last_place - _AHEAD)
        elif replaced and request.replaces:
            request.move_to(replaced[0].place)
        else:
            request.move_to(self._place_of_mended(request, replaced))
        return replaced

    def add(self, request: Request) -> None:
        """Adds a request that has a place, from this host or an earlier one."""
        number = request.place if request.place >= 0 else request.place + _AHEAD
        self._last_place = max(self._last_place, math.ceil(number))
        if self._requests and self._requests[-1].place > request.place:
            insort(self._requests, request, key=lambda each: each.place)
        else:
            self._requests.append(request)

    def first(self, is_paused: bool) -> Request | None:
        """Returns the request whose turn it is. In a pause, only **Run next** has one."""
        return next((each for each in self._requests if each.is_next or not is_paused), None)

    def remove(self, request: Request) -> None:
        self._requests.remove(request)

    def take(self, chosen: Callable[[Request], bool]) -> list[Request]:
        """Removes the chosen requests, and returns them."""
        taken = [each for each in self._requests if chosen(each)]
        self._requests = deque(each for each in self._requests if not chosen(each))
        return taken

    def move(self, request: Request, step: int) -> list[Request]:
        """Swaps a cell with the one before (-1) or after (1) it. Returns those that have moved."""
        cells = [each for each in self._requests if each.execution]
        if not 0 <= (at := cells.index(request) + step) < len(cells):
            return []
        other, place = cells[at], request.place
        request.move_to(other.place)
        other.move_to(place)
        mine, theirs = self._requests.index(request), self._requests.index(other)
        self._requests[mine], self._requests[theirs] = other, request
        return [request, other]

    def _replaced_by(self, request: Request) -> list[Request]:
        """Returns the run that its page names, or else its cell's waiting runs with other code."""
        execution = request.execution
        # The rest of a job stays behind its first cell, or Run All would lose its order.
        leads = bool(execution and execution.page and not execution.job.executions)
        named = request.replaces
        return [
            each
            for each in (self._requests if leads or named else ())
            if (each.execution and each.message.id == named)
            or (leads and request.runs_same_cell(each) and each.code != request.code)
        ]

    def _place_of_mended(self, request: Request, replaced: list[Request]) -> float:
        """Returns the old run's place, unless a cell above it waits further back in line."""
        if not replaced:
            return self._last_place
        behind = max((each.place for each in request.cells_above(self)), default=-math.inf)
        if behind < replaced[0].place:
            return replaced[0].place
        later = (each.place for each in self._requests if each.place > behind)
        return (behind + min(behind + 1, next(later, math.inf))) / 2
