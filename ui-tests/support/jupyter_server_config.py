"""The browser tests' server: Galata's helpers, on a free port, with authentication left on."""

from pathlib import Path

import jupyterlab.galata
from jupyter_client.connect import LocalPortCache

c = get_config()  # noqa: F821
load_subconfig("ports.py", str(Path(__file__).parents[2] / "tests" / "support"))  # noqa: F821

c.ServerApp.port = LocalPortCache.instance().find_available_port("127.0.0.1")
c.ServerApp.ip = "127.0.0.1"
c.ServerApp.allow_root = True
c.ServerApp.open_browser = False
c.LabServerApp.extra_labextensions_path = [str(Path(jupyterlab.galata.__file__).parent)]
c.LabApp.expose_app_in_browser = True
c.LabApp.extension_manager = "readonly"
c.LabApp.news_url = None
c.JupyterNotebookApp.expose_app_in_browser = True
