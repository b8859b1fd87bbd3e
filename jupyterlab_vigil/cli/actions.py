"""`jupyter vigil logs`, `cancel` and `input`."""

import getpass
import json
import sys
import time
from argparse import Namespace
from collections import defaultdict
from contextlib import closing, suppress

from ..core.plaintext import plain, plain_line
from ..core.states import ACTIVE
from ..core.values import Json
from .errors import EXIT_CODES, CommandError, UnreachableError
from .feed import TICK, JobFeed
from .launch import connect
from .target import Target, address_of, answer_prompt


def logs(arguments: Namespace) -> None:
    target = Target.of(arguments)
    offsets: dict[str, int] = defaultdict(int)
    with connect(address_of(arguments), *target.paths, job=target.job, reads=True) as client:

        def copy(execution: Json) -> None:
            key = execution["id"]
            if not execution["started_at"]:
                return
            text, offsets[key] = client.log(key, offsets[key])
            if text and arguments.json:
                text = json.dumps({"execution_id": key, "text": text}) + "\n"
            # A file or a pipe gets the text as it was written.
            sys.stdout.write(plain(text) if sys.stdout.isatty() else text)
            sys.stdout.flush()

        job = target.fetch(client)
        if not arguments.follow:
            for execution in job["executions"]:
                copy(execution)
            return
        with closing(JobFeed(client, job)) as feed:
            unread: list[Json] = []
            while not feed.over:
                unread += [
                    each.execution
                    for each in feed.poll()
                    if each.execution and each.kind in EXIT_CODES
                ]
                # The feed waits out a lost connection, and the offsets lose nothing meanwhile.
                with suppress(UnreachableError):
                    while unread:
                        copy(unread[0])
                        del unread[0]
                    for execution in feed.executions:
                        if execution["state"] in ACTIVE:
                            copy(execution)
                            time.sleep(TICK / 4)
                            break


def cancel(arguments: Namespace) -> None:
    target = Target.of(arguments)
    client = target.client(address_of(arguments))
    job = target.fetch(client)
    if job["state"] in ACTIVE:
        client.post("jobs", job["id"], "cancel")
        said = f"Cancelled job {job['id']}."
    else:
        said = f"Job {job['id']} is over already: {job['state']}."
    print(
        json.dumps(client.get("jobs", job["id"]), indent=2) if arguments.json else plain_line(said)
    )


def answer(arguments: Namespace) -> None:
    if (arguments.job or arguments.path) and arguments.value is None:
        # The one word given is the answer.
        arguments.id, arguments.value = None, arguments.id
    target = Target.of(arguments)
    client = target.client(address_of(arguments))
    job = target.fetch(client, "input")
    prompt = next((each["prompt"] for each in job["executions"] if each["prompt"]), None)
    value = _ask(prompt) if arguments.value is None and prompt else arguments.value
    answer_prompt(client, job, value)
    if arguments.json:
        print(json.dumps(client.get("jobs", job["id"]), indent=2))


def _ask(prompt: Json) -> str:
    shown = plain_line(prompt["text"]) + " " if sys.stdin.isatty() else ""
    try:
        hide = prompt["password"] and sys.stdin.isatty()
        return (getpass.getpass(shown) if hide else input(shown)).removesuffix("\r")
    except EOFError:
        raise CommandError("No answer was given, on the command line or on stdin") from None
