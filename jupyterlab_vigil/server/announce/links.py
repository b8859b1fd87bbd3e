"""The address at which a person can open a notebook, where one is known."""

import os
from urllib.parse import quote

from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.server_mode import server_mode

from ..settings import Settings


def link_to(path: str, serverapp: ServerApp, settings: Settings, origin: str | None) -> str | None:
    """Returns a notebook's URL, with no token. `origin` is that of the last browser to connect."""
    # The command's own server has a root of its own, and will be gone.
    if not path.endswith(".ipynb") or server_mode(serverapp).kind != "user":
        return None
    extensions = serverapp.extension_manager.extensions
    apps = [
        name
        for name in ("jupyterlab", "notebook")
        if name in extensions and extensions[name].enabled
    ]
    # Behind a Hub, the server's own address is of no use.
    own = serverapp.connection_url if apps and "JUPYTERHUB_API_URL" not in os.environ else None
    base = (
        settings.public_url
        or os.environ.get("JUPYTERHUB_PUBLIC_URL")
        or (origin + serverapp.base_url if origin else own)
    )
    if not (base and base.startswith(("http://", "https://"))):
        return None
    is_notebook_7 = apps == ["notebook"] or serverapp.default_url.rstrip("/").endswith("/tree")
    return f"{base.rstrip('/')}/{'notebooks' if is_notebook_7 else 'lab/tree'}/{quote(path)}"
