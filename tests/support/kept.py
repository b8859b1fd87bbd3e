"""For tests of kernels that outlive their server."""

import sqlite3
from contextlib import closing, suppress

import psutil

from jupyterlab_vigil.server.journaling.outputs import read_outputs

from .server import ACTIVE, processes_of, text_of
from .waiting import until


def running(server, path, *sources, state="running", **options):
    """Posts a notebook, and returns its job once the first cell has reached `state`."""
    server.write_notebook(path, *sources)
    job = server.post("jobs", path=path, **options)
    server.execution(job["executions"][0]["id"], state)
    return job


def offline_job(vigil, job, *states):
    """The job as `jupyter vigil status` has it, once it is in one of `states`, or is over."""

    def find():
        [found] = [
            each for each in vigil("status", "--json").json["jobs"] if each["id"] == job["id"]
        ]
        return (found["state"] in states if states else found["state"] not in ACTIVE) and found

    return until(find, f"the job to be {states or 'over'}")


def stored_text(server, execution):
    """What the journal's file has of its streams, whatever the server holds."""
    with closing(sqlite3.connect(server.journal, timeout=60)) as db:
        return text_of(read_outputs(db, execution["id"]))


def states_of(job):
    return [each["state"] for each in job["executions"]]


def processes_named(server, name):
    found = []
    for process in processes_of(server.home):
        with suppress(psutil.Error):
            if name in " ".join(process.cmdline()):
                found.append(process)
    return found


def assert_nothing_is_left(server):
    until(lambda: not processes_of(server.home), "every process to end")
    left = [each.name for each in (server.home / "runtime").rglob("*") if not each.is_dir()]
    # A killed server's own files stay, as they do without Vigil.
    assert [name for name in left if not name.startswith(("jpserver-", "jupyter_cookie"))] == []
