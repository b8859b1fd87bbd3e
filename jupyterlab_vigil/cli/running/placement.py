"""Chooses the server for a run: a running one that can do it, or else one of the command's own."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, suppress
from functools import partial

from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient, ServerInfo
from ..connection.discovery import ServerAddress, output_path_in, path_in
from ..connection.launch import connect
from ..errors import NoVigilError
from ..selection import SCRATCH_PATH
from .options import RunOptions


def connect_for(
    address: ServerAddress, runs: Sequence[RunOptions]
) -> AbstractContextManager[RestClient]:
    paths = [path for run in runs for path in (_served(run), run.output_file) if path]
    keep_running = not runs[0].waits_to_the_end
    return connect(address, *paths, keep_running=keep_running, fits=partial(_can_do, runs))


def _served(run: RunOptions) -> str:
    """Returns the file that the job is to run under."""
    return (run.output_file if run.spans_drives else run.notebook) or SCRATCH_PATH


def _can_do(runs: Sequence[RunOptions], server: ServerInfo) -> bool:
    paths: list[str | None] = []
    for run in runs:
        notebook = _served(run)
        paths.append(path_in(server, notebook))
        if output := run.output_file:
            paths.append(output_path_in(server, output, notebook))
    if None in paths or (about := _about(server)) is None:
        return False
    is_hidden = any("/." in f"/{path}" for path in paths) and runs[0].code is None
    # In another environment, the same kernel's name would mean another Python.
    is_foreign = runs[0].is_fresh and about.get("prefix") != sys.prefix
    return not is_foreign and (not is_hidden or bool(about.get("allow_hidden")))


def _about(server: ServerInfo) -> Json | None:
    """Returns the server's `about`, or None without Vigil."""
    with suppress(NoVigilError), closing(RestClient(server)) as client:
        return client.get("about")
    return None
