"""Finds the waiting cells that will not compile, while their kernel is busy with others."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

import psutil

from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import SyntaxErrorReport
from jupyterlab_vigil.core.values import Json, as_dict, one_line, well_formed

from ..execution.inflight import InFlightRequest
from ..execution.intake import Request
from ..faults import Faults
from ..jobs.store import JobStore
from ..monitor.stacks.cell_code import CellCode
from ..supervisor.kernel import WatchedKernel
from ..timer import Timer
from .parsing import PYTHON_MAGICS, magic_of

#: A cell that waits for less than this gains nothing by a check.
_DELAY = 0.3
_TIMEOUT = 20
_PYTHON = re.compile(r"python[\d.]*[wt]?(\.exe)?", re.IGNORECASE)
#: Code that may change what counts as Python: any extension but these, or a transformer.
_CHANGES_SYNTAX = re.compile(
    r"input_transformers|%(?:re)?load_ext\s+(?!(?:autoreload|jupyterlab_vigil|tensorboard|cython"
    r"|line_profiler|memory_profiler|watermark|dotenv|rich|sql|rpy2|snakeviz|kedro)\b)",
    re.IGNORECASE,
)


def syntax_errors(
    codes: Sequence[str], pid: int | None, info: Json
) -> list[SyntaxErrorReport | None]:
    """Checks cells with the Python of process `pid`, or else the server's. It blocks.

    It finds none unless that Python and its IPython are the versions in the kernel's `info`.
    """
    cells = list(map(_python_in, codes))
    python, environment = _python_of(pid)
    program = [python, "-W", "ignore", str(Path(__file__).with_name("compile_check.py"))]
    asked = json.dumps([(cell.code, is_timed) for cell, is_timed in cells]).encode()
    try:
        ended = subprocess.run(
            program, input=asked, env=environment, capture_output=True, timeout=_TIMEOUT
        )
        answer = json.loads(ended.stdout)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return [None] * len(cells)
    version = str(as_dict(info.get("language_info")).get("version"))
    is_same = version.startswith("{}.{}.".format(*answer["python"]))
    is_same &= answer["ipython"] == info.get("implementation_version")
    return [
        {"line": cell.source_line(error["line"] or 0), "message": well_formed(one_line(message))}
        if is_same and error and (message := error["message"])
        else None
        for (cell, _), error in zip(cells, answer["errors"], strict=True)
    ]


def _python_in(code: str) -> tuple[CellCode, bool]:
    """Returns the part of a cell that is Python, and whether `%%timeit` makes a function of it."""
    cell, is_timed = CellCode(code), False
    while cell.body:
        name = next(iter(magic_of(cell)), None)
        cell = cell.body if name in PYTHON_MAGICS else CellCode("")
        is_timed |= name == "timeit"
    return cell, is_timed


def _python_of(pid: int | None) -> tuple[str, dict[str, str] | None]:
    """Returns the program that a kernel was started by, if that is a Python, and its variables."""
    with suppress(psutil.Error, IndexError):
        if pid is not None:
            process = psutil.Process(pid)
            program, environment = process.cmdline()[0], process.environ()
            found = shutil.which(program, path=environment.get("PATH"))
            if found and Path(found).is_absolute() and _PYTHON.fullmatch(Path(found).name):
                return found, environment
    return sys.executable, None


class SyntaxWatch:
    """Gives each of a kernel's waiting executions its `syntax_error`. If unsure, it gives none."""

    def __init__(self, kernel: WatchedKernel, store: JobStore, faults: Faults) -> None:
        self._kernel = kernel
        self._store = store
        self._checked: WeakSet[Execution] = WeakSet()
        self._is_unsure = False
        self._lock = asyncio.Lock()
        self._timer = Timer(lambda: faults.spawn("check the waiting cells", self._check()))
        kernel.queue.submitted.connect(self._on_submitted)
        kernel.queue.ended.connect(self._on_ended)
        kernel.connection.became_ready.connect(lambda: self._timer.ensure(_DELAY))
        kernel.lifecycle.changed.connect(self._on_phase)

    @property
    def _waiting(self) -> list[Execution]:
        return [each.execution for each in self._kernel.queue.waiting if each.execution]

    def _on_submitted(self, request: Request) -> None:
        if _CHANGES_SYNTAX.search(str(request.code)):
            self._is_unsure = True
        self._timer.ensure(_DELAY)

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        execution = in_flight.execution
        if execution and execution.syntax_error and execution.state == "done":
            # Something in this kernel rewrites code, so the other findings are in doubt too.
            self._is_unsure = True
            for each in [execution, *self._waiting]:
                self._report(each, None)

    def _on_phase(self) -> None:
        if self._kernel.lifecycle.phase in ("restarting", "dead"):
            self._is_unsure = False

    async def _check(self) -> None:
        async with self._lock:
            info, process = self._kernel.connection.info, self._kernel.lifecycle.process
            executions = [each for each in self._waiting if each not in self._checked]
            if self._is_unsure or not (executions and self._kernel.is_ipykernel):
                return
            self._checked.update(executions)
            pid = (process.records or process).pid if process else None
            codes = [each.code for each in executions]
            errors = await asyncio.to_thread(syntax_errors, codes, pid, info)
            for execution, error in zip(executions, errors, strict=True):
                if execution.state == "queued":
                    self._report(execution, error)

    def _report(self, execution: Execution, error: SyntaxErrorReport | None) -> None:
        if error != execution.syntax_error:
            execution.syntax_error = error
            self._store.publish(execution)
