"""`jupyter vigil variables list`, `variables show` and `workers`."""

import json
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any, cast

from jupyterlab_vigil.core.reports import KernelReport, StackReport

from ..connection.target import named_kernel
from ..screen.inspection import describe_variable, describe_variables, describe_workers
from ..screen.stack import describe_worker_stack


def list_variables(arguments: Namespace) -> None:
    with named_kernel(arguments) as (client, kernel_id):
        answer = client.get("kernels", kernel_id, "variables")
    _print(arguments, answer, lambda width: describe_variables(answer, width))


def show_variable(arguments: Namespace) -> None:
    asked = {"name": arguments.name, "scope": arguments.scope, "offset": arguments.offset}
    with named_kernel(arguments) as (client, kernel_id):
        answer = client.post("kernels", kernel_id, "variables", "show", **asked)
    _print(arguments, answer, lambda width: describe_variable(answer, arguments.offset, width))


def workers(arguments: Namespace) -> None:
    with named_kernel(arguments) as (client, kernel_id):
        if arguments.pid is None:
            kernel = cast(KernelReport, client.get("kernels", kernel_id))
            found = {"processes": kernel.get("processes")}
            _print(arguments, found, lambda width: describe_workers(kernel, width))
        else:
            stack = client.get("kernels", kernel_id, "processes", str(arguments.pid), "stack")
            _print(arguments, stack, lambda _: describe_worker_stack(cast(StackReport, stack)))


def _print(arguments: Namespace, answer: Any, describe: Callable[[int | None], str]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    print(json.dumps(answer, indent=2) if arguments.json else describe(width))
