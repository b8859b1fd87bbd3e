from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support.command import Shell


@pytest.fixture
def first(start_server):
    """The server that is to go."""
    return start_server()


@pytest.fixture
def vigil(first):
    shell = Shell(first.env, first.root)
    yield shell
    shell.close()


@pytest.fixture
def short_home():
    """ZeroMQ's IPC sockets do not fit under pytest's folders."""
    with TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)
