"""`jupyter vigil status`."""

import json
import os
import re
import sys
from argparse import Namespace
from contextlib import closing

import psutil

from ..core.summary import status_tables, table
from ..core.values import Json, format_size
from .client import Client
from .discovery import Address, find_server, running_servers
from .errors import NoServerError
from .target import address_of

_OFFLINE = "No server is running: this is what the journal holds."
_SERVER = re.compile(r"jupyter[-_ ]?(?:lab|server|notebook|hub-singleuser|kernelgateway)\b")
_KERNEL = re.compile(r"kernel|xpython|xeus|xcpp|ijulia", re.IGNORECASE)


def status(arguments: Namespace) -> None:
    found = read_status(address_of(arguments))
    if arguments.json:
        print(json.dumps(found, indent=2))
        if found["source"] == "journal":
            print(_OFFLINE, file=sys.stderr)
    else:
        print(describe_status(found))


def read_status(address: Address) -> Json:
    """`GET status`, with where it came from and the kernel processes that no server owns."""
    try:
        server = find_server(address)
    except NoServerError:
        from .offline import read_journal

        found = {**read_journal(), "source": "journal"}
    else:
        with closing(Client(server)) as client:
            found = {**client.get("status"), "source": server.url}
    return {**found, "orphans": _orphans({kernel["pid"] for kernel in found["kernels"]})}


def describe_status(found: Json) -> str:
    source = _OFFLINE if found["source"] == "journal" else f"Server {found['source']}"
    parts = [source, status_tables(found)]
    if found["orphans"]:
        rows = [
            (each["pid"], format_size(each["memory"]), each["parent"], each["command"])
            for each in found["orphans"]
        ]
        header = ("PID", "MEMORY", "PARENT", "COMMAND")
        parts.append(f"Kernel processes that no server owns:\n{table(header, rows)}")
    return "\n\n".join(parts)


def _orphans(owned: set[int]) -> list[Json]:
    owners = owned | {server.pid for server in running_servers()}
    user = psutil.Process().username()
    orphans = []
    for process in psutil.process_iter():
        try:
            words = process.cmdline()
            if not _is_kernel(words) or process.username() != user or process.pid in owners:
                continue
            parents = process.parents()
            # The child of a kernel, forked by multiprocessing, has the kernel's command line.
            if any(each.pid in owners for each in parents) or any(map(_is_owner, parents[:1])):
                continue
            orphans.append(
                {
                    "pid": process.pid,
                    "memory": process.memory_info().rss,
                    "parent": parents[0].name() if parents else None,
                    "command": " ".join([os.path.basename(words[0]), *words[1:]]),
                }
            )
        except psutil.Error:
            continue
    return orphans


def _is_kernel(words: list[str]) -> bool:
    """It names a kernel program and then a connection file."""
    program = [word for word in words if not word.endswith(".json")]
    launcher = any("ipykernel_launcher" in word for word in words[1:4] if " " not in word)
    connects = len(program) < len(words) and any(
        _KERNEL.search(os.path.basename(word)) for word in program if " " not in word
    )
    return launcher or connects


def _is_owner(process: psutil.Process) -> bool:
    try:
        words = process.cmdline()
    except psutil.Error:
        return False
    names = " ".join(map(os.path.basename, words[:4]))
    return _is_kernel(words) or _SERVER.search(names) is not None or "ownserver" in names
