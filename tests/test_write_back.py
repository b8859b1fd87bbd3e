"""Outputs reach the file when no page will save them."""

import asyncio
import json
import os
import shutil
import subprocess
import time

import nbformat
import pytest
from jupyter_server.services.contents.filemanager import AsyncFileContentsManager
from support.server import REFUSE_SAVES, text_of
from support.waiting import until

from jupyterlab_vigil.core.outputs.changes import replay
from jupyterlab_vigil.server.compat.contents_lock import ContentsLock

ASKS = "print('before', flush=True); input('?'); print('after'); 'finished'"
HTML = "from IPython.display import HTML; HTML('<b>mine</b>')"
ONE = {"nth": 0, "of": 1}


def cell(server, path, index=0):
    return server.read_notebook(path).cells[index]


def answer(server, request):
    server.post(f"executions/{server.execution(request, 'input')['id']}/input", value="!")
    return server.execution(request)


def settle(server, execution):
    """Whatever the server was going to write is written."""
    return server.get(f"jobs/{execution['job_id']}?written=1")


@pytest.fixture
def page(server, path):
    """A page's two sockets, on a notebook that it has open."""
    server.write_notebook(path, ASKS, "2")
    events, kernel = server.events(), server.kernel(path)
    events.open(path, file_hash=server.file_hash(path))
    events.run = lambda code=ASKS, cell_id="c0": kernel.execute(
        code, cell_id, page="page", twin=ONE
    )
    return events


def test_a_page_saves_for_itself_until_it_goes(server, path, page):
    execution = answer(server, page.run())
    settle(server, execution)
    assert cell(server, path).outputs == []

    page.close()
    until(lambda: cell(server, path).outputs)
    assert text_of(cell(server, path).outputs) == "before\n? !\nafter\n"
    assert cell(server, path).outputs[-1]["data"] == {"text/plain": "'finished'"}
    assert cell(server, path).execution_count == 1
    nbformat.validate(server.read_notebook(path))


def test_a_later_save_keeps_its_results_though_a_job_writes_in_between(server, path, page):
    execution = answer(server, page.run())
    theirs = server.read_notebook(path)
    output = nbformat.v4.new_output("stream", text="theirs")
    theirs.cells[0].update(execution_count=7, outputs=[output])
    # A file's time is coarser than the server's clock.
    saved_at = time.time()
    nbformat.write(theirs, server.root / path)
    os.utime(server.root / path, (saved_at, saved_at))
    settle(server, server.finished(server.post("jobs", path=path, cells=[1]))["executions"][0])
    assert cell(server, path, 1).outputs

    late = server.execution(page.run("2", "c1"))
    page.close()
    until(lambda: cell(server, path, 1).execution_count == late["execution_count"])
    assert text_of(cell(server, path).outputs) == "theirs"
    assert text_of(server.outputs(execution)).startswith("before")


def test_a_later_save_of_half_the_output_still_gets_the_rest(start_server, path):
    server = start_server(config=REFUSE_SAVES)
    file = server.write_notebook(path, ASKS)
    job = server.post("jobs", path=path)
    until(lambda: cell(server, path).outputs)
    (server.root / "refuse").touch()
    answer(server, job["executions"][0]["id"])
    until(lambda: server.get(f"jobs/{job['id']}")["notice"])
    saved_at = time.time()
    file.write_text(file.read_text() + "\n")
    os.utime(file, (saved_at, saved_at))
    (server.root / "refuse").unlink()
    until(lambda: text_of(cell(server, path).outputs) == "before\n? !\nafter\n")


@pytest.mark.parametrize("how", ["saved", "discarded", "cleared"])
def test_what_the_user_is_done_with_stays_gone(server, path, page, how):
    page.run("print('before the cell was edited')")
    execution = answer(server, page.run())
    if how == "saved":
        page.send("saved", doc="doc", revisions={execution["id"]: execution["revision"]})
    elif how == "cleared":
        page.send("clear", id=execution["id"])
    page.send("close", doc="doc", discard=how == "discarded")

    assert not any(each["restore"] for each in page.open(path, page="next")["executions"])
    settle(server, execution)
    assert cell(server, path).outputs == []
    assert text_of(server.outputs(execution)).startswith("before")


def test_output_cleared_mid_run_stays_gone_and_the_rest_returns(server, path, page):
    request = page.run()
    page.send("clear", id=server.execution(request, "input")["id"])
    page.open(path)
    page.close()
    settle(server, answer(server, request))
    assert text_of(cell(server, path).outputs) == "? !\nafter\n"


def test_a_silent_page_loses_its_lease_and_adopts_the_file_on_waking(start_server):
    server = start_server("--Vigil.lease_timeout=1")
    server.write_notebook("a.ipynb", "1")
    known, page = server.file_hash("a.ipynb"), server.events()
    page.open("a.ipynb", file_hash=known)
    page.answers_pings = False
    server.kernel("a.ipynb").execute("1", "c0", page="page")
    until(lambda: cell(server, "a.ipynb").outputs)

    opened = server.events().open("a.ipynb", file_hash=known)
    assert opened["adopt"] == server.file_hash("a.ipynb") != known
    assert [each["restore"] for each in opened["executions"]] == [True]


def test_outside_edits_survive_and_are_not_adopted(server, path, page):
    known, request = server.file_hash(path), page.run()
    server.execution(request, "input")
    page.close()
    until(lambda: cell(server, path).outputs)
    notebook = server.read_notebook(path)
    notebook.cells = [nbformat.v4.new_markdown_cell("new"), *notebook.cells[::-1]]
    nbformat.write(notebook, server.root / path)
    settle(server, answer(server, request))

    cells = server.read_notebook(path).cells
    assert [each.source for each in cells] == ["new", "2", ASKS]
    assert text_of(cells[2].outputs).endswith("after\n")
    assert server.events().open(path, file_hash=known)["adopt"] is None


@pytest.mark.long
def test_a_long_cell_is_written_now_and_then_not_per_message(server, path):
    server.write_notebook(path, "import time\nwhile True: print('x', flush=True); time.sleep(0.01)")
    page = server.events()
    page.open(path)
    job = server.post("jobs", path=path)
    until(lambda: len(text_of(cell(server, path).outputs)) > 100)
    assert server.get(f"jobs/{job['id']}")["state"] == "running"
    assert len(page.of_type("written")) <= 3


def test_it_follows_a_renamed_folder(server, path):
    folder = path.removesuffix(".ipynb")
    server.write_notebook(f"{folder}/a.ipynb", ASKS)
    job = server.post("jobs", path=f"{folder}/a.ipynb")
    request = server.execution(job["executions"][0]["id"], "input")["id"]
    server.request("PATCH", f"api/contents/{folder}", {"path": f"{folder}2"})
    answer(server, request)

    moved = f"{folder}2/a.ipynb"
    assert server.finished(job)["path"] == moved
    assert text_of(cell(server, moved).outputs).endswith("after\n")
    assert not (server.root / folder).exists()
    assert server.post("jobs", path=moved, code="1")["kernel_id"] == job["kernel_id"]


def test_twins_without_ids_keep_their_format(server, path):
    server.write_notebook(path, "print(1)", "print(1)", minor=4)
    request = server.kernel(path).execute(
        "print(1)", "made-up", page="gone", twin={"nth": 1, "of": 2}
    )
    settle(server, server.execution(request))

    notebook = json.loads((server.root / path).read_text())
    assert [len(each["outputs"]) for each in notebook["cells"]] == [0, 1]
    assert notebook["nbformat_minor"] == 4
    assert not any("id" in each for each in notebook["cells"])


def test_output_of_a_cell_that_is_not_in_the_file_stays_with_the_job(server, path, page):
    before = (server.root / path).read_bytes()
    execution = server.execution(page.run("print('homeless')", "unsaved"))
    page.send("close", doc="doc", discard=False)
    assert page.open(path)["executions"][0]["restore"]
    settle(server, execution)
    assert (server.root / path).read_bytes() == before
    assert text_of(server.outputs(execution)) == "homeless\n"


def test_a_save_that_gives_up_a_stranded_output_still_counts_for_the_rest(server, path, page):
    stranded = server.execution(page.run("print('homeless')", "unsaved"))
    page.send("close", doc="doc", discard=False)
    settle(server, stranded)
    page.open(path)
    later = server.execution(page.run("2", "c1"))
    revisions = {later["id"]: later["revision"]}
    page.send("saved", doc="doc", homes={stranded["id"]: None}, revisions=revisions)
    page.send("close", doc="doc", discard=False)
    assert [(each["id"], each["restore"]) for each in page.open(path)["executions"]] == [
        (later["id"], False)
    ]
    assert server.get("status")["notices"] == []


def test_an_offer_outlives_later_saves_and_a_restart_but_not_its_job(start_server, path):
    server = start_server()
    server.write_notebook(path, "1")
    execution = server.execution(server.kernel(path).execute("print(2)", "new", page="gone"))
    assert "no cell with the code" in settle(server, execution)["notice"]
    server.stop()
    later = time.time() + 60
    os.utime(server.write_notebook(path, "3"), (later, later))

    server = start_server()
    page = server.events()
    assert [(each["code"], each["stranded"]) for each in page.open(path)["executions"]] == [
        ("print(2)", True)
    ]
    server.api("DELETE", f"jobs/{execution['job_id']}")
    assert page.open(path)["executions"] == []


SLOW_READ = """
import asyncio, os
from jupyterlab_vigil.server.notebooks.files import NotebookFiles

async def read(self, *args, read=NotebookFiles.read_with_retries):
    loaded = await read(self, *args)
    open("has-read", "w").close()
    while not os.path.exists("go"):
        await asyncio.sleep(0.01)
    return loaded

NotebookFiles.read_with_retries = read
"""


def test_a_save_during_a_write_still_gives_an_output_its_cell(start_server, path):
    server = start_server(config=SLOW_READ)
    server.write_notebook(path, "old")
    page = server.events()
    page.open(path, page="other")
    server.execution(server.kernel(path).execute("print(1)", "c0", page="gone", twin=ONE))
    until((server.root / "has-read").exists)
    server.write_notebook(path, "print(1)")
    page.send("saved", doc="doc", hash=server.file_hash(path))
    page.send("follow", id=server.get("status")["jobs"][0]["executions"][0]["id"])
    page.next("outputs")
    (server.root / "go").touch()
    until(lambda: text_of(cell(server, path).outputs) == "1\n")


def test_any_websocket_client_gets_write_back_once_it_leaves(server, path):
    server.write_notebook(path, "1")
    kernel = server.kernel(path)
    settle(server, server.execution(kernel.execute("1", "c0")))
    assert cell(server, path).outputs == []
    kernel.close()
    until(lambda: cell(server, path).outputs)


@pytest.mark.parametrize(
    ("foreign", "trusted"),
    [
        (None, True),
        (nbformat.v4.new_output("stream", text="theirs"), False),
        (nbformat.v4.new_output("display_data", {"text/html": "<script></script>"}), False),
    ],
    ids=["empty", "text", "html"],
)
def test_other_cells_never_become_trusted(server, path, foreign, trusted):
    file = server.write_notebook(path, HTML, "2")
    notebook = server.read_notebook(path)
    notebook.cells[1].outputs = [foreign] if foreign else []
    nbformat.write(notebook, file)

    def is_trusted():
        cells = server.request("GET", f"api/contents/{path}")["content"]["cells"]
        return cells[1]["metadata"]["trusted"]

    server.finished(server.post("jobs", path=path, cells=[0]))
    assert is_trusted() == trusted
    # Once every output is the user's own, the notebook is.
    server.finished(server.post("jobs", path=path, cells=[1]))
    assert is_trusted()
    assert "trusted" not in file.read_text()


def test_a_deleted_file_is_not_brought_back(server, path):
    file = server.write_notebook(path, ASKS)
    job = server.post("jobs", path=path)
    request = server.execution(job["executions"][0]["id"], "input")["id"]
    server.get(f"jobs/{job['id']}?written=1")
    file.unlink()
    assert answer(server, request)["state"] == "done"
    assert "no longer exists" in server.finished(job)["notice"]
    assert f"Outputs could not be saved to {path}" in server.log
    assert not file.exists()


@pytest.mark.parametrize("reason", ["disk full", "read-only"])
def test_a_file_that_cannot_be_written_stays_whole(server, path, small_disk_at, reason):
    small_disk = small_disk_at(server.root / path.removesuffix(".ipynb"), "1m")
    path = f"{small_disk.name}/a.ipynb"
    file = server.write_notebook(path, "print('x' * 50_000)")
    before, filler = file.read_bytes(), small_disk / "filler"

    def block(blocked):
        if reason == "read-only":
            option = "remount,ro" if blocked else "remount,rw"
            subprocess.run(["mount", "-o", option, small_disk], check=True)
        else:
            filler.write_bytes(b"")
            filler.write_bytes(
                os.urandom(shutil.disk_usage(small_disk).free - 8192 if blocked else 0)
            )

    block(True)
    job = server.finished(server.post("jobs", path=path))
    assert job["state"] == "done"
    assert reason in job["notice"]
    assert file.read_bytes() == before

    block(False)
    until(lambda: server.get(f"jobs/{job['id']}")["notice"] is None)
    assert len(text_of(cell(server, path).outputs)) == 50_001


@pytest.mark.long
def test_a_follower_gets_what_the_cell_shows_and_then_the_rest(server, path):
    redraws = "for n in range(2000): print(f'\\r{n}', end='', flush=True)\ninput(); print('end')"
    server.write_notebook(path, redraws)
    job = server.post("jobs", path=path)
    execution = server.execution(job["executions"][0]["id"], "input")
    until(lambda: text_of(server.outputs(execution)) == "1999")
    page = server.events()
    assert page.open(path)["executions"][0]["prompt"]["text"] == ""
    page.send("follow", id=execution["id"])
    first = page.next("outputs")
    assert first["reset"]
    assert [change["output"]["text"] for change in first["changes"]] == ["1999"]

    answer(server, execution["id"])
    page.next("execution", lambda event: event["execution"]["state"] == "done")
    changes = [change for each in page.of_type("outputs") for change in each["changes"]]
    assert replay(changes) == server.outputs(execution)


def test_opening_the_file_while_it_is_written_harms_nothing(server, path):
    # Jupyter takes a file that it finds half written for broken, and restores the old one.
    server.write_notebook(path, *(f"print('{n} ' * 20_000)" for n in range(8)))
    for index in range(8):
        job = server.post("jobs", path=path, cells=[index])

        def is_written(index=index):
            return server.request("GET", f"api/contents/{path}")["content"]["cells"][index][
                "outputs"
            ]

        while not is_written():
            assert not list(server.root.glob("*.invalid"))
        assert server.finished(job)["notice"] is None
    assert all(each.outputs for each in server.read_notebook(path).cells)
    assert not list(server.root.glob("*.invalid"))


def test_a_folder_is_listed_without_waiting_for_its_notebooks(tmp_path):
    # A listing that waited out a rename would miss the file, and fail as a whole.
    async def list_during_a_write():
        contents = AsyncFileContentsManager(root_dir=str(tmp_path))
        lock, writing = ContentsLock(contents), asyncio.Event()

        async def write():
            async with lock.hold("a.ipynb"):
                writing.set()
                await asyncio.Future()

        writer = asyncio.create_task(write())
        await writing.wait()
        reading = asyncio.create_task(contents.get("a.ipynb"))
        listing = await asyncio.wait_for(contents.get(""), 20)
        assert [each["name"] for each in listing["content"]] == ["a.ipynb"]
        assert not reading.done()
        writer.cancel()
        assert (await reading)["content"]["cells"] == []

    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "a.ipynb")
    asyncio.run(list_during_a_write())


SLOW_WRITE = """
import asyncio, time
from jupyterlab_vigil.server.notebooks.files import NotebookFiles

stock_write = NotebookFiles.write

async def write(*args, **kwargs):
    began = time.monotonic()
    await asyncio.sleep(0.3)
    result = await stock_write(*args, **kwargs)
    with open("writes", "a") as log:
        print(began, time.monotonic(), file=log)
    return result

NotebookFiles.write = write
"""


@pytest.mark.long
def test_cells_that_end_during_a_slow_write_bring_no_other_at_once(start_server, path):
    server = start_server(config=SLOW_WRITE)
    code = "import time; time.sleep(0.05); print(1)"
    server.write_notebook(path, *[code] * 30)
    kernel = server.kernel(path)
    for n in range(30):
        kernel.execute(code, f"c{n}", page="gone", job="one", twin={"nth": n, "of": 30})
    until(lambda: cell(server, path, 29).outputs)
    log = server.root / "writes"
    until(lambda: len(log.read_text().splitlines()) > 1)
    first, second = (map(float, line.split()) for line in log.read_text().splitlines()[:2])
    assert min(second) - max(first) > 1
