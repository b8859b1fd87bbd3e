"""`jupyter vigil watch`: one line for each event of a job."""

import json
import sys
import time
from argparse import Namespace
from contextlib import closing

from ..core.durations import format_duration
from ..core.values import Json
from .client import Client
from .errors import EXIT_CODES, CommandError, NotFoundError
from .feed import TICK, Event, JobFeed
from .screen import Screen, event_line, event_time
from .tail import Tail, Throttle
from .target import Target, address_of, command_for


def watch(arguments: Namespace) -> int:
    target = Target.of(arguments)
    client = target.client(address_of(arguments))
    feed = JobFeed(client, _await_job(client, target, arguments.startup_timeout))
    screen, tail, throttle = Screen(), Tail(client), Throttle()

    def tell(event: Event) -> None:
        if arguments.json:
            screen.write(json.dumps(_as_json(event, feed.job)) + "\n", sys.stdout)
        else:
            screen.write(event_line(with_hint(event, feed), feed.executions), sys.stdout)

    def tell_output(execution: Json, text: str, last: bool = False) -> None:
        for line in throttle.admit(text, last):
            tell(Event("output", line, execution["ended_at"], execution))

    try:
        with closing(feed):
            while not feed.over:
                for event in feed.poll():
                    if event.execution and event.kind in EXIT_CODES:
                        tell_output(event.execution, tail.finish(event.execution), last=True)
                    elif event.execution and event.kind == "prompt":
                        tell_output(event.execution, tail.read(event.execution), last=True)
                    tell(event)
                for execution in tail.due(feed.executions):
                    tell_output(execution, tail.read(execution))
                screen.draw_bar(feed.executions)
    finally:
        screen.erase_bar()
    return EXIT_CODES[feed.job["state"]]


def with_hint(event: Event, feed: JobFeed) -> Event:
    """Says how to answer a prompt."""
    if event.kind != "prompt":
        return event
    how = command_for("input", feed.job["id"], feed.client.server)
    return Event("prompt", f"{event.text[-200:]} (answer: {how} VALUE)", None, event.execution)


def _await_job(client: Client, target: Target, patience: float) -> Json:
    give_up = time.monotonic() + patience
    while True:
        try:
            return target.fetch(client)
        except NotFoundError as error:
            if time.monotonic() >= give_up:
                waited = format_duration(patience)
                raise CommandError(f"{str(error).rstrip('.')} (waited {waited})") from None
        time.sleep(TICK)


def _as_json(event: Event, job: Json) -> Json:
    record = {"event": event.kind, "time": event_time(event).isoformat(), "text": event.text}
    if event.kind in ("submit", "end"):
        return {**record, "job_id": job["id"], "job": job}
    execution = event.execution or {}
    whole = {"execution": execution} if execution and event.kind != "output" else {}
    return {**record, "job_id": job["id"], "execution_id": execution.get("id"), **whole}
