"""Checks at start-up that Jupyter still has the private parts which this folder relies on."""

import inspect
from collections.abc import Callable

from jupyter_server.base.handlers import APIHandler
from jupyter_server.services.contents.fileio import FileManagerMixin
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyter_server.services.kernels.kernelmanager import MappingKernelManager
from zmq.eventloop.zmqstream import ZMQStream

_METHODS: dict[type, tuple[str, ...]] = {
    ZMQChannelsWebsocketConnection: ("create_stream", "nudge", "request_kernel_info"),
    FileManagerMixin: ("_get_os_path", "atomic_writing", "open"),
}
#: Attributes that only instances have, each with a method that uses it.
_ATTRIBUTES: list[tuple[type, str, str]] = [
    (MappingKernelManager, "_activity_stream", "start_watching_activity"),
    (ZMQStream, "_recv_callback", "on_recv"),
    (APIHandler, "_track_activity", "update_api_activity"),
]


def missing_parts() -> list[str]:
    """Names the private parts that Jupyter lacks, such as `FileManagerMixin._get_os_path`."""
    missing = [
        (owner, name)
        for owner, names in _METHODS.items()
        for name in names
        if not callable(getattr(owner, name, None))
    ]
    missing += [
        (owner, name)
        for owner, name, method in _ATTRIBUTES
        if not any(_uses(vars(base).get(method), name) for base in owner.__mro__)
    ]
    return [f"{owner.__name__}.{name}" for owner, name in missing]


def _uses(method: Callable[..., object] | None, name: str) -> bool:
    if method is None:
        return False
    code = inspect.unwrap(method).__code__
    return name in code.co_names or name in code.co_consts
