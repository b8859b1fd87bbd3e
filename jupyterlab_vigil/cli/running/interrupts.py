"""Ctrl-C and SIGTERM, while jobs are followed."""

import signal


class Interrupts:
    """The first signal asks for the jobs to be cancelled, and a later one stops waiting."""

    def __init__(self) -> None:
        self.count = 0
        #: The server has been asked to cancel.
        self.is_heeded = False
        #: Nobody waits for the jobs to end any more.
        self.is_given_up = False

    def listen(self) -> None:
        """Installs the signal handlers. Call it before posting a job, to catch an early signal."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: object) -> None:
        self.count += 1
        if self.count > (1 if self.is_heeded else 2):
            raise KeyboardInterrupt
