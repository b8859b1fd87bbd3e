"""Reads stacks from py-spy, from `faulthandler` and from IPython's tracebacks."""

import json
import re
from typing import NamedTuple

from jupyterlab_vigil.core.plaintext import strip_escapes

_DUMP_THREAD = re.compile(r"(Current thread|Thread) 0x\w+ (?:\[(.*)\] )?\(most recent call .*")
_DUMP_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')
_TRACEBACK_FRAME = re.compile(r"(?:Cell (In\[\d+\]), line |File (.*?):)(\d+)(?:, in ([^(]*).*)?")
_TRACEBACK_START = "Traceback (most recent call last)"
TOP_LEVEL = "<module>"


class RawFrame(NamedTuple):
    """A call as Python knows it. For a cell, that is after IPython has rewritten its code."""

    file: str
    line: int
    function: str


class RawThread(NamedTuple):
    """A thread's frames, outermost first."""

    name: str
    frames: list[RawFrame]
    is_main: bool
    #: A fatal signal hit this thread.
    has_crashed: bool = False


def parse_py_spy(text: str | bytes) -> list[RawThread]:
    threads = json.loads(text)
    return [
        RawThread(
            name=thread["thread_name"] or str(thread["os_thread_id"] or thread["thread_id"]),
            frames=[
                RawFrame(frame["filename"], frame["line"], frame["name"])
                for frame in reversed(thread["frames"])
            ],
            is_main=_is_main(thread["os_thread_id"], thread["pid"], thread["thread_name"]),
        )
        for thread in threads
    ]


def _is_main(os_thread_id: int | None, pid: int, name: str | None) -> bool:
    """Whether a thread is the main one. py-spy knows its system id only from Python 3.11 on."""
    return os_thread_id == pid if os_thread_id else name == "MainThread"


def parse_fault_dump(text: str) -> list[RawThread]:
    """Parses a dump by `faulthandler`. It lists threads newest first, so the main one is last."""
    threads: list[RawThread] = []
    # The start of a dump to stderr may be missing.
    for line in text.rpartition("Fatal Python error")[2].splitlines():
        if start := _DUMP_THREAD.fullmatch(line):
            name = start[2] or str(len(threads) + 1)
            threads.append(RawThread(name, [], False, start[1] == "Current thread"))
        elif threads and (frame := _DUMP_FRAME.fullmatch(line)):
            threads[-1].frames.insert(0, RawFrame(frame[1], int(frame[2]), frame[3]))
    return [*threads[:-1], threads[-1]._replace(is_main=True)] if threads else []


def parse_traceback(entries: object) -> list[RawFrame]:
    """Returns the frames of a traceback's last exception. A cell's file is such as `In[3]`."""
    frames: list[RawFrame] = []
    for entry in entries if isinstance(entries, list) else ():
        heading = strip_escapes(str(entry)[:2000]).strip().partition("\n")[0]
        if heading.endswith(_TRACEBACK_START):
            frames = []
        elif found := _TRACEBACK_FRAME.fullmatch(heading):
            frames.append(RawFrame(found[1] or found[2], int(found[3]), found[4] or TOP_LEVEL))
    return frames
