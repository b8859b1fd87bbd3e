"""The kernel for a path: the one that it has, or a new one."""

import asyncio
import os
import posixpath
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import cast
from weakref import WeakValueDictionary

from jupyter_client.kernelspec import NATIVE_KERNEL_NAME
from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.environment import PORT_VARIABLE, SECRET_VARIABLE
from jupyterlab_vigil.core.errors import Conflict, Refusal
from jupyterlab_vigil.core.server_mode import server_mode
from jupyterlab_vigil.core.values import Json, one_line

from ..compat.managers import MultiKernelManager, allows_message_type
from ..faults import describe_io_error
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from .submission import Submission

_SHUTDOWN_TIMEOUT = 30
_SERVERS_OWN = (PORT_VARIABLE, SECRET_VARIABLE)

_Check = Callable[[], Awaitable[None]]


@contextmanager
def _reporting_failure_of(kernel_name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        reason = describe_io_error(error)
        raise Conflict(f"The kernel {kernel_name} did not start: {reason}.") from None


class Sessions:
    """Finds or starts the Jupyter session of a path, or starts a kernel that has none."""

    def __init__(self, serverapp: ServerApp, supervisor: Supervisor) -> None:
        self.root: str = serverapp.root_dir
        self._serverapp = serverapp
        self._is_temporary = server_mode(serverapp).kind == "temporary"
        self._supervisor = supervisor
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def kernelspec(self, name: str | None) -> Json:
        """Returns a kernelspec as a notebook's metadata has it. With no name, the default."""
        specs = await self._specs()
        name = name or self._serverapp.kernel_manager.default_kernel_name
        # Jupyter's clients take `python` for the native kernel.
        names = [name.lower(), *([NATIVE_KERNEL_NAME] if name.lower() == "python" else [])]
        known = next((key for each in names for key in specs if key.lower() == each), None)
        if known is None:
            installed = ", ".join(sorted(specs)) or "none"
            raise Refusal(f"There is no kernel named {one_line(name)}. Installed: {installed}.")
        spec = specs[known]["spec"]
        return {"name": known, "display_name": spec["display_name"], "language": spec["language"]}

    def allows(self, msg_type: str) -> bool:
        kernels = cast(MultiKernelManager, self._serverapp.kernel_manager)
        return allows_message_type(kernels, msg_type)

    def has_kernel(self, kernel_id: str) -> bool:
        return kernel_id in self._serverapp.kernel_manager

    async def shut_down(self, kernel_id: str) -> None:
        if kernel := self._supervisor.kernels.get(kernel_id):
            # Jupyter may be about to restart a kernel that has died.
            self._serverapp.kernel_manager.get_kernel(kernel_id).stop_restarter()
            is_down = kernel.lifecycle.phase != "up"
            await ensure_async(self._serverapp.kernel_manager.shutdown_kernel(kernel_id, is_down))

    @asynccontextmanager
    async def kernel_for(
        self, submission: Submission, preferred: str | None, check_may_start: _Check
    ) -> AsyncIterator[tuple[WatchedKernel, bool]]:
        """Yields the kernel of its path, and whether that is new.

        `preferred`, the notebook's own, counts only for a new kernel. A kernel that was started for
        the block is shut down again if the block refuses.
        """
        path, asked = submission.path, submission.kernel
        async with self._locks.setdefault(path, asyncio.Lock()):
            kernel, new_session = await self._live_kernel(path), None
            if kernel is None:
                await check_may_start()
                name = (await self.kernelspec(asked or preferred))["name"]
                new_session = await self._create(submission, name)
                kernel = await self._live_kernel(path)
            if kernel is None:
                raise Conflict(f"The kernel of {path} was shut down as it started.")
            running = kernel.name
            is_other = asked and asked.lower() != running.lower()
            if is_other and (await self.kernelspec(asked))["name"] != running:
                raise Conflict(
                    f"{path} has a running {running} kernel. Shut it down to use {asked}."
                )
            try:
                yield kernel, new_session is not None
            except Refusal:
                if new_session:
                    await self._serverapp.session_manager.delete_session(new_session)
                raise

    @asynccontextmanager
    async def fresh_kernel(
        self, submission: Submission, preferred: str | None, check_may_start: _Check
    ) -> AsyncIterator[tuple[WatchedKernel, bool]]:
        """As `kernel_for`, but always a new kernel. It has no session, so no page takes it up."""
        await check_may_start()
        name = (await self.kernelspec(submission.kernel or preferred))["name"]
        kernel_id = await self._start_for_one_job(submission, name)
        try:
            if (kernel := self._supervisor.watch(kernel_id)) is None:
                raise Conflict(f"The kernel {name} was shut down as it started.")
            yield kernel, True
        except Exception:
            await self.shut_down(kernel_id)
            raise

    async def _start_for_one_job(self, submission: Submission, name: str) -> str:
        """Starts a kernel with the submission's folder and environment, and returns its id."""
        env = {**(os.environ if submission.inherit_env else {}), **(submission.env or {})}
        env |= {key: os.environ[key] for key in _SERVERS_OWN if key in os.environ}
        env["JPY_SESSION_NAME"] = os.path.join(self.root, submission.path)
        options = {"kernel_name": name, "env": env, **await self._place_of(submission)}
        if "ipykernel_launcher" in (await self._specs())[name]["spec"].get("argv", ()):
            # As nbclient does: a batch has no place in a person's history, and would lock it.
            options["extra_arguments"] = ["--HistoryManager.hist_file=:memory:"]
        with _reporting_failure_of(name):
            return str(await self._serverapp.kernel_manager.start_kernel(**options))

    async def _specs(self) -> Json:
        assert self._serverapp.kernel_spec_manager is not None
        specs: Json = await ensure_async(self._serverapp.kernel_spec_manager.get_all_specs())
        return dict(specs.get("kernelspecs", specs))

    async def _place_of(self, submission: Submission) -> Json:
        """Returns the argument of `start_kernel` that sets the kernel's folder."""
        if not submission.cwd:
            contents = self._serverapp.contents_manager
            return {"path": await ensure_async(contents.get_kernel_path(path=submission.path))}
        folder = os.path.join(self.root, submission.cwd)
        if not await asyncio.to_thread(os.path.isdir, folder):
            raise Refusal(f"There is no folder {one_line(folder)} for the kernel to run in.")
        return {"cwd": folder}

    async def _live_kernel(self, path: str) -> WatchedKernel | None:
        """Returns the kernel of a path, if any. It waits out one that is shutting down."""
        sessions = self._serverapp.session_manager
        give_up_at = time.monotonic() + _SHUTDOWN_TIMEOUT
        while await ensure_async(sessions.session_exists(path=path)):
            session = await ensure_async(sessions.get_session(path=path))
            await self._supervisor.refresh()
            if kernel := self._supervisor.kernels.get(session["kernel"]["id"]):
                return kernel
            if time.monotonic() > give_up_at:
                raise Conflict(f"The kernel of {path} is still shutting down. Try again.")
            await asyncio.sleep(0.1)
        return None

    async def _create(self, submission: Submission, kernel_name: str) -> str:
        """Creates the session of the submission's path, with a kernel, and returns its id."""
        path, started = submission.path, {}
        if self._is_temporary:
            started["kernel_id"] = await self._start_for_one_job(submission, kernel_name)
        with _reporting_failure_of(kernel_name):
            session = await self._serverapp.session_manager.create_session(
                path=path,
                name=posixpath.basename(path),
                type="notebook" if path.endswith(".ipynb") else "file",
                kernel_name=kernel_name,
                **started,
            )
        return str(session["id"])
