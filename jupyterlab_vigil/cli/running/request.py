"""Turns a run's options into the body of `POST jobs`."""

from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.discovery import local_path, output_path_in, server_path
from ..connection.target import session_path
from ..errors import CommandError
from ..selection import SCRATCH_PATH, select_cells
from .environment import fresh_environment
from .options import PIPE, RunOptions
from .pipes import STDIN_NAME, read_file, read_stdin, without_outputs


def job_path(client: RestClient, options: RunOptions) -> str:
    """Returns the path on the server under which the job runs."""
    if options.notebook is None:
        return server_path(client.server, SCRATCH_PATH, may_create=True)
    if options.output and options.spans_drives:
        return server_path(client.server, str(local_path(options.output)))
    if options.notebook == PIPE:
        return server_path(client.server, STDIN_NAME, may_create=True)
    if options.code is None:
        return server_path(client.server, options.notebook)
    return session_path(client, options.notebook)


def notebook_to_send(client: RestClient, options: RunOptions, path: str) -> Json | None:
    """Returns the notebook to run, unless the server is to read the file at `path` itself."""
    if options.code is not None:
        return None
    if options.notebook == PIPE:
        return read_stdin()
    root = client.server.root
    is_served = root and not options.spans_drives
    file = local_path(f"{root}/{path}" if is_served else options.notebook or "")
    if file.suffix.lower() != ".ipynb":
        from ..scripts import load_script

        return load_script(file, client.call("GET", ("api", "kernelspecs")), options.kernel)
    if options.spans_drives:
        return read_file(file)
    # A notebook that is sent is never written, so this leaves the file alone.
    return dict(client.get("notebook", path=path)["notebook"]) if options.output == PIPE else None


def request_for(
    client: RestClient, options: RunOptions, path: str, sent: Json | None, allow_input: bool
) -> Json:
    """Builds the body of `POST jobs`. Defaults stay out, so that an earlier Vigil accepts it."""
    server = client.server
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
        request["output"] = output_path_in(server, output, options.notebook or "")
        if request["output"] is None:
            raise CommandError(f"{output} is outside the server's root, {server.root}")
    if options.is_fresh:
        cwd = str(local_path(options.cwd)) if options.cwd and server.root else options.cwd
        if options.spans_drives and not cwd:
            cwd = str(local_path(options.notebook or "").parent)
        request |= {"fresh": True, "cwd": cwd, **fresh_environment(server, options.env)}
    if options.chooses_cells:
        cells = (sent or client.get("notebook", path=path)["notebook"])["cells"]
        request["cells"] = select_cells(cells, options.cells, options.ids, options.tags)
    # Only a file that the server writes needs the outputs of the cells that do not run.
    return {**request, "notebook": without_outputs(sent) if sent and not output else sent}
