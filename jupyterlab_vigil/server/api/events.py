"""The event stream: numbered changes for everyone, and leases and outputs for pages."""

import json
import re
import time

from jupyter_server.auth.decorator import ws_authenticated
from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.base.websocket import WebSocketMixin
from tornado import web
from tornado.websocket import WebSocketHandler

from jupyterlab_vigil.core.errors import Forbidden
from jupyterlab_vigil.core.values import as_dict, iso

from ..jobs.in_steps import encode
from ..notebooks.page import Page
from ..notebooks.protocol import ServerMessage
from ..services import Services
from ..sockets import BoundedWriter
from ..timer import Throttle, Timer, batch_interval
from .base import EXECUTE, SEE, WRITE, has_right, require

_PINGS_PER_LEASE = 4
_ORIGIN = re.compile(r"https?://[\w.:\[\]-]{1,300}")
_BATCH_INTERVAL, _MAX_BATCH = 1 / 16, 500
#: With this much unsent, outputs wait; with this much, the socket is closed.
_BEHIND, _TOO_FAR_BEHIND = 2**20, 1536 * 2**20


class EventsRoute(WebSocketMixin, WebSocketHandler, JupyterHandler):
    """`events`: the websocket of the event stream."""

    _page: Page | None = None
    _snapshot: str | None = None

    def initialize(self, vigil: Services) -> None:
        self.vigil = vigil
        self._writer = BoundedWriter(self, _TOO_FAR_BEHIND)
        self._batched = self.get_query_argument("batch", "") == "1"
        self._batch: list[str] = []
        self._batch_throttle = Throttle(self._write, _BATCH_INTERVAL)
        self._outbox: list[str] = []
        self._write_timer = Timer(self._write)
        self._ping_timer = Timer(self._ping)
        self._last_message_at = time.monotonic()
        #: Only a client that has spoken is expected to go on doing so.
        self._speaks = False

    def set_default_headers(self) -> None:
        """Sets none, since a websocket has no use for Jupyter's headers."""

    @ws_authenticated
    async def get(self, *args: str, **kwargs: str) -> None:
        try:
            await require(self, *SEE)
        except Forbidden as refusal:
            raise web.HTTPError(403, str(refusal)) from None
        self._may_write = await has_right(self, WRITE)
        self._may_run = await has_right(self, EXECUTE)
        await self.vigil.store.opened.wait()
        await self.vigil.faults.attempt("list kernels", self.vigil.supervisor.refresh())
        events, since = self.vigil.store.events, self.get_query_argument("since", "")
        is_number = since.isascii() and since.isdigit() and len(since) < 20
        self._since = int(since) if is_number else None
        if since != "now" and (self._since is None or events.since(self._since) is None):
            # What changes while the snapshot is made follows it.
            self._since = events.seq
            status = await self.vigil.supervisor.status_in_steps()
            self._snapshot = await encode(
                {"seq": self._since, "type": "snapshot", "status": status}
            )
        await super().get(*args, **kwargs)

    def open(self, *args: str, **kwargs: str) -> None:
        super().open()
        self.set_nodelay(True)
        vigil = self.vigil
        events = vigil.store.events
        missed = [] if self._since is None else events.since(self._since)
        snapshot, self._snapshot = self._snapshot, None
        if snapshot and missed is not None:
            self._writer.write(snapshot)
        if missed is None:
            status = vigil.supervisor.status()
            self._outbox.append(
                json.dumps({"seq": events.seq, "type": "snapshot", "status": status})
            )
        for text in missed or ():
            self._on_event(text)
        events.published.connect(self._on_event)

        self._page = page = Page(
            vigil.notebooks,
            vigil.store,
            self._send,
            is_behind=lambda: self._writer.unsent > _BEHIND,
            may_write=self._may_write,
            may_run=self._may_run,
        )
        self._writer.drained.connect(page.on_drained)
        self._ping()

    async def on_message(self, message: str | bytes) -> None:
        self._speaks = True
        self._last_message_at = time.monotonic()
        try:
            request = as_dict(json.loads(message))
        except (ValueError, RecursionError):
            self.close(1007, "Messages must be JSON")
            return
        if request.get("type") == "attention":
            self._note_attention(request.get("looking") is True)
        elif self._page:
            await self.vigil.faults.attempt("answer a page", self._page.receive(request))
        self._last_message_at = time.monotonic()

    def on_close(self) -> None:
        self._ping_timer.cancel()
        self.vigil.store.events.published.disconnect(self._on_event)
        self.vigil.notifier.attention.forget(self)
        if self._page:
            self._page.close()
            self._page = None

    def _note_attention(self, is_looking: bool) -> None:
        """Tells the notifier whether someone is looking. A guest who may only read never counts."""
        if self._may_run and self._page:
            attention = self.vigil.notifier.attention
            attention.report(self, is_looking)
            if _ORIGIN.fullmatch(origin := self.request.headers.get("Origin", "")):
                attention.origin = origin

    def _on_event(self, text: str) -> None:
        if self._batched and not self._batch:
            waiting = sum(job.cells_left for job in self.vigil.store.active.values())
            self._batch_throttle.interval = batch_interval(waiting, _BATCH_INTERVAL)
        self._batch.append(text)
        self._batch_throttle.request()
        if len(self._batch) >= _MAX_BATCH:
            self._close_batch()
            self._write_timer.ensure(0)

    def _send(self, message: ServerMessage) -> None:
        self._close_batch()
        self._outbox.append(json.dumps(message))
        self._write_timer.ensure(0)

    def _close_batch(self) -> None:
        batch, self._batch = self._batch, []
        self._outbox += [f"[{','.join(batch)}]"] if batch and self._batched else batch

    def _write(self) -> None:
        """Writes the outbox. Only timers call it, so keepers never get a half-done change."""
        self._close_batch()
        self.vigil.store.telling.emit()
        texts, self._outbox = self._outbox, []
        for text in texts:
            self._writer.write(text)

    def _ping(self) -> None:
        timeout = self.vigil.settings.lease_timeout
        if self._speaks and time.monotonic() - self._last_message_at > timeout:
            # A sleeping laptop leaves its socket half open, and would never finish closing it.
            self.on_close()
            self.close(1001, "No answer to pings")
            return
        interval = timeout / _PINGS_PER_LEASE
        self._send({"type": "ping", "now": iso(time.time()), "interval": interval})
        self._ping_timer.start(interval)
