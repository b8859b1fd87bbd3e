"""Takes over the kernels that an earlier server has left."""

import asyncio
import os
import time
from contextlib import suppress
from dataclasses import dataclass

from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp
from tornado.web import HTTPError

from jupyterlab_vigil.core.errors import Unavailable
from jupyterlab_vigil.core.values import one_line
from jupyterlab_vigil.keeper.protocol import KeeperDescription
from jupyterlab_vigil.keeper.registry import find_keepers, lock_registry
from jupyterlab_vigil.keeper.surroundings import hub_server

from ..comms.service import Comms
from ..faults import Faults
from ..jobs.store import JobStore
from ..notebooks.registry import Notebooks
from ..settings import Settings
from ..supervisor.supervisor import Supervisor
from .keepers import Keepers
from .process import Handover, claim
from .restore import restore
from .saved_state import SavedState, read_saved_state

#: Requests to the server wait at most this long for a kernel's backlog.
_CATCH_UP_TIMEOUT = 10
#: A locked journal is waited for: a cell that goes on without it loses its earlier output.
_JOURNAL_TIMEOUT, _JOURNAL_PAUSE = 30, 0.2


@dataclass
class Adoption:
    """Claims each kernel of this root folder that has no server, and brings back its jobs."""

    serverapp: ServerApp
    keepers: Keepers
    supervisor: Supervisor
    store: JobStore
    notebooks: Notebooks
    comms: Comms
    settings: Settings
    faults: Faults

    async def run(self) -> None:
        # Hosts that start together take turns, or each might get some of the kernels.
        with await asyncio.to_thread(lock_registry):
            found = await asyncio.to_thread(find_keepers)
            paths = [path for path, keeper in found.items() if self._is_for_this_host(keeper)]
            handovers = await asyncio.gather(*(claim(path, self.keepers.host) for path in paths))
        await asyncio.gather(*map(self._adopt_or_hand_back, filter(None, handovers)))
        await self.store.journal.flush()

    def _is_for_this_host(self, keeper: KeeperDescription) -> bool:
        mine, theirs = self.keepers.host, keeper["host"]
        if mine["role"] == "stand-in":
            return theirs["group"] == mine["group"] and not keeper["is_hosted"]
        # A Hub's named servers may share a root. The command's own servers hand kernels back.
        if mine["role"] == "server" and keeper.get("hub_server", hub_server()) != hub_server():
            return False
        is_free = not keeper["is_hosted"] or theirs["role"] == "stand-in"
        return is_free and os.path.realpath(theirs["root"]) == os.path.realpath(mine["root"])

    async def _adopt_or_hand_back(self, handover: Handover) -> None:
        kernel_id = handover.description["kernel"]["id"]
        try:
            found = await self._read(handover)
            await self._start_manager(handover)
        except Exception as error:
            self.keepers.handovers.pop(kernel_id, None)
            await handover.process.channel.close()
            reason = one_line(f"{type(error).__name__}: {error}")
            text = f"The kernel {kernel_id} goes on, but this server cannot take it over: {reason}."
            self.faults.show(f"adopt {kernel_id}", text, error)
            return
        await self.faults.attempt("take over a kernel", self._resume(handover, found))
        handover.process.awaits_restore = False

    async def _read(self, handover: Handover) -> SavedState:
        limit = self.settings.max_output_size
        read, kernel_id = self.store.journal.database.read, handover.description["kernel"]["id"]
        give_up_at, has_warned = time.monotonic() + _JOURNAL_TIMEOUT, False
        while time.monotonic() < give_up_at:
            try:
                return await read(lambda db: read_saved_state(db, handover, limit))
            except Unavailable as error:
                if not has_warned:
                    self.faults.log.warning("Kernel %s: its takeover waits. %s", kernel_id, error)
                has_warned = True
            await asyncio.sleep(_JOURNAL_PAUSE)
        return await asyncio.to_thread(read_saved_state, None, handover, limit)

    async def _start_manager(self, handover: Handover) -> None:
        kernel, kernels = handover.description["kernel"], self.serverapp.kernel_manager
        self.keepers.handovers[kernel["id"]] = handover
        cwd = kernel["cwd"] if os.path.isdir(kernel["cwd"] or "") else self.serverapp.root_dir
        await kernels.start_kernel(
            kernel_id=kernel["id"],
            kernel_name=kernel["name"],
            cwd=cwd,
            env={**os.environ, **kernel["env"]},
        )
        await asyncio.wrap_future(kernels.get_kernel(kernel["id"]).ready)
        if kernel["id"] in self.keepers.handovers:
            await kernels.shutdown_kernel(kernel["id"], now=True)
            raise LookupError(f"the kernelspec {kernel['name']} names another provisioner now")

    async def _resume(self, handover: Handover, found: SavedState) -> None:
        description = handover.description["kernel"]
        kernel, caught_up = self.supervisor.watch(description["id"]), asyncio.Event()
        assert kernel is not None

        def on_starting() -> None:
            disconnect()
            checkpoint = self.keepers.checkpoints[kernel.id]
            go_on = restore(found, kernel, checkpoint, self.store, self.notebooks, self.comms)
            checkpoint.channel.caught_up.connect(go_on)
            checkpoint.channel.caught_up.connect(caught_up.set)

        disconnect = kernel.lifecycle.changed.connect(on_starting)
        if self.keepers.host["role"] == "borrower":
            self.keepers.to_leave.add(kernel.id)
        for session in found.kernel.get("sessions", ()):
            await self._restore_session(kernel.id, **session)
        if handover.side_channel and (secret := description["side_channel_secret"]):
            await self.comms.side_channel.serve(handover.side_channel, secret)
        self.faults.log.info("Kernel %s: taken over", kernel.id)
        with suppress(TimeoutError):
            await asyncio.wait_for(caught_up.wait(), _CATCH_UP_TIMEOUT)

    async def _restore_session(self, kernel_id: str, id: str, **session: str) -> None:
        sessions = self.serverapp.session_manager
        try:
            # It is there already if the server keeps its sessions in a file.
            await ensure_async(sessions.get_session(session_id=id))
        except (HTTPError, KeyError):
            await ensure_async(sessions.save_session(id, kernel_id=kernel_id, **session))
