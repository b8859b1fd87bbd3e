"""The parts of the server half, put together."""

from functools import partial
from logging import Logger
from typing import Any

from .announce.apprise import Notifier
from .announce.bus import Bus
from .announce.log import log_state
from .comms.service import Comms
from .faults import Faults
from .journal.history import History
from .journal.journal import Journal
from .journal.ledger import Ledger
from .notebooks.annotations import annotate
from .notebooks.edits import Editor
from .notebooks.registry import Notebooks
from .notebooks.runner import Runner
from .notebooks.sessions import Sessions
from .settings import Settings
from .supervisor.supervisor import Supervisor
from .supervisor.transports import Transport


class Services:
    def __init__(
        self, serverapp: Any, transport: Transport, settings: Settings, log: Logger
    ) -> None:
        self.settings = settings
        self.faults = faults = Faults(log)
        self.journal = Journal(settings, serverapp.root_dir, faults)
        self.ledger = ledger = Ledger(self.journal, faults)
        self.history = History(ledger)
        ledger.state_listeners.append(partial(annotate, ledger))

        self.supervisor = Supervisor(serverapp, transport.open_link, ledger, settings, faults)
        self.comms = Comms(self.supervisor, ledger, faults)
        self.notebooks = Notebooks(serverapp, ledger, faults)
        self.supervisor.on_client_left = self.notebooks.review
        sessions = Sessions(serverapp, self.supervisor)
        self.runner = Runner(self.notebooks, sessions, ledger, settings)
        self.editor = Editor(self.notebooks, sessions, self.supervisor)

        #: The event streams of browsers.
        self.pages: set[object] = set()
        bus = Bus(serverapp.event_logger)
        notifier = Notifier(settings, faults, lambda: bool(self.pages))
        ledger.state_listeners += [partial(log_state, log), bus.on_execution]
        ledger.job_listeners += [bus.on_job, notifier.on_job]

    async def start(self) -> None:
        self.supervisor.start()
        await self.faults.attempt("open the kernels' side channel", self.comms.side_channel.open())
        await self.faults.attempt("read the journal", self.ledger.open())
        self.ledger.opened.set()

    async def stop(self) -> None:
        self.faults.call("stop watching kernels", self.supervisor.stop)
        await self.faults.attempt("write outputs", self.notebooks.close())
        await self.faults.attempt("save cards", self.comms.close())
        await self.faults.attempt("close the journal", self.ledger.close())
