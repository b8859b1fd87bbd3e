"""A Jupyter server in a process of its own, with its own folders."""

import json
import os
import secrets
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

import nbformat
import psutil

from .clients import Events, KernelClient
from .ports import reserve_port, write_port_config
from .user import as_user, give
from .waiting import until

ACTIVE = ("queued", "running", "input")

#: What servers and kernels run on: this environment, or the one that VIGIL_VENV names.
PYTHON = str(
    Path(os.environ.get("VIGIL_VENV", sys.prefix)).absolute()
    / Path(sys.executable).relative_to(sys.prefix)
)

_LEAN = str(Path(__file__).with_name("lean"))
#: A `PYTHONPATH` under which Vigil has nothing that only Linux has.
AS_ON_MACOS = f"{_LEAN}{os.pathsep}{Path(__file__).with_name('as_on_macos')}"

#: No file can be saved while the root has a file named `refuse`.
REFUSE_SAVES = """
import os
from tornado.web import HTTPError
def refuse(path, contents_manager, **_):
    if os.path.exists(os.path.join(contents_manager.root_dir, "refuse")):
        raise HTTPError(500, "refused")
c.ContentsManager.pre_save_hook = refuse
"""
#: A config under which a token such as `without-write-contents` lacks just that right.
RIGHTS_BY_TOKEN = """
from jupyter_server.auth import Authorizer, IdentityProvider, User

class ByToken(IdentityProvider):
    def get_user(self, handler):
        token = self.get_token(handler) or ""
        if token == self.token or token.startswith("without-"):
            handler._token_authenticated = True
            return User(token)

class AllBut(Authorizer):
    def is_authorized(self, handler, user, action, resource):
        return f"{action}-{resource}" not in user.username

c.ServerApp.identity_provider_class = ByToken
c.ServerApp.authorizer_class = AllBut
c.ServerApp.disable_check_xsrf = True
"""

if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    # Under `nohup`, servers would inherit that. A handler is not inherited.
    signal.signal(signal.SIGHUP, lambda *_: None)

_opener = build_opener(ProxyHandler({}))


class Refused(Exception):
    def __init__(self, status, message):
        super().__init__(f"{status}: {message}")
        self.status, self.message = status, message


def write_kernelspec(home, name, language, *argv, **fields):
    folder = home / "data" / "kernels" / name
    folder.mkdir(parents=True)
    spec = {"argv": [*argv, "{connection_file}"], "display_name": name, "language": language}
    (folder / "kernel.json").write_text(json.dumps({**spec, **fields}))


def kill_together(processes):
    """They are stopped first, so that none can react to another's end."""
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.Error):
                act(process)


def kill_family(started):
    with suppress(psutil.Error):
        parent = psutil.Process(started.pid)
        kill_together([parent, *parent.children(recursive=True)])
    started.wait()


def processes_of(home):
    """All that a server with this home has started, wherever in the tree they have ended up."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("JUPYTER_RUNTIME_DIR") == str(Path(home) / "runtime"):
                found.append(process)
    return found


def kill_all_of(home):
    """As a reboot does."""
    while processes := processes_of(home):
        kill_together(processes)


@contextmanager
def locked(journal):
    with closing(sqlite3.connect(journal, isolation_level=None, timeout=60)) as db:
        db.execute("BEGIN EXCLUSIVE")
        yield


class Server:
    """`home` holds `root`, the served folder, and Jupyter's data, config and runtime folders.

    With `user=True` it does not run as root, even where the tests do: see `user.py`. That user is
    given what root owns in `home` and `root` at the start, and what `write_notebook` writes.
    `groups` are that user's further groups. With `vigil=False` it is a stock server.
    """

    def __init__(
        self,
        home,
        *args,
        env=None,
        config="",
        python=PYTHON,
        app="jupyter_server",
        root=None,
        user=False,
        groups=(),
        vigil=True,
    ):
        self.user = user
        self.home = Path(home)
        self.root = root or self.home / "root"
        self.has_gateway = any(each.startswith("--gateway-url") for each in args)
        self.token = secrets.token_hex(8)
        self.env = {
            **os.environ,
            "PATH": f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": AS_ON_MACOS if os.environ.get("VIGIL_AS_ON_MACOS") else _LEAN,
            "IPYTHONDIR": str(self.home / "ipython"),
            **{
                f"JUPYTER_{name.upper()}_DIR": str(self.home / name)
                for name in ("data", "config", "runtime")
            },
            **({"HOME": str(self.home)} if user else {}),
            **(env or {}),
        }
        # ipykernel would leave the output of C code alone.
        self.env.pop("PYTEST_CURRENT_TEST", None)
        # readline exports it, and `status` would fit itself to that.
        self.env.pop("COLUMNS", None)
        self.root.mkdir(parents=True, exist_ok=True)
        write_port_config(self.home / "config")
        (self.home / "config" / "jupyter_server_config.py").write_text(config)
        self._log = self.home / f"server-{self.token}.log"
        command = [
            *(python, "-m", app, "--allow-root", "--no-browser", "--ip=127.0.0.1"),
            f"--port={reserve_port()}",
            f"--IdentityProvider.token=t{self.token}",
            f"--ServerApp.root_dir={self.root}",
            # Each takes a second or so to load.
            *(
                f"--ServerApp.jpserver_extensions={name}=False"
                for name in ("jupyter_lsp", "jupyterlab", "notebook")
                if name != app
            ),
            *(() if vigil else ("--ServerApp.jpserver_extensions=jupyterlab_vigil=False",)),
            *args,
        ]
        if user:
            give(self.home, self.root)
            command = as_user(command, self.home, self.root, groups=groups)
        self.token = f"t{self.token}"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                env=self.env,
                cwd=self.root,
                stdout=log,
                stderr=log,
                stdin=subprocess.DEVNULL,
            )
        self._clients = []
        #: Those of earlier tests. An ended job is published again if its file cannot be written.
        self.earlier_jobs = set()
        try:
            self.url = until(self._announced_url, "the server to start")
        except BaseException:
            self.kill()
            raise

    def _announced_url(self):
        assert self.process.poll() is None, self.log
        with suppress(OSError, ValueError):
            # By its token, since on Windows the process that was started is only a launcher.
            texts = (file.read_text() for file in self.home.glob("runtime/jpserver-*.json"))
            [url] = [json.loads(text)["url"] for text in texts if self.token in text]
            # The file is written before the server listens.
            _opener.open(f"{url}api").close()
            return url
        return None

    @property
    def log(self):
        return self._log.read_text()

    @property
    def journal(self):
        return self.home / "data" / "vigil" / "journal.sqlite"

    def files_with(self, text):
        """In all of its folders, where files such as SQLite's rollback journal come and go."""
        found = []
        for folder, _, names in os.walk(self.home):
            for file in (Path(folder, name) for name in names):
                with suppress(FileNotFoundError):
                    if file.is_file() and text.encode() in file.read_bytes():
                        found.append(file)
        return found

    def stop(self):
        self.close_clients()
        if self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(20)
            finally:
                self.kill()

    def kill(self):
        """The server and its kernels, with no warning."""
        kill_family(self.process)

    def crash(self, number=None):
        """The server alone."""
        self.process.send_signal(number or signal.SIGKILL)
        self.process.wait()
        self.close_clients()

    def close_clients(self):
        while self._clients:
            self._clients.pop().close()

    def shut_down_kernels(self):
        for kernel in self.request("GET", "api/kernels"):
            with suppress(Refused):
                self.request("DELETE", f"api/kernels/{kernel['id']}")

    def open(self, method, route, body=None, token=None):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Authorization": f"token {self.token if token is None else token}"}
        try:
            return _opener.open(Request(self.url + route, data, headers, method=method), timeout=90)
        except HTTPError as error:
            with error:
                text = error.read().decode()
            with suppress(ValueError):
                text = json.loads(text)["message"]
            raise Refused(error.code, text) from None

    def request(self, method, route, body=None, token=None):
        with self.open(method, route, body, token) as response:
            text = response.read().decode()
            is_json = response.headers.get_content_type() == "application/json"
        return json.loads(text) if is_json and text else text

    def api(self, method, route, body=None, token=None):
        return self.request(method, f"vigil/api/{route}", body, token)

    def get(self, route):
        return self.api("GET", route)

    def post(self, route, **body):
        return self.api("POST", route, body)

    def kernel(self, path=None, name="python3", **options):
        """Starts a kernel, with a notebook session if given a path, and connects to it."""
        if path is None:
            kernel = self.request("POST", "api/kernels", {"name": name})
        else:
            session = {"path": path, "name": path, "type": "notebook", "kernel": {"name": name}}
            kernel = self.request("POST", "api/sessions", session)["kernel"]
        return self.connect(kernel["id"], **options)

    def connect(self, kernel_id, **options):
        self._clients.append(KernelClient(self, kernel_id, **options))
        return self._clients[-1]

    def events(self, since="", **options):
        self._clients.append(Events(self, since, **options))
        return self._clients[-1]

    def execution(self, request_id, *states):
        """The execution of a request, once it is in one of `states`, or by default is over."""

        def find():
            for job in self.get("status")["jobs"]:
                for each in job["executions"]:
                    if request_id in (each["request_id"], each["id"]):
                        state = each["state"]
                        assert state in (*ACTIVE, *states) or not states, each
                        return (state in states if states else state not in ACTIVE) and each
            return None

        return until(find, f"an execution to be {states or 'over'}")

    def states(self, request_ids):
        """Of their executions, once each is over."""
        return [self.execution(each)["state"] for each in request_ids]

    def finished(self, job):
        """The job, once it is over and its outputs are in the file."""
        until(lambda: self.get(f"jobs/{job['id']}")["state"] not in ACTIVE, "the job to end")
        return self.get(f"jobs/{job['id']}?written=1")

    def outputs(self, execution):
        return self.get(f"executions/{execution['id']}/outputs")["outputs"]

    def write_notebook(self, path, *sources, minor=5, metadata=None):
        """Code cells with the ids `c0`, `c1` and so on, where the format has ids."""
        cells = [
            nbformat.v4.new_code_cell(source, id=f"c{at}") for at, source in enumerate(sources)
        ]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata or {})
        notebook.nbformat_minor = minor
        for cell in notebook.cells if minor < 5 else ():
            del cell["id"]
        file = self.root / path
        file.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, file)
        if self.user:
            give(self.root / Path(path).parts[0])
        return file

    def read_notebook(self, path):
        return nbformat.read(self.root / path, nbformat.NO_CONVERT)

    def file_hash(self, path):
        return self.request("GET", f"api/contents/{quote(path)}?content=0&hash=1")["hash"]


def text_of(outputs):
    return "".join(each["text"] for each in outputs if each["output_type"] == "stream")
