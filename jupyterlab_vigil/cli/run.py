"""`jupyter vigil run`: submits a job, and follows it."""

import json
import math
import signal
import sys
import time
from argparse import Namespace
from contextlib import closing, suppress

from ..core.plaintext import plain_line
from ..core.states import ACTIVE
from ..core.values import Json
from .client import Client
from .discovery import local_path, server_path
from .errors import EXIT_CODES, CommandError, UnreachableError
from .feed import TICK, Event, JobFeed
from .launch import connect
from .prompts import Keyboard
from .screen import Screen, event_line
from .selection import select_cells
from .tail import Tail
from .target import address_of, command_for
from .watch import with_hint

SCRATCH_PATH = "scratch.ipynb"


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
    # Unwinding stops a server that was started for this run.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with connect(address_of(arguments), *paths, stays=arguments.block_for is not None) as client:
        request = _request(client, arguments)
        follower = _Follower(client, arguments)
        job = follower.follow(client.post("jobs", **request))
    if arguments.json:
        print(json.dumps(job, indent=2))
    if job["state"] not in ACTIVE:
        return EXIT_CODES[job["state"]]
    how = command_for("watch", job["id"], client.server)
    text = f"Job {job['id']} goes on ({job['state']}). Follow it with:\n{how}"
    print(text, file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _request(client: Client, arguments: Namespace) -> Json:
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
        "output": arguments.output and server_path(server, arguments.output),
    }
    if arguments.code is None and not path.lower().endswith(".ipynb"):
        from .scripts import load_script

        file = local_path(f"{server.root}/{path}" if server.root else arguments.notebook)
        specs = client.call("GET", ("api", "kernelspecs"))
        request["notebook"] = load_script(file, specs, arguments.kernel)
    if arguments.cells or arguments.ids or arguments.tags:
        cells = (request.get("notebook") or client.get("notebook", path=path)["notebook"])["cells"]
        request["cells"] = select_cells(cells, arguments.cells, arguments.ids, arguments.tags)
    return request


class _Follower:
    """Prints the cells' output to stdout, and what happens to them to stderr."""

    def __init__(self, client: Client, arguments: Namespace) -> None:
        self._client = client
        self._json: bool = arguments.json
        self._quiet: bool = arguments.quiet or arguments.json
        self._wait = math.inf if arguments.block_for is None else arguments.block_for
        self._screen, self._tail, self._keyboard = Screen(), Tail(client), Keyboard()
        self._asking: Json | None = None
        self._interrupts = 0
        self._cancelled = False
        # From before the job is posted, so that no Ctrl-C can leave it running.
        signal.signal(signal.SIGINT, self._on_interrupt)

    def follow(self, job: Json) -> Json:
        until = time.monotonic() + self._wait
        with closing(JobFeed(self._client, job)) as feed:
            try:
                while not feed.over and (time.monotonic() < until or self._interrupts):
                    self._cancel_if_asked(feed)
                    for event in feed.poll(max(0.01, min(TICK, until - time.monotonic()))):
                        self._tell(event, feed)
                    self._attend(feed)
            finally:
                self._screen.erase_bar()
                self._keyboard.hide_typing(False)
        return feed.job if feed.over or not self._wait else self._client.get("jobs", job["id"])

    def _on_interrupt(self, number: int, frame: object) -> None:
        self._interrupts += 1
        if self._interrupts > (1 if self._cancelled else 2):
            raise KeyboardInterrupt

    def _cancel_if_asked(self, feed: JobFeed) -> None:
        if self._interrupts and not self._cancelled:
            with suppress(UnreachableError):
                self._client.post("jobs", feed.job["id"], "cancel")
                self._cancelled = True
                self._tell(Event("notice", "cancelling; Ctrl-C again stops waiting"), feed)

    def _tell(self, event: Event, feed: JobFeed) -> None:
        execution = event.execution
        if event.kind == "heartbeat" and self._asking and self._keyboard.interactive:
            return  # It would land in the middle of what is being typed.
        if execution and not self._quiet and event.kind in EXIT_CODES:
            self._screen.write(self._tail.finish(execution), sys.stdout)
        if execution and event.kind == "prompt":
            self._asking = execution
            if not self._quiet:
                self._screen.write(self._tail.read(execution), sys.stdout)
            if self._keyboard.interactive:
                self._keyboard.hide_typing(execution["prompt"]["password"])
                self._screen.write(plain_line(event.text) + " ", sys.stderr)
                return
        always = ("prompt", "notice") if self._json else ("prompt", "notice", "end")
        if not self._quiet or event.kind in always:
            self._screen.write(event_line(with_hint(event, feed), feed.executions), sys.stderr)

    def _attend(self, feed: JobFeed) -> None:
        executions = feed.executions
        if self._asking and all(each["state"] != "input" for each in executions):
            self._asking = None
        if self._asking and (answer := self._keyboard.line()) is not None:
            asking, self._asking = self._asking, None
            try:
                self._client.post("executions", asking["id"], "input", value=answer)
            except CommandError as error:
                self._tell(Event("notice", str(error)), feed)
        if self._asking:
            return
        self._keyboard.hide_typing(False)
        for execution in [] if self._quiet else self._tail.due(executions):
            self._screen.write(self._tail.read(execution), sys.stdout)
        self._screen.draw_bar(executions)
