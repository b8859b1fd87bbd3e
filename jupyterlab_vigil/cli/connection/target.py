"""The job or kernel that a command line names, by its id or by its notebook."""

import os
import shlex
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import cast

from jupyterlab_vigil.core.reports import ExecutionReport, JobReport, PromptReport, StackReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.summary import deciding_execution

from ..errors import CommandError, NotFoundError
from .client import RestClient, ServerInfo
from .discovery import ServerAddress, find_server, local_path, running_servers, server_path

_SHORTEST_ID = 4


def address_of(arguments: Namespace) -> ServerAddress:
    return ServerAddress(arguments.url, arguments.token)


@dataclass(frozen=True)
class JobTarget:
    """Names a job, by its id or by its notebook's path."""

    job: str | None = None
    path: str | None = None

    @classmethod
    def of(cls, arguments: Namespace) -> "JobTarget":
        given = [arguments.id, arguments.job, arguments.path]
        if len([each for each in given if each and each.strip()]) != 1:
            raise CommandError("Name one job, by its id or with --path NOTEBOOK")
        job = (arguments.id or arguments.job or "").strip()
        # No id has a dot.
        if "." in job:
            return cls(path=job)
        return cls(job or None, arguments.path)

    @classmethod
    def given(cls, job_id: str | None, path: str | None) -> "JobTarget":
        """Builds the target from the arguments of an MCP tool."""
        if job_id and job_id.strip():
            return cls(job=job_id.strip())
        if path:
            return cls(path=path)
        raise CommandError("Give job_id or path")

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,) if self.path else ()

    def client(self, address: ServerAddress) -> RestClient:
        return RestClient(find_server(address, self.path, self.job))

    def fetch(self, client: RestClient, state: str = "") -> JobReport:
        """Returns the job: a notebook's oldest in `state`, else oldest active, else latest."""
        if self.job:
            return client.job(self.job)
        path = session_path(client, self.path or "")
        jobs = client.jobs(path=path, state=",".join(ACTIVE))
        jobs = [job for job in jobs if job["state"] == state] or jobs
        jobs = jobs or client.jobs(path=path, limit=1)
        if not jobs:
            raise NotFoundError(f"No job has run {self.path}")
        return client.job(jobs[-1]["id"])


def session_path(client: RestClient, path: str) -> str:
    """As `server_path`, but also takes a path that has jobs or a kernel, and no file."""
    found = server_path(client.server, path)
    if found == path or local_path(path).exists() or os.path.isabs(path):
        return found
    status = client.status()
    known = {each for kernel in status["kernels"] for each in kernel["paths"]}
    known.update(job["path"] or "" for job in status["jobs"])
    return path if path in known and found not in known else found


def as_path(named: str) -> str | None:
    """Returns what names a kernel if that is a notebook's path, and None if it is an id."""
    return named if "." in named or "/" in named else None


def has_id(kernel_id: str, named: str) -> bool:
    return len(named) >= _SHORTEST_ID and kernel_id.startswith(named)


def kernel_named(client: RestClient, named: str, is_path: bool) -> str:
    path = session_path(client, named) if is_path else named
    found = [
        kernel["id"]
        for kernel in client.status()["kernels"]
        if path in kernel["paths"] or has_id(kernel["id"], named)
    ]
    if not found:
        raise CommandError(f"{named} has no kernel" if is_path else f"There is no kernel {named}")
    if len(found) > 1:
        raise CommandError(f"{named} fits several kernels: name one of {', '.join(found)}")
    return found[0]


@contextmanager
def named_kernel(arguments: Namespace) -> Iterator[tuple[RestClient, str]]:
    """Connects to the server of the kernel that a command line names, and gives the kernel's id."""
    named: str = arguments.kernel.strip()
    path = as_path(named)
    with closing(RestClient(find_server(address_of(arguments), path))) as client:
        yield client, kernel_named(client, named, is_path=path is not None)


def command_for(verb: str, job_id: str, server: ServerInfo) -> str:
    """Returns a command line for the job. It has no token, since it gets pasted and logged."""
    alone = [each.url for each in running_servers()] == [server.url]
    url = [] if alone or server.kind == "stand-in" else ["--url", server.url]
    return shlex.join(["jupyter", "vigil", verb, "--job", job_id, *url])


def asking_execution(job: JobReport) -> tuple[ExecutionReport, PromptReport]:
    """Returns the job's cell that waits for input, and its prompt."""
    for execution in job["executions"]:
        if execution["state"] == "input" and execution["prompt"]:
            return execution, execution["prompt"]
    raise CommandError(f"Job {job['id']} is not waiting for input: its state is {job['state']}")


def stack_of(client: RestClient, job: JobReport) -> tuple[ExecutionReport, StackReport]:
    """Returns the job's cell that runs, or that it ended with, and that cell's stack."""
    if (execution := deciding_execution(job)) is None:
        raise CommandError(f"Job {job['id']} has no cells")
    return execution, cast(StackReport, client.get("executions", execution["id"], "stack"))
