"""Has each Python kernel run `kernel/setup.py`, and acts on what that reports."""

import ast
import base64
import json
import sys
from contextlib import suppress
from functools import cache
from importlib.resources import files

from jupyterlab_vigil.core.messages import execute_content
from jupyterlab_vigil.core.values import Json, as_count, as_dict, as_text, one_line

from ..compat.managers import KernelManager, allows_message_type
from ..faults import Faults
from ..monitor.inspector import Inspector
from ..monitor.process import KernelProcess
from ..monitor.reader import start_reader
from ..monitor.stack import find_py_spy
from ..transport.connection import KernelConnection
from ..transport.parents import ASIDE
from .lending import LENT, lent_archive, sent_sources
from .lifecycle import Lifecycle

#: Other kernels that speak Python, such as Spark's, run the code elsewhere.
_IMPLEMENTATIONS = ("ipython", "xeus-python")
#: What a kernel lacks if this step fails.
_MISSING = {
    "all": "Vigil's set-up failed, so its API and the line of a crash may be missing",
    "lending": "`jupyterlab_vigil.kernel` and `%%timeout` are missing",
    "crash": "Vigil cannot show the line of a crash",
    "reader": "Vigil cannot show the line that a cell is on",
    "sleeps": "Stop and deadlines cannot end a sleep",
    "inspector": "Vigil cannot show variables",
    "workers": "Vigil cannot tell when a worker is killed",
}
#: A start-up file may have given the built-in names another meaning.
_RUN = "(lambda b: b.exec(b.compile({!r}, '<vigil>', 'exec'), {!r}))(__import__('builtins'))"
_TAKE_REPORT = "get_ipython().meta.pop('vigil_setup')"


def runs_ipython(connection: KernelConnection) -> bool:
    return connection.info.get("implementation") in _IMPLEMENTATIONS


@cache
def _source() -> str:
    return files("jupyterlab_vigil").joinpath("kernel", "setup.py").read_text("utf-8")


class KernelSetup:
    """Sets up each process of one kernel, and learns where that process runs."""

    def __init__(
        self,
        manager: KernelManager,
        connection: KernelConnection,
        lifecycle: Lifecycle,
        faults: Faults,
        shows_lines: bool,
        shows_variables: bool,
    ) -> None:
        self._manager = manager
        self._connection = connection
        self._lifecycle = lifecycle
        self._faults = faults
        self._shows_lines = shows_lines and sys.platform == "linux"
        self._shows_variables = shows_variables
        connection.setup_answered.connect(
            lambda reply: faults.call("set up a kernel", self._on_reply, reply)
        )
        lifecycle.changed.connect(lambda: faults.call("set up a kernel", self._on_phase))

    def request(self) -> Json | None:
        """Returns the content of the silent request that a new process is to run, if any."""
        process = self._lifecycle.process
        if process:
            process.inspect_launcher()
        may_run = allows_message_type(self._manager.parent, "execute_request")
        if not (may_run and runs_ipython(self._connection)):
            return None
        is_watched = bool(self._shows_lines and process)
        program = find_py_spy() if is_watched else None
        reader = start_reader(process.pid, program) if process and program else None
        is_ipykernel = self._connection.info.get("implementation") == "ipython"
        order = {
            "archive": base64.b64encode(lent_archive()).decode(),
            "packages": list(LENT),
            "records_crashes": is_watched,
            "reader": reader and tuple(reader),
            "sources": sent_sources(),
            "aside": {"msg_id": ASIDE, "msg_type": "vigil_aside"},
            "inspects": bool(
                is_ipykernel and self._shows_variables and self._lifecycle.local_process
            ),
            "workers": is_ipykernel,
        }
        code = _RUN.format(_source(), {"__name__": "vigil_setup", "ORDER": order})
        return {**execute_content(code, silent=True), "user_expressions": {"report": _TAKE_REPORT}}

    def _on_reply(self, reply: Json) -> None:
        report, process = _report_in(reply), self._lifecycle.process
        problems = as_dict(report.get("problems"))
        if reply.get("status") == "error":
            problems["all"] = f"{reply.get('ename')}: {reply.get('evalue')}"
        if process and (pid := as_count(report.get("pid"))):
            process.find_records()
            process.locate(pid, as_text(report.get("slurm_job")), bool(report.get("interrupts")))
            self._route_interrupts(process)
            if inspector := report.get("inspector"):
                process.inspector = Inspector(*inspector)
            if process.place.is_elsewhere:
                problems.pop("crash", None)
                problems.pop("reader", None)
            elif self._shows_lines and not process.records:
                problems.setdefault("crash", "it may not read that process's files")
        name = self._manager.kernel_name
        for step, missing in _MISSING.items():
            key = f"set up {name}: {step}"
            if step in problems:
                reason = one_line(str(problems[step])).rstrip(".")
                self._faults.show(key, f"In the kernel {name}, {missing}: {reason}.")
            else:
                self._faults.clear(key)

    def _on_phase(self) -> None:
        """Covers a process that an earlier host has set up."""
        if self._lifecycle.phase == "up" and (process := self._lifecycle.process):
            self._route_interrupts(process)
            if self._shows_lines and runs_ipython(self._connection):
                process.find_records()

    def _route_interrupts(self, process: KernelProcess) -> None:
        """Has Jupyter interrupt by message, where a signal would stop at a launcher, or end it."""
        if process.place.is_elsewhere and process.place.takes_interrupt_request:
            self._manager.kernel_spec.interrupt_mode = "message"


def _report_in(reply: Json) -> Json:
    """Returns the set-up's report, which comes as the `repr` of a JSON text. Empty if it lacks."""
    with suppress(LookupError, TypeError, ValueError, SyntaxError):
        shown = reply["user_expressions"]["report"]["data"]["text/plain"]
        return as_dict(json.loads(ast.literal_eval(shown)))
    return {}
