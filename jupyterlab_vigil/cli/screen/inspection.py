"""A kernel's variables and workers as text."""

from jupyterlab_vigil.core.plaintext import plain, plain_line
from jupyterlab_vigil.core.reports import KernelReport
from jupyterlab_vigil.core.tables import table
from jupyterlab_vigil.core.values import Json, format_size


def _size(variable: Json) -> str:
    size = variable["size"]
    text = format_size(size) if size >= 2**20 else f"{size / 1024:.0f} kB"
    sign = ">" if variable["partial"] else "" if variable["exact"] else "~"
    return sign + (text if size >= 1024 else f"{size} B")


def describe_variables(answer: Json, width: int | None = None, limit: int | None = None) -> str:
    """Formats a listing. Past `limit`, only the locals of running functions are listed."""
    variables = answer["variables"]
    if not variables:
        return "No variables."
    shown = [
        each
        for at, each in enumerate(variables)
        if limit is None or at < limit or each["scope"] != "global"
    ]
    rows = [(it["name"], it["scope"], it["type"], _size(it), it["summary"]) for it in shown]
    text = table(("NAME", "SCOPE", "TYPE", "SIZE", "SUMMARY"), rows, width)
    omitted = answer["omitted"] + len(variables) - len(shown)
    return f"{text}\n… and {omitted:,} smaller ones" if omitted else text


def describe_variable(answer: Json, offset: int, width: int | None = None) -> str:
    """Formats one value, with its attributes and items from `offset` on."""
    heading = plain_line(f"{answer['name']}: {answer['type']}, {_size(answer)}")
    parts = [f"{heading}\n{plain(answer['text'])}"]
    if members := answer["members"]:
        rows = [(it["name"], it["type"], _size(it), it["summary"]) for it in members]
        parts.append(table(("NAME", "TYPE", "SIZE", "SUMMARY"), rows, width))
    if answer["omitted"]:
        parts.append(f"{answer['omitted']:,} more, from offset {offset + len(members)}.")
    return "\n\n".join(parts)


def describe_workers(kernel: KernelReport, width: int | None = None) -> str:
    if not (processes := kernel.get("processes")):
        return "No child processes." if processes == [] else "Its child processes are unknown."
    rows = [
        (each["pid"], f"{each['cpu']:.0f}%", format_size(each["memory"]), each["command"])
        for each in processes
    ]
    return table(("PID", "CPU", "MEMORY", "COMMAND"), rows, width)
