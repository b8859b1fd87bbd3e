"""A browser tab with one notebook, over the protocol that `src/server/protocol.ts` describes."""

import uuid
from urllib.parse import quote

from support.server import Refused

from jupyterlab_vigil.core.cells import CellIndex
from jupyterlab_vigil.core.output_changes import replay

from .programs import notebook_of


class Tab:
    def __init__(self, server, path):
        self.server, self.path, self.page = server, path, uuid.uuid4().hex
        self.events, self.kernel = server.events("now"), server.kernel(path)
        model = server.request("GET", f"api/contents/{quote(path)}?hash=1")
        self.cells, self.hash = model["content"]["cells"], model["hash"]
        #: By cell id, the request whose output the cell shows.
        self.shows = {}
        #: By request id, every record that the server has told of.
        self.records = {}
        self._followed = set()
        self._revisions = {}
        self.catch_up()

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
        return self.events.next(
            "execution", lambda event: event["execution"]["request_id"] == request
        )["execution"]

    def catch_up(self, saving=False):
        """Returns once the cells show all that the server has."""
        while True:
            opened = self.events.open(self.path, self.page, self.hash, saving=saving)
            if not self._attach(opened["executions"]):
                break
        self.hash = opened["adopt"] or self.hash
        self._paint()

    def save(self):
        """Returns whether it was saved. Like a careful user, it never overwrites a change."""
        self.catch_up(saving=True)
        revisions, homes, index = {}, {}, CellIndex(self.cells)
        places = {cell["id"]: at for at, cell in enumerate(self.cells)}
        for cell_id, request in self.shows.items():
            if record := self.records.get(request):
                homes[record["id"]] = index.ref(places[cell_id]) if cell_id in places else None
                if cell_id in places and record["id"] in self._revisions:
                    revisions[record["id"]] = self._revisions[record["id"]]
        try:
            if self.server.file_hash(self.path) != self.hash:
                return False
            model = {"type": "notebook", "content": notebook_of(self.cells)}
            self.server.request("PUT", f"api/contents/{quote(self.path)}", model)
        except Refused:
            return False
        self.hash = self.server.file_hash(self.path)
        self.events.send("saved", doc="doc", revisions=revisions, homes=homes, hash=self.hash)
        self.catch_up()
        return True

    def leave(self, discard=False):
        if discard:
            self.events.send("close", doc="doc", discard=True)
        self.events.close()
        self.kernel.close()

    def _attach(self, records):
        """Returns whether it had to ask for outputs."""
        index, own = CellIndex(self.cells), set(self.shows.values())
        for record in records:
            request = record["request_id"]
            if request not in self.records and request not in own:
                refs = [record["home"], record] if "home" in record else [record]
                at = next((at for at in map(index.find, refs) if at is not None), None)
                shown = at is not None and self.shows.get(self.cells[at]["id"])
                is_latest = not shown or shown in self.records
                if at is not None and is_latest and (record["restore"] or self.records):
                    self.shows[self.cells[at]["id"]] = request
            self.records[request] = record
        wanted = {self.records[each]["id"] for each in self.shows.values() if each in self.records}
        new, self._followed = wanted - self._followed, wanted | self._followed
        for execution_id in new:
            self.events.send("follow", id=execution_id)
        return bool(new)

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
