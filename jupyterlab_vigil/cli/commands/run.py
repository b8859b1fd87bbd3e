"""`jupyter vigil run`: one notebook, or several."""

import glob
import json
import math
import os
import signal
import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.target import address_of, command_for
from ..errors import CommandError, exit_code_of
from ..running.environment import named_variables
from ..running.follow import Run, Verbosity
from ..running.interrupts import Interrupts
from ..running.options import PIPE, RunOptions
from ..running.parameters import fill_in, read_parameters
from ..running.placement import connect_for
from ..screen.stdin import StdinReader


def run(arguments: Namespace) -> int:
    if sys.platform == "win32":
        arguments.notebook = [file for word in arguments.notebook for file in _expand(word)]
    parameters = read_parameters(arguments)
    options_for = partial(_options_of, arguments, parameters)
    output = arguments.output and fill_in(arguments.output, parameters)
    # Until there is a job to cancel, exit by an exception, so that a server started here stops.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    names_folder = output and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    if len(arguments.notebook) > 1 or arguments.jobs or (names_folder and arguments.notebook):
        from ..running.batch import outputs_for, run_all

        if arguments.code is not None or arguments.resume or arguments.block_for is not None:
            raise CommandError(
                "--code, --resume and --block-for go with one notebook, and no --jobs"
            )
        pairs = outputs_for(arguments.notebook, output, has_parameters=bool(parameters))
        runs = [replace(options_for(*pair), fresh=True) for pair in pairs]
        with connect_for(address_of(arguments), runs) as client:
            code = run_all(client.server, runs, arguments.jobs or 1, arguments.json)
            _print_notices(client)
        return code
    options = options_for(next(iter(arguments.notebook), None), output)
    if output == PIPE and arguments.json:
        raise CommandError("-o - and --json would both print to stdout: leave out one")
    verbosity: Verbosity = "json" if arguments.json else "quiet" if arguments.quiet else "all"
    with connect_for(address_of(arguments), [options]) as client:
        interrupts = Interrupts()
        interrupts.listen()
        job = Run(client, options, verbosity, interrupts, StdinReader()).run()
        _print_notices(client)
    if arguments.json:
        print(json.dumps(job, indent=2))
    if job["state"] in ACTIVE:
        how = command_for("watch", job["id"], client.server)
        text = f"Job {job['id']} goes on ({job['state']}). Follow it with:\n{how}"
        print(text, file=sys.stderr if arguments.json else sys.stdout)
    return exit_code_of(job)


def _expand(word: str) -> list[str]:
    """Expands `*` and `?`, which Windows' shells leave to each program. No name there has them."""
    if not {"*", "?"} & set(word.removeprefix("\\\\?\\")):
        return [word]
    if files := sorted(glob.glob(os.path.expanduser(word).replace("[", "[[]"))):
        return files
    raise CommandError(f"No file matches {word}")


def _print_notices(client: RestClient) -> None:
    """Prints a temporary server's notices, such as of a failed webhook, before it stops."""
    if client.server.ephemeral:
        with suppress(CommandError):
            for notice in client.status()["notices"]:
                print(f"jupyter vigil: {plain_line(notice)}", file=sys.stderr)


def _options_of(
    arguments: Namespace, parameters: Json, notebook: str | None, output: str | None
) -> RunOptions:
    return RunOptions(
        notebook=notebook,
        output=output,
        cells=arguments.cells,
        ids=arguments.ids,
        tags=arguments.tags,
        code=arguments.code,
        timeout=arguments.timeout,
        job_timeout=arguments.job_timeout,
        kernel=arguments.kernel,
        allow_errors=arguments.allow_errors,
        allow_input=not arguments.no_input,
        block_for=math.inf if arguments.block_for is None else arguments.block_for,
        widget_state=not arguments.no_widget_state,
        markers=arguments.markers,
        fresh=arguments.fresh,
        cwd=arguments.cwd,
        env=named_variables(arguments.env),
        parameters=parameters,
        resume=arguments.resume,
    )
