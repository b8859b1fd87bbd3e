"""The parts of the server half, put together."""

from functools import partial
from logging import Logger

from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.server_mode import server_mode
from jupyterlab_vigil.keeper.registry import any_sockets

from .analysis.syntax import SyntaxWatch
from .analysis.timelines import Timelines
from .announce.bus import EventBus
from .announce.links import link_to
from .announce.log import log_state
from .announce.messages import whereabouts
from .announce.notifier import Notifier
from .backends import Backend
from .comms.service import Comms
from .comms.widgets.service import Widgets
from .compat.request_gate import hold_requests
from .compat.shutdown_wait import let_shutdowns_wait
from .compat.sync_manager import keep_on_server_loop
from .faults import Faults
from .headless.annotations import annotate
from .headless.edits import Editor
from .headless.endings import Endings
from .headless.runner import Runner
from .headless.sessions import Sessions
from .jobs.history import History
from .jobs.store import JobStore
from .journaling.journal import Journal
from .notebooks.registry import Notebooks
from .settings import Settings
from .supervisor.supervisor import Supervisor
from .takeover.adoption import Adoption
from .takeover.expiry import expire_kernels
from .takeover.keepers import Keepers, describe_host
from .variables.service import Variables


class Services:
    """Builds each part of the server half, connects them, and starts and stops them."""

    def __init__(
        self, serverapp: ServerApp, backend: Backend, settings: Settings, log: Logger
    ) -> None:
        self.settings = settings
        self.faults = faults = Faults(log)
        self._mode = mode = server_mode(serverapp)
        self.journal = Journal(settings, mode.root or serverapp.root_dir, faults)
        self.store = store = JobStore(self.journal, faults)
        self.history = History(store)
        store.state_changed.connect(partial(annotate, store))

        self.supervisor = Supervisor(
            serverapp, backend.open_link, backend.lifecycle, store, settings, faults
        )
        self.comms = Comms(self.supervisor, store, faults)
        self.widgets = Widgets(self.supervisor, store, faults)
        host = describe_host(serverapp, settings, store, backend.is_local)
        self._is_stand_in = mode.kind == "stand-in"
        self.notebooks = Notebooks(serverapp, store, faults, writes_files=not self._is_stand_in)
        self.notebooks.renamed.connect(
            lambda: faults.spawn("list kernels", self.supervisor.refresh())
        )
        self.timelines = Timelines(store)
        self.notebooks.renamed.connect(self.timelines.forget)
        self.supervisor.kernel_added.connect(lambda kernel: SyntaxWatch(kernel, store, faults))
        self.variables = Variables(self.supervisor, store, self.timelines, settings, faults)
        self.notebooks.moved.connect(self.variables.on_moved)
        self.keepers = Keepers(serverapp, host, self.supervisor, store, self.comms, faults)
        self._serverapp = serverapp
        # An open page that found its kernel missing would give it up for good.
        if self.keepers.is_enabled and any_sockets():
            hold_requests(serverapp.identity_provider, until=store.opened)
        if backend.is_local:
            let_shutdowns_wait(serverapp.kernel_manager)
            keep_on_server_loop(serverapp.kernel_manager)
        self.supervisor.client_left.connect(self.notebooks.review)
        self.sessions = sessions = Sessions(serverapp, self.supervisor)
        self.editor = Editor(self.notebooks, sessions, self.supervisor)
        self.runner = Runner(
            self.notebooks,
            sessions,
            self.editor,
            self.supervisor,
            store,
            self.timelines,
            self.variables,
            settings,
        )
        self.endings = Endings(self.notebooks, sessions, store, faults)

        assert serverapp.event_logger is not None
        bus = EventBus(serverapp.event_logger, faults)
        self.notifier = Notifier(settings, faults, self.endings.settle, self._footer_for)
        store.state_changed.connect(partial(log_state, faults))
        store.state_changed.connect(bus.on_execution)
        store.job_changed.connect(bus.on_job)
        store.state_changed.connect(self.notifier.on_execution)
        store.job_changed.connect(self.notifier.on_job)

    async def start(self) -> None:
        faults = self.faults
        await faults.attempt("open the kernels' side channel", self.comms.side_channel.open())
        await faults.attempt("read who has agreed to saving variables", self.variables.start())
        self.keepers.start()
        self.notifier.start()
        # Before the journal is opened, which marks the jobs of dead servers as lost.
        if self.keepers.is_enabled:
            parts = (self.keepers, self.supervisor, self.store, self.notebooks, self.comms)
            adoption = Adoption(self._serverapp, *parts, self.settings, faults)
            await faults.attempt("take over kernels", adoption.run())
        self.supervisor.start()
        await faults.attempt("read the journal", self.store.open())
        self.store.opened.set()
        self.endings.catch_up()
        if self._is_stand_in:
            keep = self.settings.keep_kernels
            expiry = expire_kernels(self._serverapp, self.supervisor, self.keepers, keep)
            faults.spawn("end idle kernels", expiry)
        elif not self._mode.shares_root:
            faults.spawn("write outputs", self.notebooks.recall_all())

    async def detach(self) -> list[str]:
        """Marks every kernel to be left at the next stop, and returns their ids."""
        await self.supervisor.refresh()
        ids = self.keepers.check_can_detach()
        self.keepers.to_leave.update(ids)
        return ids

    async def stop(self) -> None:
        await self.faults.attempt("end jobs", self.endings.close())
        self.variables.stop()
        self.faults.call("record widgets", self.widgets.record_all)
        self.faults.call("leave kernels", self.keepers.prepare_to_stop)
        self.faults.call("stop watching kernels", self.supervisor.stop)
        await self.faults.attempt("write outputs", self.notebooks.close())
        await self.faults.attempt("save cards", self.comms.close())
        await self.faults.attempt("close the journal", self.store.close())
        await self.faults.attempt("leave kernels", self.keepers.leave_kernels())
        await self.faults.attempt("send notifications", self.notifier.close())

    def _footer_for(self, job: Job) -> list[str]:
        """Returns the lines of a notification that say where to find a job."""
        path, origin = job.output or job.path or "", self.notifier.attention.origin
        if self._is_stand_in:
            last = "Its server is gone. The next one that starts there saves the outputs."
        else:
            last = link_to(path, self._serverapp, self.settings, origin) or ""
        return [whereabouts(self.journal.root), last]
