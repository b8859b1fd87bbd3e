"""The MCP server, through the installed command and the SDK's own client."""

import base64
import re
import shutil
import struct
import sys
from contextlib import contextmanager
from functools import partial

import pytest
from anyio.from_thread import start_blocking_portal
from mcp import Client, MCPError, StdioServerParameters
from support.command import Shell, gate
from support.server import text_of
from support.waiting import until

from jupyterlab_vigil.cli.agent.content import content_of
from jupyterlab_vigil.cli.agent.plotly import PLOTLY

TOOLS = """list_cells read_cell insert_cell set_cell delete_cell clear_outputs exec_cell exec_range
exec_all insert_and_exec run_scratch exec_status stack status answer_input interrupt
restart_kernel shutdown_kernel read_output save_variables restore_variables
list_variables show_variable workers"""
PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg=="
)
LONG = {"block_for": 60}


class Agent:
    def __init__(self, portal, client):
        self._portal, self._client = portal, client

    def tools(self):
        return self._portal.call(self._client.list_tools).tools

    def result(self, tool, on_progress=None, **arguments):
        call = partial(self._client.call_tool, tool, arguments, progress_callback=on_progress)
        return self._portal.call(call)

    def __call__(self, tool, refused=False, **arguments):
        result = self.result(tool, **arguments)
        text = "\n".join(each.text for each in result.content if each.type == "text")
        assert result.is_error == refused, text
        return text


@contextmanager
def session(shell):
    jupyter = shutil.which("jupyter", path=shell.env["PATH"])
    command = StdioServerParameters(
        command=jupyter, args=["vigil", "mcp"], env=shell.env, cwd=shell.cwd
    )
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(Client(command)) as client,
    ):
        yield Agent(portal, client)


@pytest.fixture(scope="module")
def shared_agent(shared_server):
    with session(Shell(shared_server.env, shared_server.root)) as agent:
        yield agent


@pytest.fixture
def agent(shared_agent, server):
    return shared_agent


def job_in(text):
    return re.match(r"job (\w+)", text)[1]


def test_every_tool_is_there_and_described(agent):
    assert {tool.name for tool in agent.tools() if tool.description} == set(TOOLS.split())
    for tool in agent.tools():
        assert tool.input_schema["additionalProperties"] is False
        assert all(each["description"] for each in tool.input_schema["properties"].values())
    assert "It takes: code," in agent("run_scratch", refused=True, code="1", timout=1)
    with pytest.raises(MCPError, match="Unknown tool"):
        agent.result("absent")


@pytest.mark.long
def test_an_agent_looks_inside_a_cell_that_runs(agent, server, path):
    search = "def search():\n    best = {'f1': 0.9}\n    while True: pass"
    server.write_notebook(path, f"{search}\nsearch()")
    agent("exec_all", path=path, block_for=0)
    until(lambda: any(each["shows_variables"] for each in server.get("status")["kernels"]))
    until(lambda: "best" in agent("list_variables", path=path))
    assert re.search(r"best +search\(\) +dict .* {'f1': 0.9}", agent("list_variables", path=path))
    assert agent("show_variable", path=path, name="best['f1']").endswith("\n0.9")
    assert "not run" in agent("show_variable", refused=True, path=path, name="best.clear()")
    until(lambda: agent("workers", path=path) == "No child processes.")


def test_a_second_ask_gives_what_is_new_with_progress(agent, server, path, tmp_path):
    code = f"print('first', flush=True)\n{gate(tmp_path / 'a')}print('second', flush=True)\n"
    server.write_notebook(path, "print('zeroth')", code + gate(tmp_path / "b") + "print('third')")
    job = job_in(agent("exec_all", path=path, block_for="0s"))
    until(lambda: "first\n" in agent("exec_status", job_id=job[:8], whole=True))
    (tmp_path / "a").touch()
    news = until(lambda: "second\n" in (text := agent("exec_status", job_id=job)) and text)
    assert "first\n" not in news and "zeroth" not in news
    assert "zeroth" in agent("exec_status", job_id=job, whole=True)

    steps = []

    async def on_progress(progress, total, message):
        steps.append((progress, total))
        if "second" in message:
            (tmp_path / "b").touch()

    end = agent.result("exec_status", on_progress, job_id=job, block_for="1m").content[0].text
    assert end.endswith("\nthird") and "second\n" not in end
    assert steps[0] == (1, 2) and steps == sorted(set(steps))


def test_an_answer_goes_only_to_the_prompt_that_was_shown(agent, server, path):
    server.write_notebook(path, "import getpass; getpass.getpass('Key? '); print(input('Sure? '))")
    assert "`output`" in agent("exec_all", refused=True, path=path, parameters={"x": 1})
    job = job_in(agent("exec_all", path=path, **LONG))
    [asking] = server.get(f"jobs/{job}")["executions"]
    server.post(f"executions/{asking['id']}/input", value="from the panel")
    until(lambda: server.get(f"executions/{asking['id']}")["prompt"])
    refusal = agent("answer_input", refused=True, job_id=job, value="hunter2")
    assert "Not answered" in refusal and "'Sure?'" in refusal
    assert agent("answer_input", job_id=job, value="yes", **LONG).endswith("\nyes")


@pytest.mark.long
def test_a_cell_that_ignores_interrupts_and_variables_that_are_gone(agent, server, path):
    deaf = "import signal, time; signal.signal(2, signal.SIG_IGN); print('deaf', flush=True)\n"
    server.write_notebook(path, "x = 1", "y = 2", deaf + "time.sleep(600)")
    job = job_in(agent("exec_all", path=path, block_for=0))
    until(lambda: "deaf" in agent("exec_status", job_id=job, whole=True))
    assert "restart_kernel ends it" in agent("interrupt", path=path, block_for=1)
    assert "variables are gone" in agent("restart_kernel", job_id=job)
    agent("exec_cell", path=path, index=0, **LONG)
    _, *cells, _ = agent("list_cells", path=path).splitlines()
    assert ["earlier kernel" in line for line in cells] == [False, True, True]
    agent("shutdown_kernel", path=path)
    assert "No kernel is running: the variables" in agent("list_cells", path=path)
    assert "no kernel to restart" in agent("restart_kernel", path=path)


def test_a_plotly_figure_is_summed_up():
    packed = {"dtype": "f8", "bdata": base64.b64encode(struct.pack("<3d", 2, 0.5, 9)).decode()}
    figure = {
        "data": [{"type": "bar", "name": "loss", "x": ["a", "b", "c"], "y": packed}],
        "layout": {"template": {"theme": "x" * 4000}, "title": {"text": "Fit"}},
    }
    outputs = [{"output_type": "display_data", "data": {PLOTLY: figure}}]
    assert content_of(outputs).text.splitlines()[:2] == [
        "Plotly figure: title 'Fit', 1 trace",
        "- bar 'loss'; x: 3 values, first a; y: 3 values from 0.5 to 9",
    ]
    assert "theme" not in content_of(outputs).text and "theme" in content_of(outputs, PLOTLY).text


def test_paging_gives_everything(agent, server, path):
    images = f"for n in range(8): display({{'image/png': '{PIXEL}'}}, raw=True)"
    server.write_notebook(path, f"for n in range(5000): print(n)\n{images}")
    text = agent("exec_all", path=path, **LONG)
    assert "image_offset=6" in text
    pages, offset = [], 0
    while offset is not None:
        head, _, page = agent("read_output", job_id=job_in(text), offset=offset).partition("\n")
        pages += re.findall(r"^\d+$", page, re.M)
        offset = (more := re.search(r"offset=(\d+)", head)) and int(more[1])
    assert pages == list(map(str, range(5000)))
    rest = agent.result("read_output", path=path, index=0, image_offset=6).content
    assert [each.type for each in rest] == ["text", "image", "image"]


@pytest.mark.long
def test_failures_rich_content_and_outputs_of_other_code(agent, server, path):
    rich = "from IPython.display import *\ndisplay(HTML('<b>é</b>'), JSON({'a': 1}), Math('x^2'))"
    captured = "import ipywidgets\nwith ipywidgets.Output(): print('inside'); {}['key']"
    server.write_notebook(path, "1 / 0", *(f"print({n})" for n in range(12)), rich, captured)
    text = agent("exec_all", path=path, allow_errors=True, **LONG)
    for part in ("1 cell failed", "ZeroDivisionError", "<b>é</b>", '{"a": 1}', "x^2", "inside\n"):
        assert part in text
    assert "KeyError" in text and "stale" not in agent("list_cells", path=path)
    assert "stale" in agent("set_cell", path=path, index=1, source="print(n)")
    assert "stale" in agent("read_cell", path=path, index=1)
    assert "NameError" in agent("exec_cell", refused=True, path=path, index=1, **LONG)
    assert "stale" not in agent("list_cells", path=path)
    agent("delete_cell", path=path, index=0)
    agent("exec_all", path=path, parameters={"n": 41}, output="o.ipynb", **LONG)
    assert agent("read_cell", path="o.ipynb", index=1).endswith("\n41")


def test_editing_and_running(agent, server, path):
    agent("insert_cell", path=path, source="x = 1")
    agent("insert_cell", path=path, source="# Title", index=0, cell_type="markdown")
    agent("insert_cell", path=path, source="wrong")
    agent("insert_cell", path=path, source="extra")
    agent("set_cell", path=path, index=2, source="x += 1; print('x is', x)")
    agent("delete_cell", path=path, index=server.read_notebook(path).cells[3].id)
    assert re.fullmatch(
        r".*: 3 cells\n0 \(markdown.*# Title\n1 \(code.*x = 1\n2 \(code.*",
        agent("list_cells", path=path),
    )
    assert "x is 2" in agent("exec_all", path=path, **LONG)
    assert "x is 3" in agent("exec_cell", path=path, index=2, **LONG)
    assert "x is" not in agent("exec_range", path=path, start=0, end=2, **LONG)
    assert agent("run_scratch", path=path, code="x * 10", **LONG).endswith("\n10")
    assert agent("insert_and_exec", path=path, source="x + 41", **LONG).endswith("\n42")
    assert agent("read_cell", path=path, index=2).endswith("an old `x` of cell 1\nx is 3")
    assert text_of(server.read_notebook(path).cells[2].outputs) == "x is 3\n"
    agent("clear_outputs", path=path, index=2)
    assert [len(cell.outputs) for cell in server.read_notebook(path).cells[1:]] == [0, 0, 1]
    agent("clear_outputs", path=path)
    assert not server.read_notebook(path).cells[3].outputs
    assert re.search(rf"python3 +idle .* {path}", agent("status"))
    agent("shutdown_kernel", path=path)
    assert "NameError" in agent("run_scratch", refused=True, path=path, code="x", **LONG)


@pytest.mark.long
def test_variables_are_saved_kept_and_restored(agent, path):
    agent("insert_and_exec", path=path, source="x = 1", **LONG)
    assert "Saved 1 variable" in agent("save_variables", path=path)
    assert "Restored 1 variable" in agent("restart_kernel", path=path, keep_variables=True)
    agent("insert_and_exec", path=path, source="x += 1", **LONG)
    agent("shutdown_kernel", path=path)
    assert "does not cover the cells 1" in agent("restore_variables", path=path)
    assert agent("run_scratch", path=path, code="x", **LONG).endswith("\n1")


def test_results_are_brief(agent, path):
    code = "for n in range(50000): print(n)\n1/0"
    flood = agent("run_scratch", refused=True, path=path, code=code, **LONG)
    assert len(flood) < 7000 and "\x1b" not in flood
    assert re.search(r"(?s)\n0\n1\n.* characters left out .*\n49999\n.*ZeroDivisionError", flood)
    draw = f"display({{'image/png': {PIXEL!r}, 'text/plain': 'a figure'}}, raw=True)"
    image = agent.result("run_scratch", path=path, code=draw, **LONG).content[-1]
    assert (image.type, image.mime_type, image.data) == ("image", "image/png", PIXEL)
    assert "exit code 7" in agent(
        "run_scratch", refused=True, path=path, code="import os; os._exit(7)", **LONG
    )


def test_prompts_interrupts_and_deadlines(agent, path):
    asked = agent("run_scratch", path=path, code="input('a? ') + input('a? ')", **LONG)
    assert "'a?': call answer_input" in asked
    assert "call answer_input" in agent("answer_input", job_id=job_in(asked), value="x", **LONG)
    assert agent("answer_input", path=path, value="y", **LONG).endswith("'xy'")
    agent("run_scratch", path=path, code="print('begun', flush=True)\n" + gate("no"), block_for=0)
    until(lambda: "begun" in agent("exec_status", path=path, whole=True))
    known = "in <module>" if sys.platform == "linux" else "No stack is known"
    assert known in agent("stack", path=path)
    assert " interrupted after" in agent("interrupt", path=path, **LONG)
    assert " timeout after" in agent(
        "run_scratch", refused=True, path=path, code=gate("no"), timeout=0.5, **LONG
    )


def test_a_page_hears_of_an_edit_unless_it_has_unsaved_ones(agent, server, path):
    server.write_notebook(path, "1")
    page = server.events()
    page.open(path, file_hash=server.file_hash(path))
    agent("set_cell", path=path, index=0, source="2")
    assert page.next("edit")["edit"]["source"] == "2"
    page.send("edited", doc="doc", edited=True)
    page.open(path, file_hash=server.file_hash(path))
    assert "unsaved edits" in agent("set_cell", path=path, index=0, source="3", refused=True)
    assert server.read_notebook(path).cells[0].source == "2"


def test_wrong_calls_name_the_cause(agent, server, path, tmp_path):
    server.write_notebook(path, "1")
    for cause, tool, arguments in [
        ("no cell 5", "read_cell", {"path": path, "index": 5}),
        ("absent.ipynb", "list_cells", {"path": "absent.ipynb"}),
        ("not a notebook", "insert_cell", {"path": "a.txt", "source": ""}),
        ("outside", "insert_cell", {"path": str(tmp_path / "a.ipynb"), "source": ""}),
        ("not a duration", "insert_and_exec", {"path": path, "source": "2", "timeout": "soon"}),
        ("block_for", "exec_all", {"path": path, "block_for": -1}),
        ("no job", "exec_status", {"job_id": "nope"}),
        ("job_id or path", "interrupt", {}),
    ]:
        assert cause in agent(tool, refused=True, **arguments)
    assert len(server.read_notebook(path).cells) == 1


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="There this SDK lets nothing outlive it")
def test_an_agent_leaves_and_comes_back_with_no_server_up(alone):
    ticker = (
        "for n in range(1, 21):\n    print(f'batch {n:02d}', flush=True)\n    if n == 4:\n"
        + "".join(f"        {line}\n" for line in gate("go").splitlines())
        + "'finished'"
    )
    with session(alone) as first:
        first("run_scratch", path="a.ipynb", code="kept = 'kept'", **LONG)
        partial = first("insert_and_exec", path="a.ipynb", source=ticker, block_for=2)
        job = job_in(partial)
        assert f"jupyter vigil watch --job {job}" in partial
        assert "batch 04" in partial and "batch 05" not in partial
    with session(alone) as second:
        so_far = second("exec_status", job_id=job)
        assert f"job {job} running" in so_far
        (alone.cwd / "go").touch()
        rest = second("exec_status", job_id=job, **LONG)
        assert re.findall(r"batch (\d\d)", so_far + rest) == [f"{n:02d}" for n in range(1, 21)]
        assert f"job {job} done" in rest and rest.endswith("'finished'")
        assert second("run_scratch", path="a.ipynb", code="kept", **LONG).endswith("'kept'")
    assert len(alone.servers()) == 1
    alone("watch", job).ends()
