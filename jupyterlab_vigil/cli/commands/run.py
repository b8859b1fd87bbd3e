"""`jupyter vigil run`: submits a job, and follows it."""

import json
import math
import signal
import sys
import time
from argparse import Namespace
from contextlib import closing, suppress

from ...core.plaintext import plain_line
from ...core.reports import ExecutionReport, JobReport
from ...core.states import ACTIVE
from ...core.values import Json
from ..connection.client import RestClient
from ..connection.discovery import local_path, server_path
from ..connection.follower import POLL_INTERVAL, JobEvent, JobFollower
from ..connection.launch import connect
from ..connection.target import address_of, command_for
from ..errors import EXIT_CODES, CommandError, UnreachableError
from ..screen.events import event_line, with_answer_hint
from ..screen.stdin import StdinReader
from ..screen.tail import OutputTail
from ..screen.terminal import Screen
from ..selection import SCRATCH_PATH, select_cells


def run(arguments: Namespace) -> int:
    chooses = arguments.cells or arguments.ids or arguments.tags
    if arguments.code is None and not arguments.notebook:
        raise CommandError("Name a notebook or a script to run, or pass --code")
    if arguments.code is not None and (chooses or arguments.output):
        raise CommandError("--code runs no cell and writes no file: leave out --cells and --output")
    if arguments.output and not arguments.output.lower().endswith(".ipynb"):
        raise CommandError(f"--output writes a notebook, so {arguments.output} must end in .ipynb")
    arguments.notebook = arguments.notebook or SCRATCH_PATH
    paths = filter(None, (arguments.notebook, arguments.output))
    # Exit by an exception, so that `connect` stops a server that it started.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with connect(
        address_of(arguments), *paths, keep_running=arguments.block_for is not None
    ) as client:
        request = _request(client, arguments)
        reporter = _RunReporter(client, arguments)
        job = reporter.follow(client.submit(**request))
    if arguments.json:
        print(json.dumps(job, indent=2))
    if job["state"] not in ACTIVE:
        return EXIT_CODES[job["state"]]
    how = command_for("watch", job["id"], client.server)
    text = f"Job {job['id']} goes on ({job['state']}). Follow it with:\n{how}"
    print(text, file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _request(client: RestClient, arguments: Namespace) -> Json:
    """Returns the body for `POST jobs`."""
    server = client.server
    path = server_path(server, arguments.notebook)
    request = {
        "path": path,
        "code": arguments.code,
        "timeout": arguments.timeout,
        "job_timeout": arguments.job_timeout,
        "kernel": arguments.kernel,
        "allow_errors": arguments.allow_errors or None,
        "markers": arguments.markers or None,
        "widget_state": False if arguments.no_widget_state else None,
        "output": arguments.output and server_path(server, arguments.output),
    }
    if arguments.code is None and not path.lower().endswith(".ipynb"):
        from ..scripts import load_script

        file = local_path(f"{server.root}/{path}" if server.root else arguments.notebook)
        specs = client.call("GET", ("api", "kernelspecs"))
        request["notebook"] = load_script(file, specs, arguments.kernel)
    if arguments.cells or arguments.ids or arguments.tags:
        cells = (request.get("notebook") or client.get("notebook", path=path)["notebook"])["cells"]
        request["cells"] = select_cells(cells, arguments.cells, arguments.ids, arguments.tags)
    return request


class _RunReporter:
    """
    Follows the job of a `run`: prints its output to stdout and its events to stderr, answers its
    prompts from stdin, and cancels it on Ctrl-C.
    """

    def __init__(self, client: RestClient, arguments: Namespace) -> None:
        self._client = client
        self._json: bool = arguments.json
        self._quiet: bool = arguments.quiet or arguments.json
        self._wait = math.inf if arguments.block_for is None else arguments.block_for
        self._screen, self._tail, self._stdin = Screen(), OutputTail(client), StdinReader()
        self._asking: ExecutionReport | None = None
        self._interrupts = 0
        self._cancelled = False
        # Set before the job is posted, so that an early Ctrl-C still cancels it.
        signal.signal(signal.SIGINT, self._on_interrupt)

    def follow(self, job: JobReport) -> JobReport:
        """Returns the job once it has ended, or once `--block-for` has run out."""
        until = time.monotonic() + self._wait
        with closing(JobFollower(self._client, job)) as follower:
            try:
                while not follower.ended and (time.monotonic() < until or self._interrupts):
                    self._cancel_if_asked(follower)
                    for event in follower.poll(
                        max(0.01, min(POLL_INTERVAL, until - time.monotonic()))
                    ):
                        self._print_event(event, follower)
                    self._relay_io(follower)
            finally:
                self._screen.erase_bar()
                self._stdin.hide_typing(False)
        return follower.job if follower.ended or not self._wait else self._client.job(job["id"])

    def _on_interrupt(self, number: int, frame: object) -> None:
        self._interrupts += 1
        if self._interrupts > (1 if self._cancelled else 2):
            raise KeyboardInterrupt

    def _cancel_if_asked(self, follower: JobFollower) -> None:
        if self._interrupts and not self._cancelled:
            with suppress(UnreachableError):
                self._client.post("jobs", follower.job["id"], "cancel")
                self._cancelled = True
                self._print_event(
                    JobEvent("notice", "cancelling; Ctrl-C again stops waiting"), follower
                )

    def _print_event(self, event: JobEvent, follower: JobFollower) -> None:
        execution = event.execution
        if event.kind == "heartbeat" and self._asking and self._stdin.interactive:
            return  # It would land in the middle of what is being typed.
        if execution and not self._quiet and event.kind in EXIT_CODES:
            self._screen.write(self._tail.finish(execution), sys.stdout)
        if execution and execution["prompt"] and event.kind == "prompt":
            self._asking = execution
            if not self._quiet:
                self._screen.write(self._tail.read(execution), sys.stdout)
            if self._stdin.interactive:
                self._stdin.hide_typing(execution["prompt"]["password"])
                self._screen.write(plain_line(event.text) + " ", sys.stderr)
                return
        always = ("prompt", "notice") if self._json else ("prompt", "notice", "end")
        if not self._quiet or event.kind in always:
            self._screen.write(
                event_line(with_answer_hint(event, follower), follower.executions), sys.stderr
            )

    def _relay_io(self, follower: JobFollower) -> None:
        """Sends a typed answer to a waiting prompt, or else prints new output and the bar."""
        executions = follower.executions
        if self._asking and all(each["state"] != "input" for each in executions):
            self._asking = None
        if self._asking and (answer := self._stdin.line()) is not None:
            asking, self._asking = self._asking, None
            try:
                self._client.post("executions", asking["id"], "input", value=answer)
            except CommandError as error:
                self._print_event(JobEvent("notice", str(error)), follower)
        if self._asking:
            return
        self._stdin.hide_typing(False)
        for execution in [] if self._quiet else self._tail.due(executions):
            self._screen.write(self._tail.read(execution), sys.stdout)
        self._screen.draw_bar(executions)
