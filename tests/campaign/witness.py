"""Another program, which reads a notebook's file all the time and knows what it should hold."""

import json
import threading

from .programs import assert_unbroken, stdout_of, tag_of


def sources_in(cells):
    return [(cell["id"], "".join(cell["source"])) for cell in cells]


class Witness:
    def __init__(self, file):
        self.file = file
        #: Held while the campaign itself writes or renames the file.
        self.lock = threading.Lock()
        self.reads = 0
        #: What the last person or program to save had in its cells.
        self.sources = []
        #: The text of cells whose code nobody has run since it was saved.
        self.untouched = {}
        #: An output's tag, and that of the other code under which a person saved it.
        self.pairs = set()
        self._torn = []
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._read_on, daemon=True)

    def start(self):
        self._thread.start()

    def stop(self):
        self._stopped.set()
        self._thread.join()

    def cells(self):
        return json.loads(self.file.read_bytes())["cells"]

    def check(self):
        assert not self._torn, f"The file was not whole: {self._torn[0][-80:]!r}"
        cells = self.cells()
        assert sources_in(cells) == self.sources, "A save was lost, or code was changed"
        for cell in cells:
            tag, text = tag_of("".join(cell["source"])), stdout_of(cell.get("outputs", []))
            assert_unbroken(text)
            maker = text.split()[0] if text else tag
            assert maker == tag or (maker, tag) in self.pairs, f"Output of {maker} under {tag}"
            assert text == self.untouched.get(tag, text), f"The saved output of {tag} was changed"

    def _read_on(self):
        while not self._stopped.wait(0.002):
            with self.lock:
                data = self.file.read_bytes() if self.file.exists() else b"(no file)"
            self.reads += 1
            if not data.rstrip().endswith(b"\n}"):
                self._torn.append(data)
