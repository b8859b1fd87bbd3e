"""A cell's or a worker's stack as text."""

import textwrap
from collections.abc import Iterator

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.reports import ExecutionReport, FrameReport, StackReport
from jupyterlab_vigil.core.states import ACTIVE, BAD_ENDINGS
from jupyterlab_vigil.core.values import format_size


def describe_stack(execution: ExecutionReport, stack: StackReport) -> str:
    state, index = execution["state"], execution["cell_index"]
    name = "The code" if index is None else f"Cell {index}"
    lines = [plain_line(f"{name} ({execution['title']}): {execution['cause'] or state}", 600)]
    if stack["frames"]:
        lines += ["Outermost call first:" if stack["exact"] else "As last seen, outermost first:"]
        lines += map(_frame_line, stack["frames"])
    elif state in (*ACTIVE, *BAD_ENDINGS):
        lines.append("No stack is known.")
    lines += _thread_lines(stack)
    if words := stack.get("last_words"):
        lines += ["Last words on stderr:", textwrap.indent(words, "  ")]
    if profile := execution.get("profile"):
        shares = (f"line {each['line']}: {each['share']:.0%}" for each in profile["lines"])
        peak = [f"peak memory {format_size(size)}"] if (size := profile["peak_memory"]) else []
        lines.append(f"Where the time went: {', '.join([*shares, *peak])}")
    return "\n".join(lines)


def describe_worker_stack(stack: StackReport) -> str:
    frames = map(_frame_line, stack["frames"])
    return "\n".join(["Outermost call first:", *frames, *_thread_lines(stack)])


def _thread_lines(stack: StackReport) -> Iterator[str]:
    for thread in stack["threads"]:
        yield plain_line(f"Thread {thread['name']}:")
        yield from map(_frame_line, thread["frames"])


def _frame_line(frame: FrameReport) -> str:
    if not frame["file"]:
        return f"  {frame['function']}"
    place = f"{frame['file']}, line {frame['line']}, in {frame['function']}"
    return "  " + plain_line(f"{place}: {frame['source']}" if "source" in frame else place, 600)
