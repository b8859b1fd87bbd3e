"""Runs once in each Python kernel, from its source and in a namespace of its own.

The kernel need have no Vigil. A step that fails is left out, and named in the report that the
server asks for next. It starts no thread, and leaves the kernel's streams alone.
"""

from __future__ import annotations

import base64
import builtins
import contextlib
import faulthandler
import hashlib
import io
import json
import os
import signal
import sys
import types
import weakref
from importlib.util import find_spec
from pathlib import Path
from traceback import walk_stack
from typing import Any, Callable

_PR_SET_PTRACER = 0x59616D61


def lend(packages: list[str], archive: bytes, ipython_folder: str) -> None:
    """Puts a zip file of the packages last on `sys.path`, unless all of them are installed.

    As it is a file, the workers of joblib and multiprocessing can import from it too.
    """
    if all(getattr(find_spec(name), "origin", None) for name in packages):
        return
    file = Path(ipython_folder, "vigil", hashlib.sha256(archive).hexdigest()[:16] + ".zip")
    if not (file.is_file() and file.read_bytes() == archive):
        file.parent.mkdir(mode=0o700, exist_ok=True)
        # Other kernels, on other machines too, may be importing from it or writing it.
        draft = file.with_suffix("." + os.urandom(4).hex())
        try:
            draft.write_bytes(archive)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    if str(file) not in sys.path:
        sys.path.append(str(file))


def allow_reader(pid: int, name: str) -> None:
    """Has Yama let Vigil's stack reader, and nothing else, read this process's memory."""
    # On another machine, or in a container, the pid is some other process's.
    command = Path(f"/proc/{pid}/cmdline")
    if not command.exists() or name.encode() not in command.read_bytes().split(b"\0"):
        return
    import ctypes

    prctl, arguments = ctypes.CDLL(None).prctl, list(map(ctypes.c_ulong, (pid, 0, 0, 0)))
    prctl(_PR_SET_PTRACER, *arguments)
    if sys.platform != "win32":
        # A forked worker does not inherit it.
        os.register_at_fork(after_in_child=lambda: prctl(_PR_SET_PTRACER, *arguments))


class Modules:
    """Imports modules of this package from sources that the server has sent, by their last names.

    So they are always the server's own, whichever Vigil is installed here, and need no disk.
    """

    def __init__(self, sources: dict[str, str]) -> None:
        self._sources = sources
        self._loaded: dict[str, Any] = {}

    def load(self, name: str) -> Any:
        if name not in self._loaded:
            module = types.ModuleType(f"jupyterlab_vigil.kernel.{name}")
            vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
            exec(compile(self._sources[name], "<vigil>", "exec"), vars(module))
            self._loaded.setdefault(name, module)
        return self._loaded[name]

    def _import(self, name: str, *arguments: Any) -> Any:
        is_relative = len(arguments) > 3 and arguments[3]
        return self.load(name) if is_relative else builtins.__import__(name, *arguments)


def listen(shell: Any, modules: Modules, parent: dict[str, str]) -> list[object]:
    """Opens the socket for questions about variables. Returns its address and its secret."""
    listener = modules.load("listener").Listener(
        shell, lambda question: modules.load("answers").answer(shell, parent, question)
    )
    return [listener.address, listener.secret]


def interrupt_sleeps() -> None:
    """Makes an interrupt end `time.sleep` on Windows, as ipykernel's `interrupt_main` does not."""
    poller = sys.modules.get("ipykernel.parentpoller")
    if sys.platform == "win32" and hasattr(poller, "interrupt_main"):
        vars(poller)["interrupt_main"] = lambda: signal.raise_signal(signal.SIGINT)


class CrashRecord:
    """A nameless file for `faulthandler`. It outlives the kernel while the server holds it."""

    def __init__(self) -> None:
        self._fd = _nameless_file("vigil-crash")
        self._identity = os.fstat(self._fd)
        #: Only `faulthandler` holds the file object, so this is dead once it writes elsewhere.
        self._in_use: weakref.ref[io.FileIO] | None = None
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._leave_child)
        if not faulthandler.is_enabled():
            self._enable()

    def _enable(self) -> None:
        file = io.FileIO(self._fd, "w", closefd=False)
        faulthandler.enable(file)
        self._in_use = weakref.ref(file, self._on_replaced)

    def _on_replaced(self, file: object) -> None:
        """Takes `faulthandler` back after `pytest.main()`. Any other caller means to keep it."""
        self._in_use = None
        with contextlib.suppress(Exception):
            callers = (frame.f_globals.get("__name__") for frame, _ in walk_stack(sys._getframe()))
            if "_pytest.faulthandler" in callers:
                events = sys.modules["IPython"].get_ipython().events

                def take_back() -> None:
                    events.unregister("post_execute", take_back)
                    self._enable()

                events.register("post_execute", take_back)

    def _leave_child(self) -> None:
        fd, self._fd = self._fd, -1
        if self._in_use:
            faulthandler.disable()
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(fd), self._identity):
                os.close(fd)


def _nameless_file(name: str) -> int:
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.memfd_create(name)
    # conda-forge's Python is built without it.
    import tempfile

    fd, path = tempfile.mkstemp(prefix=name)
    os.unlink(path)
    return fd


def set_up(shell: Any, order: dict[str, Any]) -> dict[str, object]:
    """Takes the steps that the server's `order` asks for. Returns the report."""
    archive = base64.b64decode(order["archive"])
    modules, parent = Modules(order["sources"]), order["aside"]
    steps: dict[str, Callable[[], object]] = {
        "lending": lambda: lend(order["packages"], archive, shell.ipython_dir),
        "crash": lambda: order["records_crashes"] and CrashRecord(),
        "reader": lambda: allow_reader(*order["reader"]) if order["reader"] else None,
        "sleeps": interrupt_sleeps,
        "inspector": lambda: listen(shell, modules, parent) if order["inspects"] else None,
        "workers": lambda: (
            order["workers"] and modules.load("workers").watch_workers(shell, parent)
        ),
    }
    results, problems = {}, {}
    for name, step in steps.items():
        try:
            results[name] = step()
        except Exception as error:
            problems[name] = f"{type(error).__name__}: {error}"
    return {
        "problems": problems,
        "inspector": results.get("inspector"),
        "pid": os.getpid(),
        "slurm_job": os.environ.get("SLURM_JOB_ID") if "SLURM_STEP_ID" in os.environ else None,
        "interrupts": hasattr(getattr(shell, "kernel", None), "interrupt_request"),
    }


if __name__ == "vigil_setup":
    _shell = sys.modules["IPython"].get_ipython()
    _shell.meta["vigil_setup"] = json.dumps(set_up(_shell, globals().pop("ORDER")))
