"""A kernel's messages, from their arrival until a host has stored them."""

from collections import deque
from typing import NamedTuple

from jupyterlab_vigil.core.heap import release_free_memory
from jupyterlab_vigil.core.values import OVERRUN_SIZE, RawMessage

from .protocol import Report, encode

#: Bytes held in all: the most output that a cell may have, and room for its envelopes.
#: Past this, what a host has read but not stored is dropped. It is missed only if that host dies.
#: If that is not enough, new outputs over `OVERRUN_SIZE` are.
_MAX_SIZE = 2**30 + 2**27
#: Past these, nothing more is read, and messages wait in ZeroMQ.
_MAX_UNSENT, _MAX_UNSENT_SIZE = 200_000, _MAX_SIZE + 2**27
#: A spool that held this much gives its memory back once it is empty.
_WORTH_RELEASING = 2**21


class _Batch(NamedTuple):
    """Messages that were read together, as one encoded frame."""

    first: int
    last: int
    data: bytes


class Spool:
    """Numbers messages from 1. After `rewind`, a new host gets all that were not acknowledged."""

    def __init__(self) -> None:
        self.last = self.acknowledged = 0
        self._unsent: deque[_Batch] = deque()
        self._unstored: deque[_Batch] = deque()
        self._unsent_size = self._unstored_size = 0
        self._dropped_through = self._peak_size = 0
        self._is_dropping = False

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent)

    @property
    def is_full(self) -> bool:
        count = self.last - self._unsent[0].first if self._unsent else 0
        return count >= _MAX_UNSENT or self._unsent_size > _MAX_UNSENT_SIZE

    @property
    def has_gap(self) -> bool:
        """Whether messages that no host has stored are gone."""
        return self._dropped_through > self.acknowledged

    def add(self, messages: list[RawMessage]) -> None:
        if self._unsent_size > _MAX_SIZE:
            messages = [kept for each in messages if (kept := self._thin(each))]
        elif self._unsent_size < _MAX_SIZE / 2:
            self._is_dropping = False
        if not messages:
            return
        first, self.last = self.last + 1, self.last + len(messages)
        shape = [(channel, len(frames)) for channel, frames in messages]
        parts = [frame for _, frames in messages for frame in frames]
        data = encode(Report(type="messages", first=first, shape=shape), parts)
        self._unsent.append(_Batch(first, self.last, data))
        self._unsent_size += len(data)
        while self._unstored and self._unsent_size + self._unstored_size > _MAX_SIZE:
            self._dropped_through = self._drop_oldest()

    def take_unsent(self) -> bytes:
        batch = self._unsent.popleft()
        self._unsent_size -= len(batch.data)
        self._unstored.append(batch)
        self._unstored_size += len(batch.data)
        return batch.data

    def acknowledge(self, number: int) -> None:
        self.acknowledged = number
        self._peak_size = max(self._peak_size, self._unsent_size + self._unstored_size)
        while self._unstored and self._unstored[0].last <= number:
            self._drop_oldest()
        if self._peak_size > _WORTH_RELEASING > self._unsent_size + self._unstored_size:
            self._peak_size = 0
            release_free_memory()

    def rewind(self) -> None:
        self._unsent.extendleft(reversed(self._unstored))
        self._unsent_size += self._unstored_size
        self._unstored.clear()
        self._unstored_size = 0

    def _drop_oldest(self) -> int:
        batch = self._unstored.popleft()
        self._unstored_size -= len(batch.data)
        return batch.last

    def _thin(self, message: RawMessage) -> RawMessage | None:
        """Passes on the first of a run of dropped messages, so that its cell can get a note."""
        channel, frames = message
        if channel != "iopub" or sum(map(len, frames)) <= OVERRUN_SIZE:
            return message
        was_dropping, self._is_dropping = self._is_dropping, True
        return None if was_dropping else ("dropped", frames)
