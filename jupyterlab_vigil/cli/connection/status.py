"""Reads the status from a server or the journal, and finds kernels that no server owns."""

import os
import re
from contextlib import closing, suppress
from typing import TypedDict

import psutil

from jupyterlab_vigil.core.reports import StatusReport

from ..errors import CommandError, NoServerError
from .client import RestClient, ServerInfo
from .discovery import ServerAddress, find_server, running_servers
from .kept import describe_alone, is_alone, keepers, stand_ins

_SERVER = re.compile(r"jupyter[-_ ]?(?:lab|server|notebook|hub-singleuser|kernelgateway)\b")
_OWN = re.compile(r"ownserver|jupyterlab_vigil\.keeper")
_KERNEL = re.compile(r"kernel|xpython|xeus|xcpp|ijulia", re.IGNORECASE)


class OrphanKernel(TypedDict):
    """A kernel process of this user that no server owns."""

    pid: int
    memory: int
    parent: str | None
    command: str


class CommandStatus(StatusReport):
    """What `jupyter vigil status` reports."""

    #: The server's URL, or "journal" if no server is running.
    source: str
    orphans: list[OrphanKernel]


def read_status(address: ServerAddress) -> CommandStatus:
    """Returns the status, with its source and the kernel processes that no server owns."""
    try:
        server = find_server(address)
    except NoServerError:
        from jupyterlab_vigil.journal import offline

        status, source = offline.read_status(), "journal"
        for stand_in in stand_ins():
            note = f"These kernels wait for a server to start in {stand_in.root}."
            try:
                _add_status_of(stand_in, status, note)
            except CommandError as error:
                status["notices"].append(
                    f"The kernels of {stand_in.root} cannot be asked: {error}."
                )
    else:
        with closing(RestClient(server)) as client:
            status, source = client.status(), server.url
        for other in [] if address.url else running_servers():
            if other.kind != "user" and other.pid != server.pid and not other.is_suspended:
                with suppress(CommandError):
                    _add_status_of(
                        other, status, f"The command runs a server of its own in {other.root}."
                    )
        for root in {stand_in.root for stand_in in stand_ins()}:
            status["notices"].append(f"Kernels wait for a server to start in {root}.")
    alone = list(filter(is_alone, keepers()))
    status["notices"] += map(describe_alone, alone)
    owned = {kernel["pid"] for kernel in status["kernels"]}
    orphans = _orphans(owned, {keeper["pid"] for keeper in alone})
    return {**status, "source": source, "orphans": orphans}


def _add_status_of(server: ServerInfo, status: StatusReport, note: str) -> None:
    with closing(RestClient(server)) as client:
        live = client.status()
    jobs = {job["id"]: job for job in status["jobs"]}
    for job in live["jobs"]:
        # Servers whose roots overlap list the same ended jobs.
        if job["id"] not in jobs or "root" in jobs[job["id"]]:
            jobs[job["id"]] = {**job, "root": server.root} if server.root else job
    status["jobs"] = sorted(jobs.values(), key=lambda job: job["created_at"], reverse=True)
    status["kernels"] += live["kernels"]
    status["gpus"] = status.get("gpus") or live.get("gpus", [])
    status["now"] = live["now"]
    status["notices"] += [*live["notices"], note]


def _orphans(owned: set[int | None], alone: set[int]) -> list[OrphanKernel]:
    """Lists kernel processes that no server owns. Those in `alone` have only a keeper."""
    owners = owned | {server.pid for server in running_servers()}
    user = psutil.Process().username()
    orphans: list[OrphanKernel] = []
    for process in psutil.process_iter():
        try:
            words = process.cmdline()
            if process.pid not in alone and not _is_orphan(process, words, user, owners):
                continue
            parent = process.parent()
            orphans.append(
                {
                    "pid": process.pid,
                    "memory": process.memory_info().rss,
                    "parent": parent.name() if parent else None,
                    "command": " ".join([os.path.basename(words[0]), *words[1:]]),
                }
            )
        except psutil.Error:
            continue
    return orphans


def _is_orphan(
    process: psutil.Process, words: list[str], user: str, owners: set[int | None]
) -> bool:
    if not _is_kernel(words) or process.username() != user or process.pid in owners:
        return False
    parents = process.parents()
    # The child of a kernel, forked by multiprocessing, has the kernel's command line.
    return not (any(each.pid in owners for each in parents) or any(map(_is_owner, parents[:1])))


def _is_kernel(words: list[str]) -> bool:
    """Returns whether a command line names a kernel program and a connection file."""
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
    return _is_kernel(words) or _SERVER.search(names) is not None or _OWN.search(names) is not None
