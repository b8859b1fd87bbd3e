"""The kernel for a path: the one that it has, or a new one."""

import asyncio
import posixpath
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import cast
from weakref import WeakValueDictionary

from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp

from ..compat.managers import MultiKernelManager, allows_message_type
from ..core.errors import Conflict, Refusal
from ..core.values import Json, one_line
from ..faults import describe_io_error
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor

_SHUTDOWN_PATIENCE = 30


class Sessions:
    """Finds or starts the Jupyter session of a path."""

    def __init__(self, serverapp: ServerApp, supervisor: Supervisor) -> None:
        self._serverapp = serverapp
        self._supervisor = supervisor
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def kernelspec(self, name: str | None) -> Json:
        """As a notebook's metadata has it. With no name, the server's default."""
        assert self._serverapp.kernel_spec_manager is not None
        specs = await ensure_async(self._serverapp.kernel_spec_manager.get_all_specs())
        specs = specs.get("kernelspecs", specs)
        name = name or self._serverapp.kernel_manager.default_kernel_name
        known = next((key for key in specs if key.lower() == name.lower()), None)
        if known is None:
            installed = ", ".join(sorted(specs)) or "none"
            raise Refusal(f"There is no kernel named {one_line(name)}. Installed: {installed}.")
        spec = specs[known]["spec"]
        return {"name": known, "display_name": spec["display_name"], "language": spec["language"]}

    def allows(self, msg_type: str) -> bool:
        kernels = cast(MultiKernelManager, self._serverapp.kernel_manager)
        return allows_message_type(kernels, msg_type)

    @asynccontextmanager
    async def kernel_for(
        self,
        path: str,
        asked: str | None,
        preferred: str | None,
        check_may_start: Callable[[], Awaitable[None]],
    ) -> AsyncIterator[WatchedKernel]:
        """`asked` must hold; `preferred`, the notebook's own, counts only for a new kernel.

        A kernel that was started for the block is shut down again if the block refuses.
        """
        async with self._locks.setdefault(path, asyncio.Lock()):
            kernel, new_session = await self._live_kernel(path), None
            if kernel is None:
                await check_may_start()
                name = (await self.kernelspec(asked or preferred))["name"]
                new_session = await self._create(path, name)
                kernel = await self._live_kernel(path)
            if kernel is None:
                raise Conflict(f"The kernel of {path} was shut down as it started.")
            running = kernel.name
            if asked and asked.lower() != running.lower():
                await self.kernelspec(asked)
                raise Conflict(
                    f"{path} has a running {running} kernel. Shut it down to use {asked}."
                )
            try:
                yield kernel
            except Refusal:
                if new_session:
                    await self._serverapp.session_manager.delete_session(new_session)
                raise

    async def _live_kernel(self, path: str) -> WatchedKernel | None:
        """Waits out a kernel that is shutting down, whose session lasts until it is gone."""
        sessions = self._serverapp.session_manager
        give_up_at = time.monotonic() + _SHUTDOWN_PATIENCE
        while await ensure_async(sessions.session_exists(path=path)):
            session = await ensure_async(sessions.get_session(path=path))
            await self._supervisor.refresh()
            if kernel := self._supervisor.kernels.get(session["kernel"]["id"]):
                return kernel
            if time.monotonic() > give_up_at:
                raise Conflict(f"The kernel of {path} is still shutting down. Try again.")
            await asyncio.sleep(0.1)
        return None

    async def _create(self, path: str, kernel_name: str) -> str:
        """Returns the new session's id."""
        try:
            session = await self._serverapp.session_manager.create_session(
                path=path,
                name=posixpath.basename(path),
                type="notebook" if path.endswith(".ipynb") else "file",
                kernel_name=kernel_name,
            )
        except Exception as error:
            reason = describe_io_error(error)
            raise Conflict(f"The kernel {kernel_name} did not start: {reason}.") from None
        return str(session["id"])
