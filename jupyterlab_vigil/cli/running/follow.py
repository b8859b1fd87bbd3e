"""Submits one run, and follows it."""

import sys
import time
from contextlib import closing, suppress
from typing import Literal

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport

from ..connection.client import RestClient
from ..connection.follower import POLL_INTERVAL, JobEvent, JobFollower
from ..errors import EXIT_CODES, CommandError, UnreachableError
from ..screen.events import event_line, with_answer_hint
from ..screen.stdin import StdinReader
from ..screen.tail import OutputTail
from ..screen.terminal import Screen
from .environment import variables_missing_in
from .interrupts import Interrupts
from .options import PIPE, RunOptions
from .pipes import print_result
from .request import job_path, notebook_to_send, request_for

Verbosity = Literal["all", "quiet", "json", "silent"]

#: The events that are printed, where not all are.
_PRINTED = {"quiet": ("prompt", "notice", "end"), "json": ("prompt", "notice"), "silent": ()}


class Run:
    """Prints a job's output and events, answers its prompts, and cancels it on an interrupt."""

    def __init__(
        self,
        client: RestClient,
        options: RunOptions,
        verbosity: Verbosity,
        interrupts: Interrupts,
        stdin: StdinReader,
    ) -> None:
        self.job_id: str | None = None
        self._client = client
        self._options = options
        self._verbosity = verbosity
        self._interrupts = interrupts
        self._stdin = stdin
        self._screen, self._tail = Screen(), OutputTail(client)
        #: Where the cells' output goes.
        self._out = sys.stderr if options.output == PIPE else sys.stdout
        self._asking: ExecutionReport | None = None
        self._cancelled = False
        #: Nobody else is expected to answer a prompt.
        self._is_alone = options.waits_to_the_end and (options.is_fresh or client.server.ephemeral)

    def run(self) -> JobReport:
        """Returns the job once it has ended, or once `block_for` has run out."""
        client, options = self._client, self._options
        path = job_path(client, options)
        sent = notebook_to_send(client, options, path)
        allow_input = options.allow_input and not (self._is_alone and self._stdin.is_at_end)
        request = request_for(client, options, path, sent, allow_input)
        is_attended = bool(options.block_for and sys.stderr and sys.stderr.isatty())
        job = self._follow(client.submit(is_attended, **request))
        if sent and options.output == PIPE:
            print_result(client, sent, job)
        return job

    def _follow(self, job: JobReport) -> JobReport:
        client, options = self._client, self._options
        self.job_id, until = job["id"], time.monotonic() + options.block_for
        with closing(JobFollower(client, job)) as follower:
            try:
                if caveat := self._caveat_about(job):
                    self._print_event(JobEvent("notice", caveat), follower)
                while not follower.ended and (time.monotonic() < until or self._interrupts.count):
                    self._cancel_if_asked(follower)
                    if self._interrupts.is_given_up:
                        break
                    wait = max(0.01, min(POLL_INTERVAL, until - time.monotonic()))
                    for event in follower.poll(wait):
                        self._print_event(event, follower)
                    self._relay_io(follower)
            finally:
                self._screen.erase_bar()
                self._drop_prompt()
                self._stdin.hide_typing(False)
        return follower.job if follower.ended or not options.block_for else client.job(job["id"])

    def _caveat_about(self, job: JobReport) -> str | None:
        """Returns a warning if a whole notebook runs with old variables or environment."""
        options = self._options
        if options.is_fresh or options.resume or options.chooses_cells or options.code is not None:
            return None
        if job.get("old_kernel"):
            return "this is an old kernel, with its variables and environment; --fresh starts anew"
        if missing := variables_missing_in(self._client.server):
            names = ", ".join(missing[:3]) + (" and more" if missing[3:] else "")
            return (
                f"the kernel has the server's old environment, not your {names}; --fresh has yours"
            )
        return None

    def _cancel_if_asked(self, follower: JobFollower) -> None:
        if self._interrupts.count and not self._cancelled:
            with suppress(UnreachableError):
                self._client.post("jobs", follower.job["id"], "cancel")
                self._cancelled = self._interrupts.is_heeded = True
                self._print_event(
                    JobEvent("notice", "cancelling; Ctrl-C again stops waiting"), follower
                )

    def _print_event(self, event: JobEvent, follower: JobFollower) -> None:
        execution, shows_output = event.execution, self._verbosity == "all"
        if event.kind == "heartbeat" and self._asking and self._stdin.interactive:
            return  # It would land in the middle of what is being typed.
        if execution and shows_output and event.kind in EXIT_CODES:
            self._screen.write(self._tail.finish(execution), self._out)
        if execution and execution["prompt"] and event.kind == "prompt":
            self._drop_prompt()
            self._asking = execution
            if shows_output:
                self._screen.write(self._tail.read(execution), self._out)
            if self._stdin.interactive:
                self._stdin.hide_typing(execution["prompt"]["password"])
                self._screen.write(plain_line(event.text) + " ", sys.stderr)
                return
        if shows_output or event.kind in _PRINTED[self._verbosity]:
            self._screen.write(event_line(with_answer_hint(event, follower), follower), sys.stderr)

    def _relay_io(self, follower: JobFollower) -> None:
        """Answers a waiting prompt if it can, or else prints new output and the bar."""
        current = follower.current
        if self._asking and not (current and current["state"] == "input"):
            self._drop_prompt()
        if self._asking:
            self._answer(self._asking, follower)
        if self._asking:
            return
        self._stdin.hide_typing(False)
        if self._verbosity == "all" and current and self._tail.is_due(current):
            self._screen.write(self._tail.read(current), self._out)
        if self._verbosity != "silent":
            self._screen.draw_bar(follower)

    def _drop_prompt(self) -> None:
        """Forgets a prompt that was answered elsewhere or stopped, and what was typed for it."""
        if self._asking:
            self._asking = None
            self._stdin.discard_typing()

    def _answer(self, asking: ExecutionReport, follower: JobFollower) -> None:
        answer = self._stdin.line()
        if answer is None and not (self._is_alone and self._stdin.is_at_end):
            return
        self._asking, prompt = None, asking["prompt"]
        try:
            self._client.answer(asking["id"], prompt.get("id") if prompt else None, answer)
        except CommandError as error:
            self._print_event(JobEvent("notice", str(error)), follower)
