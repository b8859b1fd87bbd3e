"""The provisioner that starts each local kernel under a keeper, or takes a running one over."""

import inspect
import os
from pathlib import Path
from typing import Any, Protocol

from jupyter_client.connect import KernelConnectionInfo, LocalPortCache
from jupyter_client.manager import KernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner
from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.keeper.protocol import KernelDescription

from .channel import KeeperChannel
from .process import Handover, KeptProcess

#: The name of its entry point.
PROVISIONER_NAME = "vigil-provisioner"
#: Jupyter makes provisioners by name, so each finds the service in its server's settings.
SERVICE_KEY = "vigil_keepers"

#: With any other argument for `Popen`, the caller wants something that a keeper cannot do.
_PLAIN_ARGUMENTS = {"env", "cwd", "extra_arguments", "kernel_id"}


class KeeperService(Protocol):
    """What the provisioner asks of Vigil's server half."""

    handovers: dict[str, Handover]

    def serves(self, manager: KernelManager) -> bool: ...

    async def launch(
        self, command: list[str], env: dict[str, str], kernel: KernelDescription
    ) -> KeptProcess | None: ...

    async def finish(self, process: KeptProcess) -> None: ...


class KeeperProvisioner(LocalProvisioner):
    """A `LocalProvisioner` that starts kernels under keepers, wherever one can be used."""

    kept: KeptProcess | None = None
    _handover: Handover | None = None
    _own_env: dict[str, str]

    async def pre_launch(self, **kwargs: Any) -> dict[str, Any]:
        env = kwargs.get("env") or {}
        self._own_env = {key: env[key] for key in env if os.environ.get(key) != env[key]}
        service = self._service
        self._handover = service.handovers.pop(self.kernel_id, None) if service else None
        if self._handover is None:
            return await super().pre_launch(**kwargs)
        kernel, manager = self._handover.description["kernel"], self._manager
        manager.connection_file = kernel["connection_file"]
        manager.load_connection_info(kernel["connection"])  # type: ignore[arg-type]
        # Older versions of jupyter_client, such as 7.4, write no further fields.
        takes_fields = inspect.signature(manager.write_connection_file).parameters
        fields = {"jupyter_session": kernel["env"].get("JPY_SESSION_NAME", "")}
        manager.write_connection_file(**(fields if takes_fields else {}))
        self.connection_info = manager.get_connection_info()
        if manager.transport == "tcp":
            # A restart is to use the same ports.
            LocalPortCache.instance().currently_used_ports.update(manager.ports)
            self.ports_cached = True
        else:
            manager.cache_ports = False
        return {**kwargs, "cmd": []}

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        handover, self._handover = self._handover, None
        self.kept = handover.process if handover else None
        service = self._service
        is_plain = {key for key, value in kwargs.items() if value is not None} <= _PLAIN_ARGUMENTS
        if not handover and service and service.serves(self._manager) and is_plain:
            self.kept = await service.launch(cmd, kwargs["env"], self._describe(kwargs.get("cwd")))
        if self.kept is None:
            return await super().launch_kernel(cmd, **kwargs)
        # With no `pgid`, Jupyter signals through `process`, and so through the keeper.
        vars(self).update(process=self.kept, pid=self.kept.pid, pgid=None)
        self.cwd = kwargs.get("cwd") or Path.cwd()
        return self.connection_info

    async def poll(self) -> int | None:
        if self.kept and not self.kept.awaits_restore:
            # If Vigil could not watch the kernel, nothing else has started to read.
            self.kept.channel.start()
        return await super().poll()

    async def shutdown_requested(self, restart: bool = False) -> None:
        if self.kept and not restart:
            self.kept.channel.send("end with host")

    async def cleanup(self, restart: bool = False) -> None:
        kept, self.kept = self.kept, None
        if kept and (service := self._service):
            await service.finish(kept)
        await super().cleanup(restart)

    @property
    def _manager(self) -> KernelManager:
        assert isinstance(self.parent, KernelManager)
        return self.parent

    @property
    def _service(self) -> KeeperService | None:
        server = getattr(self._manager.parent, "parent", None)
        return server.web_app.settings.get(SERVICE_KEY) if isinstance(server, ServerApp) else None

    def _describe(self, cwd: str | Path | None) -> KernelDescription:
        connection = {
            key: value.decode() if isinstance(value, bytes) else value
            for key, value in self.connection_info.items()
        }
        return {
            "id": self.kernel_id,
            "name": str(self._manager.kernel_name),
            "spec": {**self.kernel_spec.to_dict(), "resource_dir": self.kernel_spec.resource_dir},
            "connection": connection,
            "connection_file": os.path.abspath(self._manager.connection_file),
            "cwd": None if cwd is None else str(cwd),
            "env": self._own_env,
            "side_channel_secret": None,
        }


def kept_process_of(manager: object) -> KeptProcess | None:
    """Returns a kernel manager's process, or None if its kernel has no keeper."""
    provisioner = getattr(manager, "provisioner", None)
    return provisioner.kept if isinstance(provisioner, KeeperProvisioner) else None


def channel_of(manager: object) -> KeeperChannel | None:
    kept = kept_process_of(manager)
    return kept.channel if kept else None
