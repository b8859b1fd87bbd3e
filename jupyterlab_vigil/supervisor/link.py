"""Vigil's own connection to a kernel, whatever carries it."""

from collections.abc import Callable
from typing import Literal, Protocol

from ..core.messages import Message

#: What a link can learn of a kernel that Jupyter does not manage itself, and of the way to it.
News = Literal["dropped", "resumed", "crashed", "given up", "restarted", "shut down", "gone"]


class Link(Protocol):
    def send(self, message: Message) -> None: ...

    def hears_prompts(self) -> bool:
        """Whether a prompt would arrive. Kernels drop one that has no way to go."""

    def drain(self) -> None:
        """Hands over the IOPub messages that have arrived but were not yet read."""

    def close(self) -> None:
        """Drops what is unsent, so that it never reaches a restarted kernel."""


class LinkListener(Protocol):
    def on_message(self, message: Message) -> None: ...

    def on_fault(self, reason: str) -> None:
        """Something that the kernel sent is lost."""

    def on_overrun(self) -> None:
        """Output is being dropped, since the kernel is too far ahead."""

    def on_news(self, news: News) -> None: ...


OpenLink = Callable[[LinkListener], Link]
