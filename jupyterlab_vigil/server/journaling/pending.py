"""What the journal has yet to write of one execution, and how it is written."""

import json
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator

from jupyterlab_vigil.core.outputs.changes import Mark, difference
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import well_formed
from jupyterlab_vigil.journal.queries import read_bulk

from .outputs import write_difference

Write = Callable[[sqlite3.Connection], None]

#: Seconds between writes of a cell that prints steadily. Each write costs four syncs.
STEADY_INTERVAL = 8
#: Log text held while the journal cannot be written.
_MAX_UNWRITTEN = 32 * 2**20
_MAX_TAIL = _MAX_ROW = 2**20
_CHUNK = 2**16
#: Output that is written without delay, so that it can leave memory.
_URGENT_SIZE = 2**21
#: So much of an ended cell's output stays in memory, which spares most cells a read of the journal.
_LOADED_ONCE_ENDED = 2**12


class PendingLog:
    """An execution's stream text, by byte offset. Past `limit`, only a tail moves on."""

    def __init__(self, limit: int) -> None:
        self._tail_size = min(limit // 2, _MAX_TAIL)
        self._head_size = limit - self._tail_size
        self._end = 0
        self._chunks: deque[tuple[int, bytearray]] = deque()
        self._taken = 0
        #: The journal's last write failed, so only the latest text is held.
        self.is_stalled = False
        self._skipped = 0

    @property
    def gap(self) -> int:
        """Bytes that the log lacks."""
        return self._skipped + max(0, self._end - self._head_size - self._tail_size)

    @property
    def unwritten(self) -> int:
        return self._end - self._taken

    def checkpoint(self) -> list[int]:
        return [self._end, self._head_size]

    def resume(self, checkpoint: list[int]) -> None:
        """Goes on where an earlier host's log ends."""
        self._end, self._head_size = checkpoint
        self._taken = self._end

    def append(self, text: str) -> None:
        data = well_formed(text).encode()
        room = self._head_size - self._end
        if 0 < room < len(data):
            room = _character_start(data, room)
            self._head_size = self._end + room
            self._add(data[:room])
            data = data[room:]
        if self._end >= self._head_size and len(data) > self._tail_size:
            # Decoding drops what the cut left of a character.
            tail = data[-self._tail_size :].decode("utf8", "ignore").encode()
            self._end += len(data) - len(tail)
            data = tail
        self._add(data)

    def _add(self, data: bytes) -> None:
        if not data:
            return
        chunks = self._chunks
        start, last = chunks[-1] if chunks else (0, bytearray())
        # A chunk is never added to once it is taken, and never spans the end of the head.
        is_open = start + len(last) == self._end not in (self._taken, self._head_size)
        if is_open and len(last) + len(data) <= min(_CHUNK, self._tail_size // 4):
            last += data
        else:
            chunks.append((self._end, bytearray(data)))
        self._end += len(data)
        while len(chunks) > 1 and self._is_surplus(*chunks[0]):
            start, surplus = chunks.popleft()
            self._skipped += len(surplus) if start < self._head_size else 0

    def _is_surplus(self, start: int, data: bytearray) -> bool:
        behind = self._end - start - len(data)
        if start >= self._head_size:
            return behind >= self._tail_size
        return self.is_stalled and behind >= _MAX_UNWRITTEN

    def take(self, execution_id: str) -> Write:
        chunks = list(self._chunks)
        self._taken = self._end
        gap = (execution_id, self._head_size, self._end - self._tail_size)

        def write(db: sqlite3.Connection) -> None:
            rows = (
                (execution_id, start + at, start + at + len(part), part)
                for start, data in chunks
                for at, part in _parts(data)
            )
            db.executemany("INSERT OR REPLACE INTO logs VALUES (?, ?, ?, ?)", rows)
            if chunks and gap[2] > gap[1]:
                db.execute("DELETE FROM logs WHERE execution = ? AND end > ? AND end <= ?", gap)

        return write

    def confirm(self) -> None:
        """Drops the text that was last taken, which is now on disk."""
        self.is_stalled = False
        while self._chunks and self._chunks[0][0] < self._taken:
            self._chunks.popleft()


def _parts(data: bytearray) -> Iterator[tuple[int, bytearray]]:
    """Yields rows of about `_MAX_ROW` bytes, each with its offset. None splits a character."""
    start = 0
    while start < len(data):
        end = _character_start(data, start + _MAX_ROW)
        yield start, data[start:end]
        start = end


def _character_start(data: bytes | bytearray, offset: int) -> int:
    while offset < len(data) and data[offset] & 0xC0 == 0x80:
        offset += 1
    return offset


def _state_of(execution: Execution) -> object:
    """Returns what the next server needs to know of it, even if no keeper is left to say."""
    in_file = execution.settled, execution.written_past, execution.home
    return execution.state, execution.near_limit, in_file


class Pending:
    """The unwritten changes of one execution: its record, its outputs and its log."""

    def __init__(self, max_log_size: int) -> None:
        self.log = PendingLog(max_log_size)
        #: How much of the outputs is known to be on disk, and how much was last taken.
        self._stored = self._taken = Mark()
        self._taken_state: object = None

    def delay(self, execution: Execution) -> float:
        """Returns how long after the journal's last write its changes may stay unwritten."""
        size = max(self.log.unwritten, execution.area.loaded_size if execution.area else 0)
        if size > _URGENT_SIZE or self._taken_state != _state_of(execution):
            return 0
        # A cell's first output is written soon.
        return min(STEADY_INTERVAL, time.time() - (execution.ended_at or execution.started_at or 0))

    def take(self, execution: Execution) -> Write:
        """Copies what has changed, for the journal's thread to write."""
        area, self._taken_state = execution.area, _state_of(execution)
        outputs = area and difference(area, self._stored)
        if outputs:
            # Until this write is confirmed, nobody knows which open line the journal has.
            self._taken, self._stored = outputs.mark, self._stored._replace(line=None)
        body = {**execution.to_json(), **execution.placement()}
        if execution.outputs_lost:
            body["outputs_lost"] = True
        if execution.written_past and not execution.settled:
            body["written_past"] = execution.written_past
        if execution.near_limit:
            body["near_limit"] = execution.near_limit
        if execution.stack:
            body["stack"] = execution.stack
        if area and execution.cursor:
            # In one row with the outputs that it describes, whenever the process is killed.
            body["resume"] = {
                "cursor": execution.cursor,
                "log": self.log.checkpoint(),
                "area": area.checkpoint(),
            }
        if execution.captures and not execution.active:
            body["captured_outputs"] = execution.captured_outputs()
        unsaved_in = None if execution.settled else execution.job.target
        row = (execution.id, execution.job.id, execution.position, unsaved_in, execution.code)
        write_log = self.log.take(execution.id)

        def write(db: sqlite3.Connection) -> None:
            # What memory no longer has, or never read back, stays.
            kept = {} if area else read_bulk(db, execution.id)
            db.execute(
                "INSERT INTO executions VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE "
                "SET unsaved_in = excluded.unsaved_in, body = excluded.body",
                (*row, json.dumps(kept | body)),
            )
            if outputs:
                write_difference(db, execution.id, outputs)
            write_log(db)

        return write

    def confirm(self, execution: Execution) -> None:
        """Frees from memory what was last taken, which is now on disk."""
        self._stored = mark = self._taken
        self.log.confirm()
        if area := execution.area:
            if not execution.active:
                area.max_loaded = min(area.max_loaded, _LOADED_ONCE_ENDED)
            area.unload(mark.clock, mark.length, mark.offset, area.tail_start)

    def start_over(self, execution: Execution) -> None:
        """Forgets what was written, which is gone with its file."""
        self._stored = self._taken = Mark()
        if execution.area:
            execution.area.drop_unloaded()
            execution.refresh(time.time())
