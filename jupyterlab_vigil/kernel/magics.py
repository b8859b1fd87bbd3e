"""`%%timeout` and `%vigil`."""

from __future__ import annotations

from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell

from jupyterlab_vigil.core.durations import DurationError

from .deadline import set_timeout
from .snapshot import Status, status


def register_magics(shell: InteractiveShell) -> None:
    def timeout(line: str, cell: str | None = None) -> None:
        """
        Interrupt this cell once it has run for so long: `%%timeout 90s`, `10m` or `1h30m`.
        """
        if not (written := line.partition("#")[0].strip()):
            raise UsageError("%timeout needs a duration, such as 90s or 10m; 0 lifts the deadline")
        try:
            set_timeout(written)
        except DurationError as error:
            raise UsageError(str(error)) from None
        if cell is not None:
            shell.run_cell(cell).raise_error()

    def vigil(line: str) -> Status:
        """Show every kernel, and every active or recent job."""
        if line.partition("#")[0].strip() not in ("", "status"):
            raise UsageError(f"%vigil takes no argument but 'status', not {line!r}")
        return status()

    def inline_timeout(lines: list[str]) -> list[str]:
        """
        Makes `%%timeout` a first statement, so that the rest is an ordinary cell:
        it can await, its last value shows, and its tracebacks have the right lines.
        """
        words = lines[0].split(None, 1) if lines else []
        if words[:1] != ["%%timeout"]:
            return lines
        body = "".join(lines[1:])
        rest = [shell.transform_cell(body)] if body.lstrip().startswith("%%") else lines[1:]
        return [f"get_ipython().run_line_magic('timeout', {''.join(words[1:]).strip()!r})\n", *rest]

    shell.register_magic_function(timeout, "line_cell")
    shell.register_magic_function(vigil, "line")
    transforms = shell.input_transformers_cleanup
    if all(getattr(each, "__name__", "") != inline_timeout.__name__ for each in transforms):
        transforms.append(inline_timeout)
