"""The line that a cell is on, and where it was cut off. `# here` marks the right line."""

import sys

import psutil
import pytest
from support.command import Shell, gate
from support.kept import assert_nothing_is_left, processes_named
from support.server import text_of, write_kernelspec
from support.waiting import until

SLEEP = "time.sleep(600)"
HELPER = "import ctypes, os, re, threading, time\n\ndef helper():\n    time.sleep(600)"
WORKER = "worker = mp.Process(target=work)\nworker.start(); worker.join()"

PLACES = {
    "blank first lines": f"\n  \nx = 1\n{SLEEP}  # here",
    "another cell": "x = 1\nhelper()  # here",
    "its own function": f"def f():\n    {SLEEP}  # here\nf()",
    "the GIL is held": "x = 1\nre.match('(a+)+$', 'a' * 60 + 'b')  # here",
    "a command": "x = 1\n!sleep 600  # here",
    "after a long command": f"!true \\\n  too\n{SLEEP}  # here",
    "%time": f"x = 1\n%time {SLEEP}  # here",
    "%%time": f"\n%%time\n\nx = 1\n{SLEEP}  # here\nx",
    "%%time, its last value": "%%time\nx = 1\nhelper()  # here",
    "%%timeit": f"%%timeit -n 1\nx = 1\n{SLEEP}  # here",
    "%%prun": f"%%prun\nx = 1\n{SLEEP}  # here",
    "%%capture": f"%%capture\n\nx = 'é'\n{SLEEP}  # here",
}


def marked_line(code):
    return 1 + code[: code.index("# here")].count("\n")


def stack_of(server, execution):
    return server.get(f"executions/{execution['id']}/stack")


def on_line(server, request, line):
    execution = server.execution(request, "running")
    until(lambda: server.get(f"executions/{execution['id']}")["line"] == line, f"line {line}")
    return execution


def test_the_running_line_and_the_last_one(server, kernel):
    kernel.run(HELPER)
    for name, code in PLACES.items():
        request = kernel.execute(code, "cell")
        execution = on_line(server, request, marked_line(code))
        assert stack_of(server, execution)["frames"][0]["cell_id"] == "cell", name
        server.post(f"executions/{execution['id']}/cancel")
        ended = server.execution(request)
        assert (name, ended["line"]) == (name, marked_line(code))
        assert f"at line {marked_line(code)}" in ended["cause"]


@pytest.mark.parametrize(
    "code",
    [
        "import asyncio; print('go', flush=True)\nawait asyncio.sleep(600)",
        "%%sh\necho go\nsleep 600",
    ],
)
def test_an_unknown_line_is_null(server, kernel, code):
    request = kernel.execute(code)
    kernel.printed(request, "go")
    execution = server.execution(request, "running")
    until(lambda: stack_of(server, execution) and not server.execution(request, "running")["line"])
    assert stack_of(server, execution)["exact"]


@pytest.mark.long
def test_the_stack_names_cells_and_other_threads(server, kernel):
    kernel.reply(kernel.execute(HELPER, "first"))
    code = "threading.Thread(target=helper, name='loader', daemon=True).start()\nhelper()"
    execution = on_line(server, kernel.execute(code, "second"), 2)
    stack = stack_of(server, execution)
    assert [(f["file"], f["line"], f["function"], f["cell_id"]) for f in stack["frames"]] == [
        ("In[2]", 2, "<module>", "second"),
        ("In[1]", 4, "helper", "first"),
    ]
    [thread] = stack["threads"]
    assert (thread["name"], thread["frames"][-1]["cell_id"]) == ("loader", "first")

    shell = Shell(server.env, server.root)
    assert "line 4, in helper" in shell("stack", execution["job_id"]).ends().out
    assert "line 2" in shell("status").ends().out
    shell.close()


def test_a_deep_recursion_is_folded(server, kernel):
    code = f"import time\ndef f(n):\n    if n: return f(n - 1)\n    {SLEEP}\nf(500)"
    frames = stack_of(server, on_line(server, kernel.execute(code), 4))["frames"]
    assert [(each["line"], each["function"]) for each in frames] == [
        (5, "<module>"),
        (3, "f"),
        (0, "… 499 more calls of f"),
        (4, "f"),
    ]


def test_a_timeout_has_its_exact_line_however_short(server, kernel):
    code = "\nimport time\ntime.sleep(600)"
    ended = server.execution(kernel.execute(code, timeout=0.5))
    assert (ended["line"], ended["cause"]) == (3, "Passed its deadline of 0.5s at line 3")
    assert stack_of(server, ended)["exact"]


@pytest.mark.long
def test_a_cell_that_takes_the_gil_before_busy_is_out_runs_and_times_out(server, kernel):
    # A busy machine may do the same: the thread that sends `busy` gets no turn.
    mute = "k._publish_status = k._publish_execute_input = lambda *args, **kwargs: None"
    kernel.execute(f"{HELPER}\nk = get_ipython().kernel\n{mute}")
    ended = server.execution(kernel.execute(PLACES["the GIL is held"], timeout=0.5))
    assert ended["state"] == "timeout"


ASSERTION = "settle(); ctypes.PyDLL(None).__assert_fail(b'size > 0', b'fit.c', 7, b'fit')  # here"
#: As a cell starts, the kernel's other threads are at work, and Python cannot dump those safely.
SETTLE = """
def settle():
    others = {each.native_id for each in threading.enumerate()} - {os.getpid()}
    def look():
        texts = (open(f"/proc/self/task/{n}/status").read() for n in others)
        return re.findall(r"(?:State|ctxt_switches):.*", "".join(texts))
    while True:
        before, _, after = look(), time.sleep(0.05), look()
        if before == after and not re.search("running|disk", str(after)): return
"""


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (
            "\nx = 1\nsettle(); ctypes.string_at(0)  # here",
            "Killed by SIGSEGV (segmentation fault) at line 3, in string_at",
        ),
        (ASSERTION, "Killed by SIGABRT (aborted) at line 1"),
        (
            "import faulthandler; faulthandler.enable()\nsettle(); ctypes.string_at(0)  # here",
            "at line 2, in string_at",
        ),
    ],
    ids=["segfault", "assertion", "the user's faulthandler"],
)
def test_a_fatal_signal_gives_the_exact_stack(server, kernel, code, cause):
    kernel.run(HELPER + SETTLE)
    died = server.execution(kernel.execute(code))
    assert (died["state"], died["line"]) == ("died", marked_line(code))
    assert cause in died["cause"]
    assert stack_of(server, died)["exact"]


def test_a_forked_workers_segfault_is_not_taken_for_the_kernels(server, kernel):
    kernel.run(HELPER)
    code = f"import multiprocessing as mp\ndef work(): ctypes.string_at(0)\n{WORKER}\n{SLEEP}"
    request = kernel.execute(code)
    on_line(server, request, 5)
    psutil.Process(server.get("status")["kernels"][0]["pid"]).kill()
    assert server.execution(request)["cause"] == "Killed by SIGKILL; last seen at line 5"


def test_a_segfault_after_pytest_main_has_its_line(start_server, tmp_path):
    """With no keeper, which would catch a dump to stderr, and no memfd, as on conda's Python."""
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "conda.py").write_text("import os; vars(os).pop('memfd_create', None)")
    server = start_server("--Vigil.keep_kernels=0", env={"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"})
    kernel = server.kernel()
    kernel.run(f"{HELPER}{SETTLE}import pytest; pytest.main(['-q'])")
    died = server.execution(kernel.execute("x = 1\nsettle(); ctypes.string_at(0)"))
    assert died["cause"] == "Killed by SIGSEGV (segmentation fault) at line 2, in string_at"


#: A server that finds Yama in force, wherever it runs.
FINDS_YAMA = """
import pathlib
from jupyterlab_vigil.server.monitor import reader
from jupyterlab_vigil.server.monitor import stack
reader._YAMA_SCOPE = pathlib.Path("scope").absolute()
reader._YAMA_SCOPE.write_text("1")
stack.run_py_spy = lambda *args: (False, b"permission denied")
"""
NOTES_PRCTL = """
import ctypes
def prctl(option, tracer, *rest):
    with open("tracer", "w") as file: file.write(str(tracer.value))
    real(option, tracer, *rest)
real, ctypes.CDLL.prctl = ctypes.CDLL(None).prctl, staticmethod(prctl)
"""


@pytest.mark.long
def test_under_yama_only_the_reader_may_attach_and_it_serves_the_next_server(
    start_server, tmp_path
):
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "note.py").write_text(NOTES_PRCTL)
    first = start_server(config=FINDS_YAMA, user=True)
    request = first.kernel().execute(f"{gate('go')}{SLEEP}")
    on_line(first, request, 2)
    [reader] = processes_named(first, "vigil-reader")
    assert (first.root / "tracer").read_text() == str(reader.pid)
    assert {each.name() for each in reader.children()} <= {"py-spy", reader.name()}
    first.crash()

    server = start_server(config=FINDS_YAMA, user=True)
    (server.root / "go").touch()
    on_line(server, request, 3)
    server.stop()
    assert_nothing_is_left(server)


@pytest.mark.long
def test_a_kill_gives_the_last_line_seen_and_the_journal_keeps_it(start_server):
    server = start_server()
    kernel = server.kernel()
    request = kernel.execute(f"import time\n{SLEEP}")
    on_line(server, request, 2)
    psutil.Process(server.get("status")["kernels"][0]["pid"]).kill()
    died = server.execution(request)
    assert died["cause"] == "Killed by SIGKILL; last seen at line 2"
    server.stop()
    stack = stack_of(start_server(), died)
    assert (stack["exact"], stack["frames"][0]["line"]) == (False, 2)


def test_a_kernel_that_cannot_start_says_why(server):
    write_kernelspec(
        server.home, "broken", "python", sys.executable, "-c", "import no_such_library"
    )
    server.request("POST", "api/kernels", {"name": "broken"})
    cause = until(lambda: server.get("status")["kernels"][0]["cause"])
    assert cause.endswith("Last words: ModuleNotFoundError: No module named 'no_such_library'")


@pytest.mark.long
def test_a_long_cell_has_a_profile_and_is_not_disturbed(server, kernel):
    code = "import ctypes, os\ndata = b'x' * 2**27\nleft = ctypes.CDLL(None).sleep(10)\nprint(left)"
    request = kernel.execute(code)
    ended = server.execution(request)
    assert (ended["line"], ended["execution_count"]) == (None, 1)
    assert text_of(server.outputs(ended)) == "0\n"
    assert ended["profile"]["lines"][0]["line"] == 3
    assert ended["profile"]["peak_memory"] > 2**27
    assert stack_of(server, ended)["frames"] == []
    names = "names = %who_ls\nprint(names, len(In))"
    assert kernel.run(names) == "['ctypes', 'data', 'left', 'os'] 3\n"

    request = kernel.execute("os.write(2, b'from C')")
    kernel.printed(request, "from C")


def test_one_setting_turns_it_off(start_server):
    server = start_server("--Vigil.show_lines=False")
    kernel = server.kernel()
    assert kernel.run("import faulthandler; print(faulthandler.is_enabled())") == "False\n"
    request = kernel.execute("import time; time.sleep(600)", timeout=2)
    assert stack_of(server, server.execution(request, "running", "timeout"))["frames"] == []
    assert server.execution(request)["line"] is None
