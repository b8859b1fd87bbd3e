import pytest
from support.command import Shell
from support.ports import write_port_config


@pytest.fixture
def vigil(server):
    """The command, in the root of the shared server."""
    shell = Shell(server.env, server.root)
    yield shell
    shell.close()


@pytest.fixture
def alone(shared_server, tmp_path):
    """The command, for a user who has no server running."""
    folders = {
        f"JUPYTER_{name.upper()}_DIR": str(tmp_path / name)
        for name in ("data", "config", "runtime")
    }
    (tmp_path / "root").mkdir(exist_ok=True)
    write_port_config(tmp_path / "config")
    shell = Shell({**shared_server.env, **folders}, tmp_path / "root")
    yield shell
    shell.close()
