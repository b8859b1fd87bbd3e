"""`jupyter vigil stack`: where a job's cell is, or where it was cut off."""

import json
from argparse import Namespace

from ..connection.launch import connect
from ..connection.target import JobTarget, address_of, stack_of
from ..screen.stack import describe_stack


def stack(arguments: Namespace) -> None:
    target = JobTarget.of(arguments)
    with connect(address_of(arguments), *target.paths, job=target.job, read_only=True) as client:
        execution, found = stack_of(client, target.fetch(client))
    if arguments.json:
        print(json.dumps({"execution_id": execution["id"], **found}, indent=2))
    else:
        print(describe_stack(execution, found))
