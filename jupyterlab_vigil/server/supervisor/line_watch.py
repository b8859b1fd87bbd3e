"""Follows the line that a Python kernel's cell is on, and says where a cell was cut off."""

import asyncio
import random
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import StackReport
from jupyterlab_vigil.core.states import BAD_ENDINGS

from ..execution.inflight import InFlightRequest
from ..execution.queue import ExecutionQueue
from ..faults import Faults
from ..jobs.store import JobStore
from ..monitor.launcher import descends_from
from ..monitor.stack import StackError, main_thread_time, read_stacks
from ..monitor.stacks.known_cells import NO_CELL, KnownCell, KnownCells
from ..monitor.stacks.locating import Location, locate, locate_worker
from ..monitor.stacks.parsing import TOP_LEVEL, RawThread, parse_fault_dump, parse_traceback
from ..monitor.stacks.profile import LineTimes
from ..timer import Timer
from ..transport.connection import KernelConnection
from .lifecycle import Lifecycle
from .setup import runs_ipython

_FIRST_SAMPLE_DELAY = 1
#: A cell that takes the GIL at once keeps its kernel from saying that it has started.
_START_TIMEOUT = 0.25
#: The range of the random pause between samples, which keeps them out of step with a loop.
_PAUSE = (0.5, 1.4)
#: A stack that changes while it is read may not make sense.
_RETRY_PAUSE, _MAX_FAILURES = 0.1, 4


@dataclass
class _Run:
    """What is known of the running cell, from its first sample on."""

    execution: Execution
    times: LineTimes
    thread_time: bytes | None = None
    failures: int = 0


class LineWatch:
    """Samples one kernel's stack about once a second, while a cell has run for longer than that."""

    def __init__(
        self,
        queue: ExecutionQueue,
        connection: KernelConnection,
        lifecycle: Lifecycle,
        store: JobStore,
        faults: Faults,
        is_enabled: bool,
    ) -> None:
        self._queue = queue
        self._connection = connection
        self._lifecycle = lifecycle
        self._store = store
        self._faults = faults
        self._is_enabled = is_enabled and sys.platform == "linux"
        self._cells = KnownCells()
        self._run: _Run | None = None
        #: Whether a sample of this process has worked. False once sampling is given up.
        self._can_sample: bool | None = None
        self._timer = Timer(lambda: faults.spawn("look at a cell", self._sample_again()))
        self._start_timer = Timer(lambda: faults.spawn("look at a cell", self._detect_start()))
        lifecycle.changed.connect(lambda: faults.call("look at a cell", self._on_phase))
        queue.sent.connect(self._on_sent)
        queue.ending.connect(
            lambda in_flight: faults.call("look at a cell", self._on_ending, in_flight)
        )

    async def refresh(self) -> None:
        """Samples now, however young the running cell is."""
        if run := self._current_run():
            for _ in range(_MAX_FAILURES):
                if await self._sample(run):
                    break

    async def worker_stack(self, pid: int) -> StackReport | None:
        """Reads the stack of one of the kernel's descendants. None if `pid` is not one."""
        process = self._lifecycle.local_process
        is_own = await asyncio.to_thread(descends_from, pid, process.pid) if process else False
        if not is_own:
            return None
        if not self._is_enabled:
            raise Conflict("Stacks need Linux, and c.Vigil.show_lines.")
        for _ in range(_MAX_FAILURES):
            try:
                threads = await self._read_stacks(pid)
            except StackError as error:
                reason = "it is not a Python process" if "python" in str(error).lower() else error
            else:
                running = self._queue.running
                cell = KnownCell.of(running) if running else NO_CELL
                return locate_worker(threads, cell, self._cells)
        raise Conflict(f"Vigil cannot read its stack: {reason}.")

    @property
    def _applies(self) -> bool:
        is_local = self._lifecycle.local_process is not None
        return self._is_enabled and is_local and runs_ipython(self._connection)

    @property
    def _pid(self) -> int | None:
        process = self._lifecycle.process
        return (process.records or process).pid if process else None

    async def _read_stacks(self, pid: int) -> list[RawThread]:
        process = self._lifecycle.process
        return await read_stacks(process.pid if process else pid, pid)

    def _on_phase(self) -> None:
        if self._lifecycle.phase == "starting":
            self._cells, self._can_sample = KnownCells(), None

    def remember(self, execution: Execution) -> None:
        """Notes a cell that this process ran under an earlier host, to name its frames."""
        self._cells.add(KnownCell.of(execution))

    def _on_sent(self, in_flight: InFlightRequest) -> None:
        if in_flight.execution and self._applies:
            self._timer.start(_FIRST_SAMPLE_DELAY)
            self._start_timer.start(_START_TIMEOUT)

    async def _detect_start(self) -> None:
        in_flight, pid = self._queue.in_flight, self._pid
        if not (in_flight and in_flight.execution and pid) or in_flight.request_state.started:
            return
        cell, frames = KnownCell.of(in_flight.execution), []
        with suppress(StackError):
            frames = locate(await self._read_stacks(pid), cell, self._cells, True).stack["frames"]
        if any(frame.get("execution_id") == cell.execution_id for frame in frames):
            in_flight.request_state.saw_activity()
            in_flight.update()
        elif in_flight is self._queue.in_flight and self._can_sample is not False:
            self._start_timer.start(_FIRST_SAMPLE_DELAY)

    def _current_run(self) -> _Run | None:
        execution = self._queue.running
        if not (execution and execution.started_at and self._applies) or self._can_sample is False:
            return None
        if self._run is None:
            self._run = _Run(execution, LineTimes(execution.started_at))
        return self._run

    async def _sample_again(self) -> None:
        in_flight = self._queue.in_flight
        run, has_worked = self._current_run(), True
        thread_time = main_thread_time(self._pid or 0) if run else None
        if run and thread_time and thread_time == run.thread_time:
            # It has slept since the last sample.
            run.times.add(run.execution.line, time.time())
        elif run:
            has_worked = await self._sample(run)
            run.thread_time = thread_time if has_worked else None
        if in_flight and in_flight is self._queue.in_flight and self._can_sample is not False:
            hurries = run and not has_worked and run.failures < _MAX_FAILURES
            self._timer.start(_RETRY_PAUSE if hurries else random.uniform(*_PAUSE))

    async def _sample(self, run: _Run) -> bool:
        """Takes one sample. Returns False if it failed, and is worth another try."""
        if run is not self._run or self._can_sample is False or (pid := self._pid) is None:
            return True
        try:
            threads = await self._read_stacks(pid)
        except StackError as error:
            if run is self._run:
                self._on_failure(run, error)
            return False
        if run is self._run:
            self._can_sample, run.failures = True, 0
            self._move(run, locate(threads, KnownCell.of(run.execution), self._cells, True))
        return True

    def _on_failure(self, run: _Run, error: StackError) -> None:
        run.failures += 1
        if error.is_lasting or (run.failures > 2 * _MAX_FAILURES and self._can_sample is None):
            self._can_sample = False
            self._faults.show("lines", f"Vigil cannot show the line that a cell is on: {error}.")
        if run.failures >= _MAX_FAILURES or self._can_sample is False:
            self._move(run, None)

    def _move(self, run: _Run, location: Location | None) -> None:
        execution, line = run.execution, location.line if location else None
        execution.stack = location.stack if location else None
        run.times.add(line, time.time())
        if line != execution.line:
            execution.line = line
            self._store.publish(execution)

    def _on_ending(self, in_flight: InFlightRequest) -> None:
        self._timer.cancel()
        self._start_timer.cancel()
        run, self._run = self._run, None
        execution, request_state = in_flight.execution, in_flight.request_state
        death = self._lifecycle.death if request_state.state == "died" else None
        if execution is None:
            return
        cell, location = KnownCell.of(execution), None
        if request_state.state in BAD_ENDINGS:
            location = self._exact_end(in_flight, cell) or _last_seen(execution)
        execution.line = location.line if location else None
        execution.stack = location.stack if location else None
        request_state.detail = location.describe() if location else ""
        if death and death.last_words:
            stack = execution.stack or {"frames": [], "threads": [], "exact": False}
            execution.stack = {**stack, "last_words": death.last_words}
            request_state.detail += death.describe_words()
        if run and execution.profile:
            execution.profile = {**execution.profile, "lines": run.times.shares()}
        self._cells.add(cell)

    def _exact_end(self, in_flight: InFlightRequest, cell: KnownCell) -> Location | None:
        """Locates a cell's end from the dump of a fatal signal, or an interrupt's traceback."""
        error, death = in_flight.request_state.error or {}, self._lifecycle.death
        threads, is_readable = [], self._is_enabled and runs_ipython(self._connection)
        if in_flight.request_state.state == "died":
            threads = parse_fault_dump(death.dump) if death else []
        elif error.get("ename") == "KeyboardInterrupt" and is_readable:
            # A body that runs as a cell of its own would bear this cell's number too.
            is_clear = cell.code.body is None or cell.code.body_files
            frames = parse_traceback(error.get("traceback")) if is_clear else []
            threads = [RawThread("", frames, is_main=True)]
        location = locate(threads, cell, self._cells, is_exact=True)
        return location if location.line else None


def _last_seen(execution: Execution) -> Location | None:
    if (stack := execution.stack) is None:
        return None
    function = stack["frames"][-1]["function"] if stack["frames"] else TOP_LEVEL
    return Location(execution.line, function, {**stack, "exact": False})
