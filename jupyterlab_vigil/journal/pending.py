"""What the journal has yet to write of one execution, and how it is written."""

import json
import sqlite3
from collections import deque
from collections.abc import Callable

from ..core.output_changes import OutputReader
from ..core.records import Execution
from ..core.values import well_formed
from .queries import read_bulk

Write = Callable[[sqlite3.Connection], None]

#: Log text held while the disk is slow or full.
_MAX_UNWRITTEN = 32 * 2**20
_MAX_TAIL = 2**20
_CHUNK = 2**16


class PendingLog:
    """An execution's stream text, by byte offset. Past `limit`, only a tail moves on."""

    def __init__(self, limit: int) -> None:
        self._tail_size = min(limit // 2, _MAX_TAIL)
        self._head_size = limit - self._tail_size
        self._end = 0
        self._chunks: deque[tuple[int, bytearray]] = deque()
        self._taken = 0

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
            while room < len(data) and data[room] & 0xC0 == 0x80:
                room += 1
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
            chunks.popleft()

    def _is_surplus(self, start: int, data: bytearray) -> bool:
        behind = self._end - start - len(data)
        return behind >= (self._tail_size if start >= self._head_size else _MAX_UNWRITTEN)

    def take(self, execution_id: str) -> Write:
        rows = [(execution_id, start, start + len(data), data) for start, data in self._chunks]
        self._taken = self._end
        gap = (execution_id, self._head_size, self._end - self._tail_size)

        def write(db: sqlite3.Connection) -> None:
            db.executemany("INSERT OR REPLACE INTO logs VALUES (?, ?, ?, ?)", rows)
            if rows and gap[2] > gap[1]:
                db.execute("DELETE FROM logs WHERE execution = ? AND end > ? AND end <= ?", gap)

        return write

    def confirm(self) -> None:
        """What was last taken is on disk."""
        while self._chunks and self._chunks[0][0] < self._taken:
            self._chunks.popleft()


class Pending:
    """The unwritten changes of one execution: its record, its outputs and its log."""

    def __init__(self, max_log_size: int) -> None:
        self.log = PendingLog(max_log_size)
        self._reader: OutputReader | None = None
        self._written_size = 0
        self._is_confirmed = False

    def take(self, execution: Execution) -> Write:
        """Copies what has changed, for the journal's thread to write."""
        area = execution.area
        # Changes build only on a write that is known to be on disk. Redraws pile up, so it also
        # starts over once the changes outweigh their result.
        rewrite = area is not None and (
            not self._is_confirmed or self._written_size > 2 * area.size + _CHUNK
        )
        self._is_confirmed = False
        if rewrite:
            self._reader, self._written_size = OutputReader(), 0
        changes = self._reader.changes(area.items) if self._reader and area else []
        body = {**execution.to_json(), **execution.placement()}
        if execution.outputs_lost:
            body["outputs_lost"] = True
        if execution.written_past and not execution.settled:
            body["written_past"] = execution.written_past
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
            if rewrite:
                db.execute("DELETE FROM outputs WHERE execution = ?", [execution.id])
            if changes:
                text = json.dumps(changes)
                self._written_size += len(text) + 50
                db.execute("INSERT INTO outputs VALUES (?, ?)", [execution.id, text])
            write_log(db)

        return write

    def confirm(self) -> None:
        """What was last taken is on disk."""
        self._is_confirmed = True
        self.log.confirm()

    def start_over(self) -> None:
        """What was written is gone with its file."""
        self._is_confirmed = False
