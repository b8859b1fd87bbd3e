"""A person steers the queue: pauses it, tries something, reorders it, and mends what waits."""

import pytest
from support.command import Shell
from support.server import Refused
from support.waiting import until

ASK = "ran = ['first']; input()"


class Line:
    """A kernel whose first cell waits at a prompt, with more cells behind it."""

    def __init__(self, server, path, *cells):
        self.server, self.kernel = server, server.kernel(path)
        self.requests = [
            self.kernel.execute(code, f"c{at}", page="page", job="all", cell_index=at)
            for at, code in enumerate([ASK, *cells])
        ]
        self.asking = server.execution(self.requests[0], "input")

    def queued(self, index):
        return self.server.execution(self.requests[index], "queued")

    def post(self, action):
        return self.server.post(f"kernels/{self.kernel.id}/{action}")

    def answer(self):
        self.server.post(f"executions/{self.asking['id']}/input", value="")
        self.server.execution(self.requests[0], "done")

    def move(self, index, direction):
        self.server.post(f"executions/{self.queued(index)['id']}/move", direction=direction)

    def try_next(self, code):
        request = self.kernel.execute(code, "try", page="page", next=True)
        return self.server.states([request])[0], self.kernel.reply(request) and self.kernel.text(
            request
        )


def appends(*names):
    return [f"ran.append({name!r})" for name in names]


def test_a_paused_queue_lets_a_person_look_around_and_then_goes_on_in_their_order(server, path):
    line = Line(server, path, *appends("a", "b", "c"))
    held = line.kernel.send("complete_request", {"code": "ra", "cursor_pos": 2})
    assert line.post("pause")["queue_paused"]
    line.answer()
    assert "ran" in line.kernel.reply(held, "complete_reply")["matches"]
    assert line.try_next("print(ran)") == ("done", "['first']\n")
    # A failed try skips nothing.
    assert line.try_next("1 / 0")[0] == "error"
    silent = line.kernel.execute("", content={"silent": True})
    assert line.kernel.reply(silent)["status"] == "ok"
    late = line.kernel.execute("print(ran)", "late", page="page")
    server.execution(late, "queued")
    for index, direction in [(3, "up"), (3, "up"), (3, "up"), (1, "down")]:
        line.move(index, direction)
    assert sorted([1, 2, 3], key=lambda index: line.queued(index)["place"]) == [3, 2, 1]
    assert not line.post("unpause")["queue_paused"]
    line.kernel.reply(late)
    assert line.kernel.text(late) == "['first', 'c', 'b', 'a']\n"
    with pytest.raises(Refused, match="has ended"):
        server.post(f"executions/{line.asking['id']}/move", direction="up")


def test_a_waiting_cell_that_cannot_compile_says_so_and_can_be_swapped(server, path):
    line = Line(server, path, "%time x = 1\nawait y", "x = 1\nran.append('b'", *appends("c"))
    error = until(lambda: line.queued(2)["syntax_error"])
    assert error == {"line": 2, "message": "'(' was never closed"}
    assert line.queued(1)["syntax_error"] is None

    shell = Shell(server.env, server.root)
    try:
        watch = shell("watch", line.asking["job_id"])
        watch.prints("[3/4] syntax error in line 2: '(' was never closed")
        shell("pause", path).ends()
        watch.prints("queue is paused")
        assert "queue paused" in shell("status").ends().out
        shell("unpause", path).ends()
    finally:
        shell.close()

    for index, code in [(1, "pass"), (2, "ran.append('b')")]:
        line.kernel.execute(code, f"other{index}", page="page", replaces=line.requests[index])
        server.execution(line.requests[index], "skipped")
    line.answer()
    assert line.kernel.run("print(ran)") == "['first', 'b', 'c']\n"


def test_a_moved_cell_is_its_jobs_current_one_and_its_failure_can_be_resumed(server, path):
    cells = ["ran.append('a')", "input(); mended"]
    server.write_notebook(path, ASK, *cells)
    line = Line(server, path, *cells)
    line.move(2, "up")
    line.answer()
    moved = server.execution(line.requests[2], "input")
    assert server.get(f"jobs/{moved['job_id']}")["state"] == "input"
    server.post(f"executions/{moved['id']}/input", value="")
    skipped = server.execution(line.requests[1], "skipped")
    assert (skipped["skipped_by"], skipped["skipped_by_cell"]) == (moved["id"], "c2")
    resumed = server.post("jobs", path=path, resume=True)
    assert [each["cell_index"] for each in resumed["executions"]] == [1, 2]


def test_a_restart_ends_a_pause(server, path):
    line = Line(server, path)
    line.post("pause")
    server.request("POST", f"api/kernels/{line.kernel.id}/restart", {})
    assert not server.get(f"kernels/{line.kernel.id}")["queue_paused"]
    assert server.finished(server.post("jobs", path=path, code="1"))["state"] == "done"


@pytest.mark.long
def test_a_pause_and_the_order_outlast_a_crash_of_the_server(start_server):
    server = start_server()
    line = Line(server, "a.ipynb", *appends("a", "b"))
    line.post("pause")
    line.move(2, "up")
    line.answer()
    server.crash()
    server = start_server()
    assert server.get(f"kernels/{line.kernel.id}")["queue_paused"]
    kernel = server.connect(line.kernel.id)
    looked = kernel.execute("print(ran)", "try", page="page", next=True)
    kernel.printed(looked, "['first']")
    server.post(f"kernels/{line.kernel.id}/unpause")
    assert kernel.run("print(ran)") == "['first', 'b', 'a']\n"
