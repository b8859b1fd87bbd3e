"""`jupyter vigil cancel`."""

import json
from argparse import Namespace

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.states import ACTIVE

from ..connection.target import JobTarget, address_of


def cancel(arguments: Namespace) -> None:
    target = JobTarget.of(arguments)
    client = target.client(address_of(arguments))
    job = target.fetch(client)
    if job["state"] in ACTIVE:
        client.post("jobs", job["id"], "cancel")
        message = f"Cancelled job {job['id']}."
    else:
        message = f"Job {job['id']} is over already: {job['state']}."
    print(json.dumps(client.job(job["id"]), indent=2) if arguments.json else plain_line(message))
