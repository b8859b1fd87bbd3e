"""The installed `jupyter vigil`, as a user's shell runs it."""

import json
import os
import shutil
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from .waiting import PATIENCE, until


class Call:
    """A command under way. `out` and `err` grow as it prints."""

    def __init__(self, arguments, env, cwd, stdin=""):
        self.out = self.err = ""
        self.process = subprocess.Popen(
            [shutil.which("jupyter", path=env["PATH"]), "vigil", *map(str, arguments)],
            env=env,
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        with self.process.stdin:
            self.process.stdin.write(stdin.encode())
        self._readers = [
            threading.Thread(target=self._read, args=pair, daemon=True)
            for pair in (("out", self.process.stdout), ("err", self.process.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, name, pipe):
        data = b""
        with pipe:
            while more := pipe.read1():
                data += more
                setattr(self, name, data.decode(errors="replace"))

    def prints(self, text):
        until(lambda: text in self.out + self.err, f"{text!r} to be printed")
        return self

    def ends(self, code=0):
        self.process.wait(PATIENCE * 1.5)
        for reader in self._readers:
            reader.join(PATIENCE)
        assert self.process.returncode == code, self.out[-2000:] + self.err[-2000:]
        return self

    def refuses(self, cause):
        self.ends(2)
        assert self.err.count("\n") == 1 and cause in self.err, self.err

    @property
    def json(self):
        return json.loads(self.ends().out)


class Shell:
    def __init__(self, env, cwd):
        self.env, self.cwd = env, Path(cwd)
        self._calls = []

    def __call__(self, *arguments, cwd=None, **options):
        self._calls.append(Call(arguments, self.env, cwd or self.cwd, **options))
        return self._calls[-1]

    def submit(self, *arguments):
        """The id of a job that goes on."""
        return self("run", *arguments, "--block-for", "0", "--json").json["id"]

    def servers(self):
        files = Path(self.env["JUPYTER_RUNTIME_DIR"]).glob("jpserver-*.json")
        return [json.loads(file.read_text()) for file in files]

    def close(self):
        for call in self._calls:
            call.process.kill()
            call.process.wait()
        for info in self.servers():
            with suppress(psutil.Error):
                if "vigil_lifetime" in info:
                    server = psutil.Process(info["pid"])
                    for process in [*server.children(recursive=True), server]:
                        process.kill()


def gate(name):
    """Code that waits until the test makes a file of this name."""
    return f"import os, time\nwhile not os.path.exists({os.fspath(name)!r}): time.sleep(0.02)\n"
