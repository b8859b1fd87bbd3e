"""Vigil's own connection to a kernel, whatever carries it."""

from collections.abc import Callable
from typing import Literal, Protocol

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message

#: What a link to a gateway can learn about its connection, and about the kernel there.
LinkEvent = Literal["dropped", "resumed", "crashed", "given up", "restarted", "shut down", "gone"]


class Link(Protocol):
    """Carries messages to and from one kernel process."""

    #: The position of the message being passed on, or 0 if the link cannot replay messages.
    position: int

    def send(self, message: Message) -> None: ...

    def receives_prompts(self) -> bool:
        """Whether a prompt would arrive. Kernels drop one that has no way to go."""

    def drain(self) -> None:
        """Hands over the IOPub messages that have arrived but were not yet read."""

    def close(self) -> None:
        """Drops what is unsent, so that it never reaches a restarted kernel."""


class LinkListener(Protocol):
    """Receives all that a link reads or notices."""

    #: Something that the kernel sent is lost, for this reason.
    faulted: Emitter[[str]]
    #: Output is dropped, since the kernel is too far ahead.
    overran: Emitter[[]]

    def on_message(self, message: Message) -> None: ...

    def on_event(self, event: LinkEvent) -> None: ...


OpenLink = Callable[[LinkListener], Link]
