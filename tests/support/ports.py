"""Keeps servers that run side by side from giving their kernels the same port.

Jupyter lets go of a port before the kernel binds it, and ipykernel hangs if it is taken by then
(jupyter_client issue 487). Test servers load this file as config, and so reserve each port.
"""

import shutil
import socket

from jupyter_client.connect import LocalPortCache


def reserve_port(ip="127.0.0.1"):
    """Leaves a port in TIME_WAIT. For a minute, it can be bound only by its number."""
    with socket.create_server((ip, 0)) as listener:
        address = listener.getsockname()
        with socket.create_connection(address):
            listener.accept()[0].close()
    return address[1]


def write_port_config(config_folder):
    config_folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(__file__, config_folder / "jupyter_config.py")


def _find_available_port(cache, ip):
    while (port := reserve_port(ip)) in cache.currently_used_ports:
        pass
    cache.currently_used_ports.add(port)
    return port


LocalPortCache.find_available_port = _find_available_port
