"""`jupyter vigil watch`: one line for each event of a job."""

import json
import sys
import time
from argparse import Namespace
from contextlib import closing

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.follower import POLL_INTERVAL, JobEvent, JobFollower
from ..connection.target import JobTarget, address_of
from ..errors import EXIT_CODES, CommandError, NotFoundError, exit_code_of
from ..screen.events import event_line, event_time, with_answer_hint
from ..screen.tail import LineLimiter, OutputTail
from ..screen.terminal import Screen


def watch(arguments: Namespace) -> int:
    target = JobTarget.of(arguments)
    client = target.client(address_of(arguments))
    follower = JobFollower(client, _await_job(client, target, arguments.startup_timeout))
    screen, tail, limiter = Screen(), OutputTail(client), LineLimiter()

    def print_event(event: JobEvent) -> None:
        if arguments.json:
            screen.write(json.dumps(_as_json(event, follower.job)) + "\n", sys.stdout)
        else:
            screen.write(event_line(with_answer_hint(event, follower), follower), sys.stdout)

    def print_output(execution: ExecutionReport, text: str, last: bool = False) -> None:
        for line in limiter.admit(text, last):
            print_event(JobEvent("output", line, execution["ended_at"], execution))

    try:
        with closing(follower):
            while not follower.ended:
                for event in follower.poll():
                    if event.execution and event.kind in EXIT_CODES:
                        print_output(event.execution, tail.finish(event.execution), last=True)
                    elif event.execution and event.kind == "prompt":
                        print_output(event.execution, tail.read(event.execution), last=True)
                    print_event(event)
                if (current := follower.current) and tail.is_due(current):
                    print_output(current, tail.read(current))
                screen.draw_bar(follower)
    finally:
        screen.erase_bar()
    return exit_code_of(follower.job)


def _await_job(client: RestClient, target: JobTarget, timeout: float) -> JobReport:
    deadline = time.monotonic() + timeout
    while True:
        try:
            return target.fetch(client)
        except NotFoundError as error:
            if time.monotonic() >= deadline:
                waited = format_duration(timeout)
                raise CommandError(f"{str(error).rstrip('.')} (waited {waited})") from None
        time.sleep(POLL_INTERVAL)


def _as_json(event: JobEvent, job: JobReport) -> Json:
    record = {"event": event.kind, "time": event_time(event).isoformat(), "text": event.text}
    if event.kind in ("submit", "end"):
        return {**record, "job_id": job["id"], "job": job}
    execution = event.execution
    whole = {"execution": execution} if execution and event.kind != "output" else {}
    execution_id = execution["id"] if execution else None
    return {**record, "job_id": job["id"], "execution_id": execution_id, **whole}
