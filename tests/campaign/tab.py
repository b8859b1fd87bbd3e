"""A browser tab with one notebook, over the protocol that `src/server/protocol.ts` describes."""

import uuid
from urllib.parse import quote

from support.server import Refused

from jupyterlab_vigil.core.cells import CellIndex
from jupyterlab_vigil.core.outputs.changes import replay

from .programs import code_cell, notebook_of


class Tab:
    def __init__(self, server, path, writing):
        """`writing` is held during a save: Jupyter empties the file, and then fills it."""
        self.server, self.path, self.page = server, path, uuid.uuid4().hex
        self.events, self.kernel = server.events("now"), server.kernel(path)
        self._writing = writing
        self._followed = set()
        self._revisions = {}
        self._load()

    @property
    def offered(self):
        """The records that its banner would list."""
        shown = set(self.shows.values())
        return [
            each for each in self._latest if each["stranded"] and each["request_id"] not in shown
        ]

    @property
    def shown(self):
        """The requests whose outputs its cells show."""
        return {self.shows[cell["id"]] for cell in self.cells if cell["id"] in self.shows}

    def run(self, index):
        cell = self.cells[index]
        cell.update(outputs=[], execution_count=None)
        request = self.shows[cell["id"]] = self.kernel.execute(
            cell["source"],
            cell["id"],
            page=self.page,
            path=self.path,
            cell_index=index,
            twin=CellIndex(self.cells).ref(index)["twin"],
        )
        self._has_shown.add(request)
        return self.events.next(
            "execution", lambda event: event["execution"]["request_id"] == request
        )["execution"]

    def catch_up(self, saving=False):
        """Returns once the cells show all that the server has."""
        while True:
            opened = self.events.open(self.path, self.page, self.hash, saving=saving)
            self._latest = opened["executions"]
            if not self._attach(opened["executions"]):
                break
        self.hash = opened["adopt"] or self.hash
        self._paint()

    def restore(self, record):
        cell_id = (record.get("home") or record)["cell_id"]
        is_taken = any(cell["id"] == cell_id for cell in self.cells)
        cell = code_cell(uuid.uuid4().hex[:8] if is_taken else cell_id, record["code"])
        self.cells.append(cell)
        self.shows[cell["id"]] = record["request_id"]
        self._has_shown.add(record["request_id"])
        self.catch_up()

    def save(self, ask):
        """Returns whether it was saved. `ask` gives the answer to "File Changed"."""
        self.catch_up(saving=True)
        revisions, homes, index = {}, {}, CellIndex(self.cells)
        places = {cell["id"]: at for at, cell in enumerate(self.cells)}
        for cell_id, request in self.shows.items():
            if record := self.records.get(request):
                homes[record["id"]] = index.ref(places[cell_id]) if cell_id in places else None
                if cell_id in places:
                    revisions[record["id"]] = self._revisions.get(record["id"], 0)
        unseen = [each["id"] for each in self._latest if each["request_id"] not in self._has_shown]
        try:
            answer = "Overwrite" if self.server.file_hash(self.path) == self.hash else ask()
            if answer == "Reload":
                self.events.send("close", doc="doc", discard=False, shown=list(revisions))
                self._load()
            if answer != "Overwrite":
                return False
            model = {"type": "notebook", "content": notebook_of(self.cells)}
            with self._writing:
                self.server.request("PUT", f"api/contents/{quote(self.path)}", model)
        except Refused:
            return False
        self.hash = self.server.file_hash(self.path)
        report = {"revisions": revisions, "homes": homes, "unseen": unseen, "hash": self.hash}
        self.events.send("saved", doc="doc", **report)
        self.catch_up()
        return True

    def leave(self, discard=False):
        if discard:
            self.events.send("close", doc="doc", discard=True)
        self.events.close()
        self.kernel.close()

    def _load(self):
        model = self.server.request("GET", f"api/contents/{quote(self.path)}?hash=1")
        self.cells, self.hash = model["content"]["cells"], model["hash"]
        #: By cell id, the request whose output the cell shows.
        self.shows = {}
        #: By request id, every record that the server has told of.
        self.records = {}
        #: With those of which the file needed nothing more when it was loaded.
        self._has_shown = set()
        self._is_first = True
        self.catch_up()

    def _attach(self, records):
        """Returns whether it had to ask for outputs."""
        index, own = CellIndex(self.cells), set(self.shows.values())
        for record in records:
            request = record["request_id"]
            if request not in self.records and request not in own:
                refs = [record["home"], record] if "home" in record else [record]
                at = next((at for at in map(index.find, refs) if at is not None), None)
                if at is not None and self._is_for(record, self.cells[at]):
                    self.shows[self.cells[at]["id"]] = request
                    self._has_shown.add(request)
                if self._is_first and not (record["restore"] or record["stranded"]):
                    self._has_shown.add(request)
            self.records[request] = record
        self._is_first = False
        wanted = {self.records[each]["id"] for each in self.shows.values() if each in self.records}
        new, self._followed = wanted - self._followed, wanted | self._followed
        for execution_id in new:
            self.events.send("follow", id=execution_id)
        return bool(new)

    def _is_for(self, record, cell):
        shown = self.shows.get(cell["id"])
        if shown and self.records.get(shown, {}).get("queued_at", "later") > record["queued_at"]:
            return False
        if not self._is_first:
            return True
        has_it = cell["execution_count"] == record["execution_count"]
        return not record["stranded"] and (record["restore"] or has_it)

    def _paint(self):
        changes, counts = {}, {}
        for message in self.events.of_type("outputs"):
            key = message["id"]
            changes[key] = ([] if message["reset"] else changes[key]) + message["changes"]
            self._revisions[key], counts[key] = message["revision"], message["execution_count"]
        for cell in self.cells:
            key = self.records.get(self.shows.get(cell["id"]), {}).get("id")
            if key in changes:
                cell.update(outputs=replay(changes[key]), execution_count=counts[key])
