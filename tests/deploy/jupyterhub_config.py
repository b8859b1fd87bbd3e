"""A Hub for two users on loopback, with its files in the current folder."""

import os
from pathlib import Path

c = get_config()  # noqa: F821

home = Path.cwd()
public, hub, proxy = os.environ["HUB_PORTS"].split(",")
c.JupyterHub.bind_url = f"http://127.0.0.1:{public}"
c.JupyterHub.hub_bind_url = f"http://127.0.0.1:{hub}"
c.ConfigurableHTTPProxy.api_url = f"http://127.0.0.1:{proxy}"
c.ConfigurableHTTPProxy.command = [os.environ["VIGIL_PROXY"]]
c.JupyterHub.authenticator_class = "dummy"
c.Authenticator.allowed_users = {"alice", "bob"}
c.JupyterHub.last_activity_interval = 1
c.JupyterHub.activity_resolution = 1
c.JupyterHub.services = [{"name": "tests", "api_token": os.environ["HUB_TOKEN"]}]
c.JupyterHub.load_roles = [
    {"name": "tests", "services": ["tests"], "scopes": ["admin:users", "servers", "tokens"]}
]

c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = str(home / "{username}")
c.Spawner.args = ["--allow-root", "--LabApp.expose_app_in_browser=True"]
c.Spawner.http_timeout = c.Spawner.start_timeout = 120
c.Spawner.env_keep = ["PATH"]
c.Spawner.mem_limit = "512M"
c.Spawner.environment = {
    "JUPYTER_CONFIG_PATH": str(home / "etc"),
    "JUPYTERHUB_ACTIVITY_INTERVAL": "1",
}
