"""Records what a keeper hands to its next host, as `keeper-N.json` for protocol version N.

python tests/released/checkpoint.py
"""

import json
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from support.server import Server, kill_all_of

from jupyterlab_vigil.keeper.protocol import VERSION, receive_opening, send_opening
from jupyterlab_vigil.keeper.registry import find_keepers
from jupyterlab_vigil.keeper.sockets import connect

with tempfile.TemporaryDirectory() as home:
    try:
        server = Server(home)
        server.write_notebook("a.ipynb", "print(1)", "input('Name?')", "3")
        job = server.post("jobs", path="a.ipynb", timeout=600)
        server.execution(job["executions"][1]["id"], "input")
        server.crash()
        os.environ["JUPYTER_RUNTIME_DIR"] = server.env["JUPYTER_RUNTIME_DIR"]
        [(path, keeper)] = find_keepers().items()
        with connect(path, 10) as peer:
            send_opening(peer, {"type": "claim", "host": keeper["host"]})
            (header, parts), _ = receive_opening(peer)
    finally:
        kill_all_of(home)
entries = dict(zip(header["keys"], map(json.loads, parts), strict=True))
# These describe the machine and its Python.
entries["queue"]["memory"], entries["kernel"]["info"] = None, {}
Path(__file__).with_name(f"keeper-{VERSION}.json").write_text(json.dumps(entries, indent=1))
