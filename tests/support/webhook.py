"""A webhook on loopback, for Apprise's `json://`."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from .waiting import until

NO_PROXY = {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}


class Webhook(HTTPServer):
    """Takes what is posted to any path but `/refuse`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://127.0.0.1:{self.server_port}"
        self.received = []
        self._taken = 0

    def next(self):
        until(lambda: len(self.received) > self._taken, "a notification")
        self._taken += 1
        return self.received[self._taken - 1]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_refused = self.path.startswith("/refuse")
        if not is_refused:
            self.server.received.append(message)
        self.send_response(403 if is_refused else 200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def webhook():
    with Webhook() as http:
        threading.Thread(target=http.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield http
        finally:
            http.shutdown()
