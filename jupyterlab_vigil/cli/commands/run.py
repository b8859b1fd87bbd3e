"""`jupyter vigil run`: one notebook, or several."""

import json
import math
import os
import signal
import sys
from argparse import Namespace
from dataclasses import replace

from ...core.states import ACTIVE
from ..connection.target import address_of, command_for
from ..errors import exit_code_of
from ..running.follow import Run, Verbosity
from ..running.interrupts import Interrupts
from ..running.options import RunOptions
from ..running.parameters import read_parameters
from ..running.placement import connect_for
from ..screen.stdin import StdinReader


def run(arguments: Namespace) -> int:
    options, output = _options_of(arguments), arguments.output
    # Until there is a job to cancel, exit by an exception, so that a server started here stops.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    names_folder = output and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    if len(arguments.notebook) > 1 or arguments.jobs or (names_folder and arguments.notebook):
        from ..running.batch import run_all, runs_for

        runs = runs_for(arguments.notebook, options, output)
        with connect_for(address_of(arguments), runs) as client:
            return run_all(client.server, runs, arguments.jobs or 1, arguments.json)
    options = replace(options, output=output)
    verbosity: Verbosity = "json" if arguments.json else "quiet" if arguments.quiet else "all"
    with connect_for(address_of(arguments), [options]) as client:
        interrupts = Interrupts()
        interrupts.listen()
        job = Run(client, options, verbosity, interrupts, StdinReader()).run()
    if arguments.json:
        print(json.dumps(job, indent=2))
    if job["state"] in ACTIVE:
        how = command_for("watch", job["id"], client.server)
        text = f"Job {job['id']} goes on ({job['state']}). Follow it with:\n{how}"
        print(text, file=sys.stderr if arguments.json else sys.stdout)
    return exit_code_of(job)


def _options_of(arguments: Namespace) -> RunOptions:
    """For the first notebook, and with no output yet: for several, that is a folder."""
    return RunOptions(
        notebook=next(iter(arguments.notebook), None),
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
        parameters=read_parameters(arguments),
        resume=arguments.resume,
    )
