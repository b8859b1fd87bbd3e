"""A notebook's kernel whose variables are saved, lost and restored."""

import os
import signal

from .waiting import until

#: A config under which a save is due after a second of computing, and stalls after three.
QUICK = """
from jupyterlab_vigil.server.variables import kernel, watching
kernel.SAVE_AFTER, watching.STALL_AFTER = 1, 3
"""
#: `Gated(name)` is pickled only once that file exists. With `loads`, it is its load that hangs.
GATED = """
import os, time
def wait_for(name):
    open(name + ".reached", "a").close()
    while not os.path.exists(name): time.sleep(0.02)
    return name
class Gated:
    def __init__(self, name, loads=False): self.name, self.loads = name, loads
    def __reduce__(self):
        if self.loads:
            return time.sleep, (600,)
        return str, (wait_for(self.name),)
"""


class Session:
    def __init__(self, server, path, name="python3"):
        self.server, self.path = server, path
        if not (server.root / path).exists():
            server.write_notebook(path)
        self.kernel = server.kernel(path, name)
        self._cells = 0

    def run(self, code):
        """Runs code as the notebook's next cell. It must succeed. Gives what it printed."""
        self._cells += 1
        request = self.kernel.execute(code, f"c{self._cells}", page="page", cell_index=self._cells)
        reply = self.kernel.reply(request)
        assert reply["status"] == "ok", reply
        return self.kernel.text(request)

    def report(self):
        return self.server.get(f"kernels/{self.kernel.id}")

    def start(self, action):
        self.server.post(f"kernels/{self.kernel.id}/variables/{action}")

    def outcome(self):
        def ended():
            variables = self.report()["variables"]
            return variables and not variables["activity"] and variables["outcome"]

        return until(ended, "a save or a restore to end")

    def succeeded(self):
        """Gives the reason for each variable that is missing."""
        outcome = self.outcome()
        assert outcome["error"] is None, outcome
        return {each["name"]: each["reason"] for each in outcome["missing"]}

    def save(self):
        self.start("save")
        return self.succeeded()

    def kill(self):
        """Kills the kernel, and waits for its successor."""
        pid = self.report()["pid"]
        os.kill(pid, signal.SIGKILL)
        until(lambda: (it := self.report())["pid"] != pid and it["alive"] and it["variables"])

    def restore(self, **body):
        self.server.post("variables/restore", path=self.path, **body)
        return self.succeeded()

    def come_back(self):
        """Saves, dies and restores. Gives what is missing."""
        self.save()
        self.kill()
        return self.restore()

    def snapshots(self):
        return self.server.get(f"variables?path={self.path}")["snapshots"]

    def folder(self):
        return self.server.home / "data" / "vigil" / "variables" / self.snapshots()[0]["id"]
