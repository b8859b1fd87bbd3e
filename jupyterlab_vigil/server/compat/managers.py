"""What Vigil needs of Jupyter's kernel managers, whose own classes say little about types."""

from asyncio import Future
from collections.abc import Awaitable, Callable
from datetime import datetime
from logging import Logger
from typing import Protocol

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.session import Session
from zmq.eventloop.zmqstream import ZMQStream

from jupyterlab_vigil.core.values import Json


class MultiKernelManager(Protocol):
    """The server's one manager of all kernels."""

    allowed_message_types: list[str]
    allow_tracebacks: bool
    traceback_replacement_message: str
    last_kernel_activity: datetime

    def restart_kernel(self, kernel_id: str, now: bool) -> object: ...

    def remove_kernel(self, kernel_id: str) -> object: ...


class KernelManager(Protocol):
    """The manager of one kernel."""

    parent: MultiKernelManager
    log: Logger
    kernel_id: str
    kernel_name: str
    kernel_spec: KernelSpec
    session: Session
    ready: Future[None]
    execution_state: str
    last_activity: datetime

    def interrupt_kernel(self) -> object: ...

    def add_restart_callback(self, callback: Callable[[], None], event: str) -> None: ...

    def connect_iopub(self) -> ZMQStream: ...

    def connect_shell(self, identity: bytes) -> ZMQStream: ...

    def connect_stdin(self) -> ZMQStream: ...


class GatewayKernelManager(KernelManager, Protocol):
    """The manager of a kernel at a gateway."""

    #: The gateway's model of the kernel.
    kernel: Json
    kernel_url: str
    refresh_model: Callable[..., Awaitable[Json | None]]


def allows_message_type(kernels: MultiKernelManager, msg_type: str) -> bool:
    return not kernels.allowed_message_types or msg_type in kernels.allowed_message_types
