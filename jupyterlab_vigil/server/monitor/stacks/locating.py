"""Turns raw stacks into what a person sees: cells by name, with their own lines."""

import re
from dataclasses import dataclass
from itertools import groupby

from jupyterlab_vigil.core.reports import FrameReport, StackReport, ThreadReport
from jupyterlab_vigil.core.values import one_line

from .cell_code import CellCode
from .known_cells import KnownCell, KnownCells
from .parsing import TOP_LEVEL, RawFrame, RawThread

_MAX_FRAMES, _MAX_THREADS = 100, 20
_LEAST_FOLDED = 5
_THREAD_START = re.compile(r"[/\\]threading\.py$")
_WORKER_START = re.compile(r"[/\\]multiprocessing[/\\]process\.py$")
_KERNEL_FILE = re.compile(r"[/\\](?:ipykernel|IPython|debugpy)[/\\]|^<vigil>$")
#: The line of the loop that `%%timeit` puts around a body, whose own lines keep their numbers.
_TIMEIT_LOOP = ("<magic-timeit>", 5)


@dataclass(frozen=True)
class Location:
    """Where a cell is."""

    #: None where that cannot be known, as while it is suspended at an `await`.
    line: int | None
    #: The innermost one, which may be the cell itself.
    function: str
    stack: StackReport

    def describe(self) -> str:
        """Returns the line and function, as text to follow a cause."""
        if self.line is None:
            return ""
        within = "" if self.function.startswith("<") else f", in {one_line(self.function, 80)}"
        return f"{' at' if self.stack['exact'] else '; last seen at'} line {self.line}{within}"


def locate(
    threads: list[RawThread], running: KnownCell, cells: KnownCells, is_exact: bool
) -> Location:
    main = next((thread for thread in threads if thread.is_main), RawThread("", [], True))
    frames, line = _resolve(main.frames, running, cells)
    # What leads to the cell is the kernel's own business.
    start = next((at for at, frame in enumerate(frames) if "execution_id" in frame), len(frames))
    frames = frames[start:]
    crashed = next((each for each in threads if each.has_crashed), main)
    function = crashed.frames[-1].function if crashed.frames else TOP_LEVEL
    stack: StackReport = {
        "frames": _shortened(frames),
        "threads": _other_threads(threads, main, running, cells),
        "exact": is_exact,
    }
    return Location(line, function, stack)


def locate_worker(threads: list[RawThread], running: KnownCell, cells: KnownCells) -> StackReport:
    """Returns a worker's stack, without what the kernel was doing when it forked that worker."""
    # In a forked process, py-spy may still have the parent's id for the main thread.
    main = next((each for each in threads if each.is_main), RawThread("", [], True))
    main = threads[-1] if threads and not main.frames else main
    starts = (at + 1 for at, frame in enumerate(main.frames) if _WORKER_START.search(frame.file))
    frames = _resolve(main.frames[max(starts, default=0) :], running, cells)[0]
    others = _other_threads(threads, main, running, cells)
    return {"frames": _shortened(frames), "threads": others, "exact": True}


def _other_threads(
    threads: list[RawThread], main: RawThread, running: KnownCell, cells: KnownCells
) -> list[ThreadReport]:
    shown = [each for each in threads if each is not main and (each.has_crashed or _is_users(each))]
    return [
        {"name": each.name, "frames": _shortened(_resolve(each.frames, running, cells)[0])}
        for each in shown[:_MAX_THREADS]
    ]


def _resolve(
    raw: list[RawFrame], running: KnownCell, cells: KnownCells
) -> tuple[list[FrameReport], int | None]:
    """Returns the frames, and the innermost line of the running cell among them."""
    frames: list[FrameReport] = []
    found_by_file: dict[str, tuple[KnownCell, CellCode] | None] = {}
    magic: tuple[KnownCell, CellCode] | None = None
    running_line = None
    for at, frame in enumerate(raw):
        if frame.file not in found_by_file:
            found_by_file[frame.file] = cells.find(frame.file, running)
        found = found_by_file[frame.file]
        if magic and (body := _body_of(raw, at, magic[1])):
            found = (magic[0], body)
        if found is None or (line := found[1].source_line(frame.line)) is None:
            frames.append(_report(frame.file, frame.line, frame.function, None))
            continue
        cell, code = found
        magic = found if code.body else magic
        report = _report(cell.name, line, frame.function, cell.cell_id)
        source = one_line(code.text_of(line))
        frames.append({**report, "execution_id": cell.execution_id, "source": source})
        if cell is running:
            # A cell magic's own line does not tell where in its body it is.
            running_line = None if code.body else line
    return frames, running_line


def _body_of(raw: list[RawFrame], at: int, magic: CellCode) -> CellCode | None:
    """Returns a cell magic's body if the frame is in it. All such bodies share a file name."""
    frame, body = raw[at], magic.body
    if body is None or frame.file not in magic.body_files:
        return None
    if frame.file == "<string>":
        # Any `exec` uses that name too, but only the body is called by the profiler.
        return body if raw[at - 1].function.endswith("runctx") else None
    if at == len(raw) - 1 and frame[:2] == _TIMEIT_LOOP:
        return None
    name = frame.function.rpartition(".")[2]
    is_own = name in (TOP_LEVEL, "inner") or re.search(rf"\bdef {re.escape(name)}\b", body.code)
    return body if is_own else None


def _report(file: str, line: int, function: str, cell_id: str | None) -> FrameReport:
    return {"file": file[-500:], "line": line, "function": function[-200:], "cell_id": cell_id}


def _is_users(thread: RawThread) -> bool:
    """Whether a thread is the user's, and not the kernel's own, which may wrap its start."""
    work = [
        frame
        for frame in thread.frames
        if not _THREAD_START.search(frame.file) and not frame.function.endswith("run_closure")
    ]
    return bool(thread.frames) and not (work and _KERNEL_FILE.search(work[0].file))


def _shortened(frames: list[FrameReport]) -> list[FrameReport]:
    frames, half = _folded(frames), _MAX_FRAMES // 2
    if len(frames) <= _MAX_FRAMES:
        return frames
    return [*frames[:half], _report("", 0, "… more calls", None), *frames[-half:]]


def _folded(frames: list[FrameReport]) -> list[FrameReport]:
    """Replaces the depth of a recursion with one row: each long run of places already listed."""
    seen: set[tuple[str, int]] = set()

    def is_repeat(frame: FrameReport) -> bool:
        place = (frame["file"], frame["line"])
        was_seen = place in seen
        seen.add(place)
        return was_seen and frame is not frames[-1]

    folded: list[FrameReport] = []
    for repeats, group in groupby(frames, is_repeat):
        run = list(group)
        if repeats and len(run) >= _LEAST_FOLDED:
            names = list(dict.fromkeys(frame["function"] for frame in run))
            listed = one_line(", ".join(names), 100)
            run = [_report("", 0, f"… {len(run)} more calls of {listed}", None)]
        folded += run
    return folded
