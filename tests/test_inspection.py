"""A kernel's variables, looked at while a cell runs."""

import json
import os
import socket
import sys

import pytest
from support.command import Shell, gate
from support.server import Refused, text_of
from support.waiting import until
from test_other_environments import other  # noqa: F401

MB = 2**20
SEARCH = """
import os
def evaluate(trial):
    print("searching", flush=True)
    while not os.path.exists("{gate}"): pass
def search():
    best, scores = 0.93, {{"a": [1, 2], (1, 2): "pair"}}
    evaluate(7)
    return best
hoard = [bytes(2**20) for _ in range(20)]
best = "the global one"
search()
"""
#: Each of its hooks leaves a trace.
NOSY = """
ran = []
def hook(name):
    return lambda *args: ran.append(name) or 1 / 0
names = "repr str len iter getattr getattribute sizeof eq hash bool getitem dir contains"
hooks = {f"__{name}__": hook(name) for name in names.split()}
hooks.update({name: property(hook(name)) for name in "__class__ shape nbytes size dtype".split()})
Meta = type("Meta", (type,), {name: hook(name) for name in ("__eq__", "__hash__", "__getattr__")})
def nosy(base, *args):
    return Meta("Nosy", (base,), hooks)(*args)
import numpy as np, pandas as pd
plain, listed, keyed, text = nosy(object), nosy(list, [1]), nosy(dict, {1: 2}), nosy(str, "a")
array = np.ones(1000).view(Meta("Nosy", (np.ndarray,), hooks))
inside = {"a": [plain, listed, keyed, text, array]}
frame = pd.DataFrame({"a": [object()]})
object.__setattr__(frame, "held", plain)
ran.clear()
"""


def listing(server, kernel):
    found = server.get(f"kernels/{kernel.id}/variables")["variables"]
    sizes = [each["size"] for each in found]
    assert sizes == sorted(sizes, reverse=True)
    return {
        (it["name"] if it["scope"] == "global" else f"{it['scope']} {it['name']}"): it
        for it in found
    }


def show(server, kernel, name, **body):
    return server.post(f"kernels/{kernel.id}/variables/show", name=name, **body)


def searching(kernel, name):
    request = kernel.execute(SEARCH.format(gate=name))
    kernel.printed(request, "searching")
    return request


def test_globals_and_locals_are_read_during_a_python_loop(server, other, path):  # noqa: F811
    request = searching(other, path)
    found = listing(server, other)
    assert set(found) == {"hoard", "best", "search() best", "search() scores", "evaluate() trial"}
    assert next(iter(found)) == "hoard"
    assert (found["hoard"]["type"], round(found["hoard"]["size"] / MB)) == ("list", 20)
    assert found["search() best"]["summary"] == show(server, other, "best")["text"] == "0.93"
    assert show(server, other, "best", scope="global")["text"] == "'the global one'"
    scores = show(server, other, "scores", scope="search()")
    assert scores["text"] == "{'a': [1, 2], (1, 2): 'pair'}"
    opened = [show(server, other, each["name"])["text"] for each in scores["members"]]
    assert opened == ["[1, 2]", "'pair'"]

    (server.root / path).touch()
    assert other.reply(request)["status"] == "ok"
    with pytest.raises(Refused, match=r"404: The cell is not in search\(\) now"):
        show(server, other, "best", scope="search()")
    assert other.run("import sys; print(sys.getswitchinterval())") == "0.005\n"


@pytest.mark.skipif(sys.platform != "linux", reason="Only there is the cell asked to pause")
@pytest.mark.skipif("VIGIL_AS_ON_MACOS" in os.environ, reason="The same")
def test_a_python_loop_that_starves_other_threads_is_asked_to_pause(server, kernel, path):
    kernel.execute(
        "import sys\n"
        "def hog(best):\n"
        f"    sys.setswitchinterval(600); open({path!r}, 'w').close()\n"
        "    while True: pass\n"
        "hog(0.93)"
    )
    until((server.root / path).exists)
    for _ in range(3):
        assert list(listing(server, kernel)) == ["hog() best"]


def test_listing_runs_none_of_the_users_code(server, kernel):
    kernel.run(NOSY)
    found = listing(server, kernel)
    assert {found[name]["type"] for name in ("plain", "listed", "keyed", "text")} == {"Nosy"}
    assert (found["array"]["summary"], found["array"]["size"]) == ("(1000,) float64", 8000)
    assert found["inside"]["size"] > 8000
    assert kernel.run("print(ran)") == "[]\n"


def test_the_cell_keeps_its_figure_output_prompt_and_count(server, kernel):
    kernel.run(
        "import logging, matplotlib.pyplot as plt\n"
        "class Loud:\n"
        "    def __repr__(self):\n"
        "        print('noise', flush=True); display('noise'); logging.error('noise')\n"
        "        return 'quiet <b>' + 'value'\n"
        "loud = Loud()"
    )
    request = kernel.execute("plt.plot([1, 2]); print(input('Name?'))")
    asking, seen = server.execution(request, "input"), len(kernel.messages)
    listing(server, kernel)
    assert show(server, kernel, "loud")["text"] == "quiet <b>value"
    assert server.execution(request, "input")["prompt"] == asking["prompt"]
    server.post(f"executions/{asking['id']}/input", value="Ada")
    assert kernel.reply(request)["execution_count"] == 2
    *texts, figure = server.outputs(server.execution(request))
    assert (text_of(texts), "image/png" in figure["data"]) == ("Name? Ada\nAda\n", True)
    later = kernel.messages[seen:]
    assert {each["parent_header"].get("msg_id") for each in later if "noise" in str(each)} == set()
    assert server.files_with("quiet <b>value") == []


def test_a_look_keeps_no_local_alive_and_changes_none(server, other, path):  # noqa: F811
    kernel = other
    request = kernel.execute(
        "import weakref\nclass Big: pass\n"
        "def wait():\n    print('in', flush=True)\n    " + gate(path).replace("\n", "\n    ") + "\n"
        "def options(a):\n    given = locals(); later = 1; wait(); return given\n"
        "def work():\n    big = Big(); ref = weakref.ref(big); given = options(1)\n"
        "    del big; print(ref(), given)\nwork()"
    )
    kernel.printed(request, "in")
    assert show(server, kernel, listing(server, kernel)["work() big"]["name"])["type"] == "Big"
    (server.root / path).touch()
    kernel.reply(request)
    assert kernel.text(request) == "in\nNone {'a': 1}\n"


def test_showing_is_bounded_and_refuses_by_cause(server, kernel):
    kernel.run(
        "import collections, dataclasses, time\n"
        "class Endless:\n    def __repr__(self):\n        global turns\n"
        "        while True: turns += 1\n"
        "class Broken:\n    def __repr__(self): raise SystemExit\n"
        "Log = dataclasses.make_dataclass('Log', ['rows'])\n"
        "turns, endless, broken, counts = 0, Endless(), Broken(), collections.defaultdict(int)\n"
        "huge, log, number = [['x' * 10**6] * 10**4] * 10**4, Log([*range(10**6)]), 7 ** 10**5"
    )
    with pytest.raises(Refused, match="409.*within 1 s, and was stopped"):
        show(server, kernel, "endless")
    until(lambda: kernel.run("a = turns; time.sleep(0.05); print(a == turns)") == "True\n")
    huge = show(server, kernel, "huge", offset=9850)
    assert (len(huge["text"]), len(huge["members"]), huge["omitted"]) == (10_000, 100, 50)
    assert huge["members"][0]["name"] == "huge[9850]"
    assert show(server, kernel, "log")["text"].startswith("Log(rows=[0, 1, 2")
    assert show(server, kernel, "number")["text"] == "<int of 280,736 bits>"
    for name, refusal in {
        "nothing": "404: There is no variable nothing",
        "counts['new']": "404.*KeyError",
        "log.rows.clear()": "400.*Other code is not run",
        "": "400",
        "broken": "409.*SystemExit",
    }.items():
        with pytest.raises(Refused, match=refusal):
            show(server, kernel, name)
    assert kernel.run("print(dict(counts), len(log.rows))") == "{} 1000000\n"


def test_a_list_whose_items_are_slow_to_show_is_shown_in_part(server, kernel):
    kernel.run(
        "import time\n"
        "class Slow:\n    def __repr__(self): time.sleep(0.02); return 'slow'\n"
        "many = [Slow() for _ in range(200)]"
    )
    text = show(server, kernel, "many")["text"]
    assert text.startswith("[slow, ")
    assert text.endswith("<Slow>]")


def test_out_and_the_last_traceback_are_listed_and_can_be_freed_as_it_says(server, kernel):
    kernel.run("import numpy as np; np.ones(5 * 2**20)")
    failing = "def load():\n    table = np.ones(10 * 2**20)\n    raise ValueError\nload()"
    kernel.reply(kernel.execute(failing))
    found = listing(server, kernel)
    assert {name: round(it["size"] / MB, -1) for name, it in found.items()} == {
        "sys.last_traceback": 80,
        "Out": 40,
    }
    frame = show(server, kernel, "sys.last_traceback")["members"][-1]
    [table] = show(server, kernel, frame["name"])["members"]
    assert (frame["label"], table["label"], table["size"]) == ("load()", "table", 80 * MB)

    kernel.run("arrays = [__import__('weakref').ref(Out[1])]")
    held = "sys.last_traceback.tb_next.tb_next.tb_frame.f_locals['table']"
    kernel.run(f"import sys, weakref; arrays += [weakref.ref({held})]")
    for code in ("1", "2", "3", "%reset -f out"):
        kernel.run(code)
    kernel.reply(kernel.execute("1 / 0"))
    assert kernel.run("import gc; gc.collect(); print([it() for it in arrays])") == "[None, None]\n"


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="It blocks in the C library")
def test_while_c_holds_the_gil_it_says_so(server, kernel, tmp_path):
    request = kernel.execute(
        f"import ctypes, os; x = 1; os.mkfifo({str(tmp_path / 'gate')!r})\n"
        f"ctypes.PyDLL(None).open({bytes(tmp_path / 'gate')!r}, os.O_RDONLY)"
    )

    def refusal():
        try:
            listing(server, kernel)
        except Refused as refused:
            return (tmp_path / "gate").exists() and refused

    refused = until(refusal)
    assert (refused.status, "holds the GIL" in refused.message) == (409, True)
    (tmp_path / "gate").open("w").close()
    assert kernel.reply(request)["status"] == "ok"
    assert "x" in listing(server, kernel)


@pytest.mark.long
def test_neither_the_socket_nor_the_status_channel_gives_values_to_others(server, kernel):
    code = """
import gc, json
from jupyterlab_vigil.kernel import sidechannel
value = "not" + " for others"
listener = next(it for it in gc.get_objects() if type(it).__name__ == "Listener")
print(json.dumps(listener.address))
"""
    address = json.loads(kernel.run(code))
    is_port = isinstance(address, int)
    for secret in ("", "0" * 48, None):
        with socket.socket(socket.AF_INET if is_port else socket.AF_UNIX) as peer:
            peer.connect(("127.0.0.1", address) if is_port else f"\0{address}")
            peer.sendall(json.dumps({"secret": secret}).encode() + b"\n")
            assert peer.recv(100) == b""
    assert "not for others" in listing(server, kernel)["value"]["summary"]
    asked = "print([sidechannel.ask(it, name='value') for it in ('status', 'variables')])"
    assert "not for others" not in kernel.run(asked)
    assert "not for others" not in server.log


@pytest.mark.long
def test_the_next_server_can_look_unless_it_is_turned_off(start_server):
    first = start_server()
    kernel = first.kernel()
    request = searching(kernel, "go")
    first.crash()
    server = start_server()
    assert listing(server, kernel)["search() best"]["summary"] == "0.93"
    server.crash()

    server = start_server("--Vigil.show_variables=False")
    with pytest.raises(Refused, match="403.*show_variables"):
        listing(server, kernel)
    new = server.kernel()
    new.run("1")
    assert [each["shows_variables"] for each in server.get("status")["kernels"]] == [False, False]
    (server.root / "go").touch()
    assert text_of(server.outputs(server.execution(request))) == "searching\n"


@pytest.mark.long
def test_the_command_lists_and_shows_as_plain_text(server, path):
    server.write_notebook(path)
    kernel, vigil = server.kernel(path), Shell(server.env, server.root)
    kernel.run("class Odd:\n    def __repr__(self): return '\\x1b[2Jodd'\nodd = {'k': Odd()}")
    searching(kernel, "never")
    lines = [each.split() for each in vigil("variables", "list", path).ends().out.splitlines()]
    assert lines[1][:5] == ["hoard", "global", "list", "20", "MB"]
    assert ["best", "search()", "float", "24", "B", "0.93"] in lines
    shown = vigil("variables", "show", path, "odd").ends().out
    assert "\n{'k': odd}\n" in shown and "\nodd['k']  Odd" in shown
    assert vigil("variables", "show", path, "best", "--json").json["text"] == "0.93"
    vigil("variables", "show", path, "missing").refuses("There is no variable missing")


@pytest.mark.long
def test_it_answers_at_a_breakpoint_and_the_debugger_goes_on(server, kernel):
    def debug(command, **arguments):
        content = {"type": "request", "seq": 1, "command": command, "arguments": arguments}
        reply = kernel.reply(kernel.send("debug_request", content, "control"), "debug_reply")
        assert reply["success"], reply
        return reply.get("body")

    code = "x = 1\nx = 2\nprint(x)"
    debug("initialize", adapterID="python3", linesStartAt1=True, pathFormat="path")
    debug("attach")
    source = {"path": debug("dumpCell", code=code)["sourcePath"]}
    debug("setBreakpoints", source=source, breakpoints=[{"line": 2}])
    debug("configurationDone")
    request = kernel.execute(code)
    thread, *_ = until(lambda: debug("debugInfo")["stoppedThreads"])
    assert listing(server, kernel)["x"]["summary"] == show(server, kernel, "x")["text"] == "1"
    assert "vigil" not in str(debug("threads"))
    debug("continue", threadId=thread)
    kernel.printed(request, "2")


@pytest.mark.long
def test_a_cell_that_keeps_changing_its_variables_comes_to_no_harm(server, kernel, path):
    request = kernel.execute(f"""
import collections, os
def churn():
    keyed, listed, n = {{}}, collections.deque(maxlen=900), 0
    print("in", flush=True)
    while n % 50_000 or not os.path.exists({path!r}):
        n += 1; keyed[n] = [n]; listed.append(tuple(each for each in range(30)))
        globals()[f"g{{n % 7}}"] = n
        if n % 2000 == 0: keyed.clear(); del globals()["g0"]
churn()""")
    kernel.printed(request, "in")
    for name in ["keyed", "listed"] * 25:
        assert f"churn() {name}" in listing(server, kernel)
        assert show(server, kernel, name)["text"]
    (server.root / path).touch()
    assert kernel.reply(request)["status"] == "ok"
