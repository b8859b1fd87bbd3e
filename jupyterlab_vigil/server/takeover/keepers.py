"""This server's kept kernels, from their launch until it stops."""

import asyncio
import atexit
import os
import secrets
import sys

from jupyter_client.manager import KernelManager
from jupyter_client.multikernelmanager import AsyncMultiKernelManager
from jupyter_client.provisioning.factory import KernelProvisionerFactory
from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.server_mode import ServerKind, server_mode
from jupyterlab_vigil.keeper.protocol import Host, KernelDescription, Role

from ..comms.service import Comms
from ..faults import Faults, describe_io_error
from ..jobs.store import JobStore
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from . import process
from .checkpoint import Checkpoint
from .process import Handover, KeptProcess
from .provisioner import PROVISIONER_NAME, SERVICE_KEY, channel_of, kept_process_of

_STORE_INTERVAL = 0.5
_ROLES: dict[ServerKind, Role] = {"user": "server", "stand-in": "stand-in"}
_KERNEL_POLICY = ("allowed_message_types", "allow_tracebacks", "traceback_replacement_message")


def describe_host(
    serverapp: ServerApp, settings: Settings, store: JobStore, is_local: bool
) -> Host:
    """Returns what this server tells keepers about itself."""
    config = {name: getattr(settings, name) for name in Settings.class_trait_names(config=True)}
    config["journal_path"] = str(store.journal.database.path.absolute())
    config["log_path"] = settings.log_path and os.path.abspath(
        os.path.expanduser(settings.log_path)
    )
    kernels = serverapp.kernel_manager
    policy = {name: getattr(kernels, name) for name in _KERNEL_POLICY if hasattr(kernels, name)}
    mode, own_id = server_mode(serverapp), secrets.token_hex(4)
    return {
        "id": own_id,
        "pid": os.getpid(),
        "role": _ROLES.get(mode.kind, "borrower"),
        "group": mode.group or own_id,
        "root": mode.root or serverapp.root_dir,
        "keep": settings.keep_kernels if is_local else 0,
        "socket": mode.socket,
        "config": {"Vigil": config, "MappingKernelManager": policy},
        "stand_in_module": "jupyterlab_vigil.server.takeover.stand_in",
    }


class Keepers:
    """Launches keepers, keeps their checkpoints up to date, and decides their fate at a stop."""

    def __init__(
        self,
        serverapp: ServerApp,
        host: Host,
        supervisor: Supervisor,
        store: JobStore,
        comms: Comms,
        faults: Faults,
    ) -> None:
        self.host = host
        self.checkpoints: dict[str, Checkpoint] = {}
        #: Kernels that were claimed, until their provisioner asks for them.
        self.handovers: dict[str, Handover] = {}
        #: The kernels that are to outlive a deliberate stop.
        self.to_leave: set[str] = set()
        self._kernels = serverapp.kernel_manager
        #: Its own kernels are to end with the command, as those of `jupyter execute` do.
        self._is_temporary = server_mode(serverapp).kind == "temporary"
        self._supervisor = supervisor
        self._store = store
        self._comms = comms
        self._faults = faults
        self._loop: asyncio.AbstractEventLoop | None = None
        self._storing: asyncio.Task[None] | None = None
        self._has_failed_to_store = False
        self._left: list[WatchedKernel] = []
        self.is_enabled = self._become_default_provisioner()
        if self.is_enabled:
            serverapp.web_app.settings[SERVICE_KEY] = self
        supervisor.kernel_added.connect(self._follow)
        store.journal.marked.connect(self._on_change)

    def _become_default_provisioner(self) -> bool:
        is_async = isinstance(self._kernels, AsyncMultiKernelManager)
        if not (self.host["keep"] and os.name == "posix" and is_async):
            return False
        factory = KernelProvisionerFactory.instance(parent=self._kernels)
        if factory.default_provisioner_name not in ("local-provisioner", PROVISIONER_NAME):
            return False
        if PROVISIONER_NAME not in factory.get_provisioner_entries():
            self._show_failure("Vigil's provisioner is not installed")
            return False
        factory.default_provisioner_name = PROVISIONER_NAME
        return True

    def start(self) -> None:
        if self.is_enabled:
            self._loop = asyncio.get_running_loop()
            atexit.register(self._on_exit)
            self._storing = self._faults.spawn("checkpoint kernels", self._store_forever())

    def serves(self, manager: KernelManager) -> bool:
        """Whether a kernel is to get a keeper. Other extensions may run kernels of their own."""
        is_own = manager.parent is self._kernels and self._loop is asyncio.get_running_loop()
        return is_own and not self._is_temporary

    async def launch(
        self, command: list[str], env: dict[str, str], kernel: KernelDescription
    ) -> KeptProcess | None:
        side_channel = self._comms.side_channel
        kernel["side_channel_secret"] = side_channel.secret
        fds = [side_channel.listener.fileno()] if side_channel.listener else []
        try:
            kept = await process.launch(command, env, kernel, self.host, fds)
        except Exception as error:
            self._show_failure(describe_io_error(error))
            return None
        self._faults.clear("keeper")
        return kept

    async def finish(self, kept: KeptProcess) -> None:
        """Ends a keeper, once the journal has how its kernel ended."""
        if self._loop:
            await self._faults.attempt("write the journal", self.write_journal())
        await kept.finish()

    async def write_journal(self) -> bool:
        """Flushes the journal. Returns whether all that has happened is in its file."""
        self._store.flush_outputs()
        return await self._store.journal.flush() and not self._store.journal.database.in_memory

    def check_can_detach(self) -> list[str]:
        """Returns the ids of the kernels. Refuses if a stop would end any of them."""
        if not self.is_enabled:
            raise Conflict("This server keeps no kernels (c.Vigil.keep_kernels), so it goes on.")
        ids = list(self._kernels.list_kernel_ids())
        for kernel_id in ids:
            checkpoint = self.checkpoints.get(kernel_id)
            if not (checkpoint and checkpoint.channel.is_open):
                raise Conflict(f"The kernel {kernel_id} has no keeper and would end. Shut it down.")
        return ids

    def prepare_to_stop(self) -> None:
        self._loop = None
        atexit.unregister(self._on_exit)
        if self._storing:
            self._storing.cancel()
        for kernel_id, checkpoint in list(self.checkpoints.items()):
            if kernel_id in self.to_leave:
                checkpoint.channel.send("update")
                checkpoint.channel.freeze()
                self._left.append(self._supervisor.kernels.pop(kernel_id))
            else:
                checkpoint.channel.send("end with host")

    async def leave_kernels(self) -> None:
        """Lets go of the kernels to leave. The journal must be closed: the next host starts now."""
        for kernel in self._left:
            manager = self._kernels.get_kernel(kernel.id)
            manager.stop_restarter()
            # Or the manager would delete the file on its way out.
            manager.connection_file = ""
            self._kernels.stop_watching_activity(kernel.id)
            self._kernels.remove_kernel(kernel.id)
            await self.checkpoints[kernel.id].channel.close()
            self._faults.log.info("Kernel %s: left for the next server", kernel.id)

    def _on_exit(self) -> None:
        """Ends the kernels at a Ctrl-C with no terminal, which skips Jupyter's own clean-up."""
        if not isinstance(getattr(sys, "last_value", None), Exception):
            for kernel_id in self.checkpoints.keys() - self.to_leave:
                self.checkpoints[kernel_id].channel.send("end with host")

    def _show_failure(self, reason: str) -> None:
        self._faults.show("keeper", f"Kernels will end with this server: {reason}.")

    def _follow(self, kernel: WatchedKernel) -> None:
        def on_phase() -> None:
            current, channel = self.checkpoints.get(kernel.id), channel_of(kernel.manager)
            phase = kernel.lifecycle.phase
            if current and (phase == "gone" or current.channel is not channel):
                self.checkpoints.pop(kernel.id).close()
            if phase == "gone" and kernel.id not in self._kernels:
                self._finish_forgotten(kernel.manager)
            if channel and phase == "starting" and kernel.id not in self.checkpoints:
                checkpoint = Checkpoint(kernel, channel, self._store, self._comms)
                self.checkpoints[kernel.id] = checkpoint
                for request in kernel.queue.waiting:
                    checkpoint.track(request)

        kernel.lifecycle.changed.connect(lambda: self._faults.call("keep a kernel", on_phase))

    def _finish_forgotten(self, manager: object) -> None:
        """Ends the keeper of a kernel that Jupyter dropped, with no clean-up, at a restart."""
        if (kept := kept_process_of(manager)) and kept.returncode is not None:
            self._faults.spawn("end a keeper", self.finish(kept))

    def _on_change(self, changed: Execution | Job) -> None:
        job = changed if isinstance(changed, Job) else changed.job
        if checkpoint := self.checkpoints.get(job.kernel_id):
            checkpoint.note_change(changed)

    async def _store_forever(self) -> None:
        while True:
            await asyncio.sleep(_STORE_INTERVAL)
            await self._faults.attempt("checkpoint kernels", self._store_all())

    async def _store_all(self) -> bool:
        """Writes the journal, and lets keepers drop what it has. Returns whether it has all."""
        checkpoints = list(self.checkpoints.values())
        if self._has_failed_to_store:
            checkpoints = await self._worth_storing()
        confirms = {each: confirm for each in checkpoints if (confirm := each.begin_storing())}
        if not confirms:
            return not self._has_failed_to_store
        is_stored = await self.write_journal()
        self._has_failed_to_store = not is_stored
        await self._comms.cards.save()
        for checkpoint, confirm in confirms.items():
            if is_stored or checkpoint.is_overfull:
                await confirm()
        return is_stored

    async def _worth_storing(self) -> list[Checkpoint]:
        """Returns all checkpoints if the journal works again, else those that cannot wait."""
        self._has_failed_to_store = fails = not await self.write_journal()
        return [each for each in self.checkpoints.values() if not fails or each.is_overfull]
