"""The job that a command line names, by its id or by its notebook."""

import shlex
from argparse import Namespace
from dataclasses import dataclass

from ..core.states import ACTIVE
from ..core.values import Json
from .client import Client, Server
from .discovery import Address, find_server, running_servers, server_path
from .errors import CommandError, NotFoundError


def address_of(arguments: Namespace) -> Address:
    return Address(arguments.url, arguments.token)


@dataclass(frozen=True)
class Target:
    job: str | None = None
    path: str | None = None

    @classmethod
    def of(cls, arguments: Namespace) -> "Target":
        given = [arguments.id, arguments.job, arguments.path]
        if len([each for each in given if each and each.strip()]) != 1:
            raise CommandError("Name one job, by its id or with --path NOTEBOOK")
        job = (arguments.id or arguments.job or "").strip()
        if job.endswith(".ipynb"):
            return cls(path=job)
        return cls(job or None, arguments.path)

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,) if self.path else ()

    def client(self, address: Address) -> Client:
        return Client(find_server(address, self.path, self.job))

    def fetch(self, client: Client, state: str = "") -> Json:
        """Of a notebook's jobs: the oldest in `state`, else the oldest active, else the latest."""
        if self.job:
            return client.get("jobs", self.job)
        path = server_path(client.server, self.path or "")
        jobs = client.get("jobs", path=path, state=",".join(ACTIVE))["jobs"]
        jobs = [job for job in jobs if job["state"] == state] or jobs
        jobs = jobs or client.get("jobs", path=path, limit=1)["jobs"]
        if not jobs:
            raise NotFoundError(f"No job has run {self.path}")
        return client.get("jobs", jobs[-1]["id"])


def command_for(verb: str, job_id: str, server: Server) -> str:
    """What to type to reach the job. It holds no token, since it gets pasted and logged."""
    alone = [each.url for each in running_servers()] == [server.url]
    url = [] if alone else ["--url", server.url]
    return shlex.join(["jupyter", "vigil", verb, "--job", job_id, *url])


def answer_prompt(client: Client, job: Json, value: str) -> None:
    asking = next((each for each in job["executions"] if each["state"] == "input"), None)
    if asking is None:
        raise CommandError(f"Job {job['id']} is not waiting for input: its state is {job['state']}")
    client.post("executions", asking["id"], "input", value=value)
