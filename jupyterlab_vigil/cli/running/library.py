"""`jupyterlab_vigil.run`: the command's `run`, from Python."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import timedelta

from jupyterlab_vigil.core.durations import parse_duration, parse_wait
from jupyterlab_vigil.core.reports import JobReport

from ..connection.discovery import ServerAddress
from ..errors import CommandError, seconds_of
from ..screen.stdin import StdinReader
from .environment import named_variables
from .failures import raise_for
from .follow import Run
from .interrupts import Interrupts
from .options import RunOptions
from .parameters import as_json, fill_in
from .placement import connect_for

StrPath = str | os.PathLike[str]
Duration = float | str | timedelta


def run(
    path: StrPath,
    *,
    output: StrPath | None = None,
    parameters: Mapping[str, object] | None = None,
    fresh: bool = False,
    cwd: StrPath | None = None,
    env: Mapping[str, str] | Iterable[str] | None = None,
    resume: bool = False,
    cells: str | int | Iterable[str | int] | None = None,
    ids: str | Iterable[str] | None = None,
    tags: str | Iterable[str] | None = None,
    code: str | None = None,
    timeout: Duration | None = None,
    job_timeout: Duration | None = None,
    block_for: Duration | None = None,
    kernel: str | None = None,
    allow_errors: bool = False,
    no_input: bool = False,
    no_widget_state: bool = False,
    markers: bool = False,
    quiet: bool = True,
    url: str | None = None,
    token: str | None = None,
) -> JobReport:
    """Runs a notebook or a script, and returns its job. The options are the command's.

    Raises a kind of `JobError` if the job does not succeed, and `CommandError` if none could start.
    Unless `quiet` is off, it prints nothing, and does not read stdin.
    """
    wait = _seconds("block_for", block_for, parse_wait)
    values = as_json(parameters or {})
    options = RunOptions(
        notebook=os.fspath(path),
        output=None if output is None else fill_in(os.fspath(output), values),
        parameters=values,
        fresh=fresh,
        cwd=None if cwd is None else os.fspath(cwd),
        env=named_variables(env or ()),
        resume=resume,
        cells=_words("cells", cells),
        ids=_words("ids", ids),
        tags=_words("tags", tags),
        code=code,
        timeout=_seconds("timeout", timeout),
        job_timeout=_seconds("job_timeout", job_timeout),
        block_for=math.inf if wait is None else wait,
        kernel=kernel,
        allow_errors=allow_errors,
        allow_input=not no_input,
        widget_state=not no_widget_state,
        markers=markers,
    )
    with connect_for(ServerAddress(url, token), [options]) as client:
        stdin = StdinReader(is_used=not quiet)
        running = Run(client, options, "silent" if quiet else "all", Interrupts(), stdin)
        try:
            job = running.run()
        except KeyboardInterrupt:
            # It may have come in the middle of a request.
            client.close()
            if running.job_id:
                with suppress(CommandError):
                    client.post("jobs", running.job_id, "cancel")
            raise
    for warning in job.get("warnings", ()):
        warnings.warn(warning, stacklevel=2)
    raise_for(job)
    return job


def _words(name: str, given: str | int | Iterable[str | int] | None) -> list[str]:
    words = [] if given is None else [given] if isinstance(given, str | int) else list(given)
    if given is not None and not words:
        raise CommandError(f"{name} is empty, so it chooses no cell")
    return list(map(str, words))


def _seconds(
    name: str, given: Duration | None, parse: Callable[[object], float] = parse_duration
) -> float | None:
    if given is None:
        return None
    return seconds_of(name, given.total_seconds() if isinstance(given, timedelta) else given, parse)
