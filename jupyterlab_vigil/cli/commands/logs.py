"""`jupyter vigil logs`: prints a job's stdout and stderr."""

import json
import sys
import time
from argparse import Namespace
from collections import defaultdict
from contextlib import closing, suppress

from jupyterlab_vigil.core.plaintext import plain
from jupyterlab_vigil.core.reports import ExecutionReport

from ..connection.follower import POLL_INTERVAL, JobFollower
from ..connection.launch import connect
from ..connection.target import JobTarget, address_of
from ..errors import EXIT_CODES, UnreachableError


def logs(arguments: Namespace) -> None:
    target = JobTarget.of(arguments)
    offsets: dict[str, int] = defaultdict(int)
    with connect(address_of(arguments), *target.paths, job=target.job, read_only=True) as client:

        def copy(execution: ExecutionReport) -> None:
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
        with closing(JobFollower(client, job)) as follower:
            unread: list[ExecutionReport] = []
            while not follower.ended:
                unread += [
                    each.execution
                    for each in follower.poll()
                    if each.execution and each.kind in EXIT_CODES
                ]
                # The follower reconnects, and the offsets are kept, so no text is missed.
                with suppress(UnreachableError):
                    while unread:
                        copy(unread[0])
                        del unread[0]
                    if current := follower.current:
                        copy(current)
                        time.sleep(POLL_INTERVAL / 4)
