"""`jupyter vigil detach`: stops a server, and leaves its kernels for the next."""

import json
import time
from argparse import Namespace
from contextlib import closing, suppress

import psutil

from jupyterlab_vigil.core.plaintext import count

from ..connection.client import RestClient
from ..connection.discovery import find_server
from ..connection.target import address_of
from ..errors import CommandError

_STOP_TIMEOUT = 60


def detach(arguments: Namespace) -> None:
    server = find_server(address_of(arguments), skip_temporary=True)
    with closing(RestClient(server)) as client:
        answer = client.post("detach")
    # The next server may be started at once, on the same port.
    deadline = time.monotonic() + _STOP_TIMEOUT
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(server.pid) if server.pid else None
        while process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                raise CommandError(f"{server.url} was told to stop, and is still running")
            time.sleep(0.05)
    left = count(len(answer["kernels"]), "kernel")
    print(json.dumps(answer) if arguments.json else f"Stopped {server.url}, and left {left}.")
