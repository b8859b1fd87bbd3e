"""`jupyter vigil delete`: erases a job, or all of a notebook's, from the journal."""

import json
from argparse import Namespace
from contextlib import closing

from jupyterlab_vigil.core.plaintext import count, plain_line

from ..connection.client import RestClient
from ..connection.launch import connect
from ..connection.target import JobTarget, address_of, session_path
from ..errors import CommandError

#: The server first rewrites its journal, which may hold gigabytes.
_TIMEOUT = 900


def delete(arguments: Namespace) -> None:
    target = JobTarget.of(arguments)
    with (
        connect(address_of(arguments), *target.paths, job=target.job) as found,
        closing(RestClient(found.server, _TIMEOUT)) as client,
    ):
        if target.job:
            answer = client.delete("jobs", target.job)
        else:
            answer = client.delete("notebook", "jobs", path=session_path(client, target.path or ""))
    deleted, active = answer["deleted"], answer["active"]
    if not deleted and not active:
        raise CommandError(f"No job has run {target.path}")
    if arguments.json:
        print(json.dumps(answer))
    elif target.job:
        print(plain_line(f"Deleted job {deleted[0]}."))
    else:
        print(plain_line(f"Deleted {count(len(deleted), 'job')} of {target.path}."))
    if active:
        raise CommandError(f"Not deleted, since still active: {', '.join(active)}")
