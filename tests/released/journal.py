"""Records a journal and its server's answers, as a release's `journal.sql` and `answers.json`.

PYTHONPATH=CHECKOUT python tests/released/journal.py CHECKOUT FOLDER
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from support.server import Server
from support.waiting import until

#: Stands for the server's root folder in the dump.
ROOT = "<root>"
CELLS = [
    "print('é😀', end=''); print('\\rredrawn'); 6 * 7",
    "handle = display({'text/html': '<b>old</b>'}, raw=True, display_id=True)",
    "handle.update('new')",
    "from jupyterlab_vigil import kernel as vigil\nvigil.card('metrics', {'loss': 0.5}); None",
    "import time; time.sleep(60)",
    "'skipped'",
]
UNSAVED = "print('not in the file', flush=True); input()"


def answers_of(server):
    """Every answer that comes from the journal, by route."""
    routes = ["jobs"]
    for job in server.get("jobs")["jobs"]:
        routes += [f"jobs/{job['id']}", f"jobs/{job['id']}/cards"]
        for execution in job["executions"]:
            routes += [f"executions/{execution['id']}{end}" for end in ("", "/outputs", "/log")]
    return {route: server.get(route) for route in routes}


def record(checkout, folder, home):
    env = {"PYTHONPATH": checkout}
    server = Server(home, env=env)
    server.write_notebook("a.ipynb", *CELLS, metadata={"vigil": {"timeout": "2s"}})
    server.finished(server.post("jobs", path="a.ipynb"))
    server.finished(server.post("jobs", path="a.ipynb", code="raise ValueError('no')"))
    server.write_notebook("b.ipynb", UNSAVED)
    server.events().open("b.ipynb")
    twin = {"nth": 0, "of": 1}
    server.execution(
        server.kernel("b.ipynb").execute(UNSAVED, "c0", page="page", twin=twin), "input"
    )
    until(lambda: b"not in the file\n" in server.journal.read_bytes() and server.get("jobs"))
    server.kill()

    server = Server(home, env=env)
    answers = answers_of(server)
    server.kill()
    with closing(sqlite3.connect(server.journal)) as db:
        db.execute("UPDATE jobs SET root = ?", [ROOT])
        if db.execute("SELECT 1 FROM sqlite_master WHERE name = 'roots'").fetchone():
            db.execute("UPDATE roots SET root = ?", [ROOT])
        db.execute("UPDATE servers SET host = 'host'")
        version = db.execute("PRAGMA user_version").fetchone()[0]
        dump = [
            "PRAGMA auto_vacuum = INCREMENTAL;",
            *db.iterdump(),
            f"PRAGMA user_version = {version};",
        ]
    (folder / "journal.sql").write_text("\n".join(dump) + "\n")
    (folder / "answers.json").write_text(json.dumps(answers, indent=2) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(sys.argv[1], Path(sys.argv[2]), scratch)
