"""Turns a run's options into the body of `POST jobs`."""

from ...core.values import Json
from ..connection.client import RestClient
from ..connection.discovery import local_path, output_path_in, server_path
from ..connection.target import session_path
from ..errors import CommandError
from ..selection import SCRATCH_PATH, select_cells
from .environment import fresh_environment
from .options import RunOptions


def request_for(client: RestClient, options: RunOptions, allow_input: bool) -> Json:
    """What is at its default stays out, so that a server with an earlier Vigil takes the rest."""
    server, notebook = client.server, options.notebook
    if notebook is None:
        path = server_path(server, SCRATCH_PATH, may_create=True)
    elif options.code is None:
        path = server_path(server, notebook)
    else:
        path = session_path(client, notebook)
    request: Json = {
        "path": path,
        "code": options.code,
        "timeout": options.timeout,
        "job_timeout": options.job_timeout,
        "kernel": options.kernel,
        "allow_errors": options.allow_errors or None,
        "allow_input": None if allow_input else False,
        "markers": options.markers or None,
        "widget_state": None if options.widget_state else False,
        "parameters": options.parameters or None,
        "resume": options.resume or None,
    }
    if output := options.output_file:
        request["output"] = output_path_in(server, output, notebook or "")
        if request["output"] is None:
            raise CommandError(f"{output} is outside the server's root, {server.root}")
    if options.is_fresh:
        cwd = str(local_path(options.cwd)) if options.cwd and server.root else options.cwd
        request |= {"fresh": True, "cwd": cwd, **fresh_environment(server)}
    script = None
    if options.code is None and not path.lower().endswith(".ipynb"):
        from ..scripts import load_script

        file = local_path(f"{server.root}/{path}" if server.root else notebook or "")
        script = load_script(file, client.call("GET", ("api", "kernelspecs")), options.kernel)
    if options.chooses_cells:
        cells = (script or client.get("notebook", path=path)["notebook"])["cells"]
        request["cells"] = select_cells(cells, options.cells, options.ids, options.tags)
    return {**request, "notebook": script}
