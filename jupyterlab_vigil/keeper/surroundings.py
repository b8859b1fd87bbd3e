"""What a keeper and a host must have in common, beyond a root folder."""

import os
from contextlib import suppress

_HUB_NAMES = ("JUPYTERHUB_USER", "JUPYTERHUB_SERVER_NAME", "JUPYTERHUB_SERVICE_PREFIX")


def hub_server() -> str | None:
    """Names the JupyterHub server that this process comes from. None outside a Hub."""
    parts = [os.environ.get(name, "") for name in _HUB_NAMES]
    return ":".join(parts) if any(parts) else None


def pid_namespace() -> str | None:
    """Names the pid namespace, if any. It tells apart containers that share a runtime folder."""
    with suppress(OSError):
        return os.readlink("/proc/self/ns/pid")
    return None
