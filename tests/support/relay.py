"""A TCP relay to a test's server, whose connections can be dropped."""

import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}/"
        self._target = ("127.0.0.1", urlsplit(url).port)
        self._clients = []
        self._dropping = False
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.drop()
        self.shutdown()
        self.server_close()

    def drop(self):
        """Cuts every connection, and each new one until `resume`."""
        self._dropping = True
        for client in self._clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def resume(self):
        self._dropping = False

    def finish_request(self, client, address):
        self._clients.append(client)
        if not self._dropping:
            with socket.create_connection(self._target) as target:
                threading.Thread(target=_copy, args=(target, client), daemon=True).start()
                _copy(client, target)


def _copy(source, sink):
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
