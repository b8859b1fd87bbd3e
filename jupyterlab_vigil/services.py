"""The parts of the server half, put together."""

from functools import partial
from logging import Logger

from jupyter_server.serverapp import ServerApp

from .announce.apprise import Notifier
from .announce.bus import EventBus
from .announce.log import log_state
from .backends import Backend
from .comms.service import Comms
from .faults import Faults
from .headless.annotations import annotate
from .headless.edits import Editor
from .headless.runner import Runner
from .headless.sessions import Sessions
from .jobs.history import History
from .jobs.store import JobStore
from .journal.journal import Journal
from .notebooks.registry import Notebooks
from .settings import Settings
from .supervisor.supervisor import Supervisor


class Services:
    """Builds each part of the server half, connects them, and starts and stops them."""

    def __init__(
        self, serverapp: ServerApp, backend: Backend, settings: Settings, log: Logger
    ) -> None:
        self.settings = settings
        self.faults = faults = Faults(log)
        self.journal = Journal(settings, serverapp.root_dir, faults)
        self.store = store = JobStore(self.journal, faults)
        self.history = History(store)
        store.state_changed.connect(partial(annotate, store))

        self.supervisor = Supervisor(
            serverapp, backend.open_link, backend.lifecycle, store, settings, faults
        )
        self.comms = Comms(self.supervisor, store, faults)
        self.notebooks = Notebooks(serverapp, store, faults)
        self.supervisor.client_left.connect(self.notebooks.review)
        sessions = Sessions(serverapp, self.supervisor)
        self.runner = Runner(self.notebooks, sessions, store, settings)
        self.editor = Editor(self.notebooks, sessions, self.supervisor)

        #: The event streams of browsers.
        self.pages: set[object] = set()
        assert serverapp.event_logger is not None
        bus = EventBus(serverapp.event_logger)
        notifier = Notifier(settings, faults, lambda: bool(self.pages))
        store.state_changed.connect(partial(log_state, log))
        store.state_changed.connect(bus.on_execution)
        store.job_changed.connect(bus.on_job)
        store.job_changed.connect(notifier.on_job)

    async def start(self) -> None:
        self.supervisor.start()
        await self.faults.attempt("open the kernels' side channel", self.comms.side_channel.open())
        await self.faults.attempt("read the journal", self.store.open())
        self.store.opened.set()

    async def stop(self) -> None:
        self.faults.call("stop watching kernels", self.supervisor.stop)
        await self.faults.attempt("write outputs", self.notebooks.close())
        await self.faults.attempt("save cards", self.comms.close())
        await self.faults.attempt("close the journal", self.store.close())
