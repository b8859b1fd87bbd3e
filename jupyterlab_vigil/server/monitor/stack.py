"""Samples a Python process's stacks with py-spy, which neither stops nor signals it."""

import asyncio
import os
import platform
import shutil
import subprocess
import sysconfig
from contextlib import suppress
from functools import cache

from jupyterlab_vigil.core.values import one_line

from .reader import ask_reader
from .reader_main import run_py_spy
from .stacks.parsing import RawThread, parse_py_spy

#: Sampling takes threads that the whole server shares.
_AT_ONCE = asyncio.Semaphore(2)


class StackError(Exception):
    """No stack could be read. With `is_lasting`, another try will not help."""

    def __init__(self, reason: str, is_lasting: bool = False) -> None:
        super().__init__(reason)
        self.is_lasting = is_lasting


async def read_stacks(kernel_pid: int, python_pid: int) -> list[RawThread]:
    """Reads a kernel's stacks. The pids differ where a wrapper script has started its Python."""
    async with _AT_ONCE:
        return await asyncio.to_thread(_read_stacks, kernel_pid, python_pid)


def main_thread_time(pid: int) -> bytes | None:
    """Returns a reading that changes whenever the main thread has run, however briefly."""
    with suppress(OSError), open(f"/proc/{pid}/schedstat", "rb") as file:
        reading = file.read()
        # A system that does not count says zero.
        return None if reading.startswith(b"0 ") else reading
    return None


@cache
def find_py_spy() -> str | None:
    """Finds py-spy in the server's environment, else in Vigil's wheel, else on `PATH`."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = os.pathsep.join(sysconfig.get_path("scripts", scheme) for scheme in schemes)
    packed = os.path.join(os.path.dirname(__file__), "bin", f"py-spy-{platform.machine()}")
    return shutil.which("py-spy", path=folders) or shutil.which(packed) or shutil.which("py-spy")


def _read_stacks(kernel_pid: int, python_pid: int) -> list[RawThread]:
    if (program := find_py_spy()) is None:
        raise StackError("py-spy is not installed", is_lasting=True)
    try:
        has_worked, text = ask_reader(kernel_pid, python_pid) or run_py_spy(program, python_pid)
        if has_worked:
            return parse_py_spy(text)
    except (OSError, subprocess.TimeoutExpired, ValueError, LookupError) as error:
        raise StackError(one_line(str(error))) from None
    reason = text.decode(errors="replace").strip().partition("\n")[0]
    if "permission" in reason.lower() or "not permitted" in reason:
        raise StackError("this system does not let it read another process's memory", True)
    raise StackError(one_line(reason.removeprefix("Error: ")) or "py-spy failed")
