"""A remote `--url`, through a proxy of the test's own that leads to the test's server."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest
from support.command import Shell


@contextmanager
def proxy_to(port, allows_tunnels):
    heads = []

    def copy(source, sink, rewrite=lambda data: data):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(rewrite(data))
            sink.shutdown(socket.SHUT_WR)

    def localize(data):
        return data.replace(b"http://remote.invalid", b"", 1).replace(
            b"remote.invalid", b"localhost"
        )

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            heads.append(self.request.recv(65536, socket.MSG_PEEK))
            if heads[-1].startswith(b"CONNECT"):
                self.request.recv(65536)
                self.request.sendall(b"HTTP/1.1 %d \r\n\r\n" % (200 if allows_tunnels else 403))
                if not allows_tunnels:
                    return
            with socket.create_connection(("127.0.0.1", port)) as server:
                back = threading.Thread(target=copy, args=(server, self.request))
                back.start()
                copy(self.request, server, localize)
                back.join()

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        try:
            yield f"http://me:p%40ss@127.0.0.1:{proxy.server_address[1]}", heads
        finally:
            proxy.shutdown()


@pytest.mark.long
@pytest.mark.parametrize("allows_tunnels", [True, False])
def test_a_run_through_a_proxy(server, path, tmp_path, allows_tunnels):
    code = "import os; print(os.environ['REGION'], os.environ['JUPYTER_RUNTIME_DIR'])"
    server.write_notebook(path, code)
    env = {name: value for name, value in server.env.items() if "proxy" not in name.lower()}
    with proxy_to(urlsplit(server.url).port, allows_tunnels) as (address, heads):
        env |= {"http_proxy": address, "REGION": "eu", "JUPYTER_RUNTIME_DIR": str(tmp_path)}
        shell = Shell(env, tmp_path)
        run = shell(
            "run", path, "--env", "REGION", "--url", "remote.invalid", "--token", server.token
        )
        assert run.ends().out == f"eu {server.home / 'runtime'}\n"
        assert all(b"Proxy-Authorization: Basic bWU6cEBzcw==" in head for head in heads)
        assert {head.split()[0] for head in heads} >= {b"CONNECT", b"POST"}

        seen = len(heads)
        shell("status", "--url", server.url, "--token", server.token).ends()
        assert len(heads) == seen


def test_which_proxy(monkeypatch):
    from jupyterlab_vigil.cli.connection.proxy import proxy_for

    monkeypatch.setenv("https_proxy", "gate.invalid:3128")
    monkeypatch.setenv("no_proxy", ".inside.invalid")
    assert proxy_for(urlsplit("https://hub.invalid/")).port == 3128
    assert proxy_for(urlsplit("https://hub.inside.invalid:8000/")) is None
