"""Where a keeper is found: by its socket, and by its server's root folder."""

import os
import socket
from contextlib import suppress

from .sockets import listen, make_private_folder


class Address:
    """A keeper's socket and root folder, kept valid when one is deleted or the other renamed."""

    def __init__(self, path: str, listener: socket.socket, root: str) -> None:
        self.path = path
        self.listener = listener
        self._is_in_root = False
        with suppress(OSError):
            # A working directory follows its folder to any new name.
            os.chdir(root)
            self._is_in_root = True

    def restore(self) -> bool:
        """Listens anew if the socket's file is gone. Returns whether the keeper can be reached."""
        if os.path.exists(self.path):
            return True
        try:
            make_private_folder(os.path.dirname(self.path))
            listener = listen(self.path)
        except OSError:
            return False
        self.listener.close()
        self.listener = listener
        return True

    def present_root(self, stated: str) -> str:
        """Returns the root that a host stated, or its new name if it has been renamed."""
        with suppress(OSError):
            if self._is_in_root and not os.path.isdir(stated):
                return os.getcwd()
        return stated
