"""Starts a process that outlives its caller: Ctrl-C, a closed terminal, an agent's session."""

import logging
import subprocess
import sys
from typing import IO

_MAY_END = (
    "jupyter vigil: the program that started this command may end its server and jobs when it "
    "closes. To keep them, start JupyterLab first."
)


def start_detached(
    command: list[str], stdin: int, log: IO[bytes], cwd: str
) -> "subprocess.Popen[bytes]":
    def start(flags: int) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            command,
            stdin=stdin,
            stdout=log,
            stderr=log,
            cwd=cwd,
            start_new_session=True,
            creationflags=flags,
        )

    if sys.platform != "win32":
        return start(0)
    # A hidden console of its own. With none at all, each kernel would open a window.
    flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    try:
        # Terminals and MCP clients keep their children in a job object, which kills them all.
        return start(flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
    except PermissionError:
        return start(flags)


def warn_if_confined(pid: int) -> None:
    """Warns if a process is still in its caller's job object, which did not let it leave."""
    if sys.platform == "win32":
        import _winapi
        import ctypes

        query_information, is_in_job = 0x400, ctypes.c_int()
        handle = _winapi.OpenProcess(query_information, False, pid)
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.IsProcessInJob(ctypes.c_void_p(handle), None, ctypes.byref(is_in_job))
        _winapi.CloseHandle(handle)
        if is_in_job:
            logging.getLogger(__name__).warning(_MAY_END)
