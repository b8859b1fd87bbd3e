"""A server with Vigil beside one without: clients hear the same, but for the listed differences.

`VIGIL_SEEDS=50` plays that many sequences in place of one.
"""

import os
import re
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest
from pathlib import Path

import pytest
from support.sequences import SETUP, Player, sequence
from support.server import Server
from support.waiting import until
from support.widgets import ask_for_states

ROUNDS = 33
NO_VIGIL = "--ServerApp.jpserver_extensions=jupyterlab_vigil=False"
LIMITS = ("--ZMQChannelsWebsocketConnection.iopub_msg_rate_limit=50",)


def side_by_side(work, pair):
    with ThreadPoolExecutor() as pool:
        return list(pool.map(work, pair))


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """Stock, then Vigil."""
    homes = [tmp_path_factory.mktemp(name) for name in ("stock", "vigil")]
    options = [(homes[0], NO_VIGIL), (homes[1], "--Vigil.max_queue_length=20")]
    pair = side_by_side(lambda each: Server(*each, *LIMITS), options)
    yield pair
    notices = pair[1].get("status")["notices"]
    side_by_side(Server.stop, pair)
    assert notices == []


@pytest.mark.parametrize("seed", range(int(os.environ.get("VIGIL_SEEDS", "1"))))
def test_clients_hear_the_same(servers, seed):
    players = side_by_side(Player, servers)
    try:
        for this in sequence(seed, ROUNDS):
            stock, vigil = side_by_side(lambda player, this=this: player.play(this), players)
            for who in (0, 1):
                assert vigil[who].keys() == stock[who].keys(), this
                for lane in stock[who]:
                    for heard, expected in zip_longest(vigil[who][lane], stock[who][lane]):
                        assert heard == expected, f"Client {who}, {lane}, in\n{this}"
    finally:
        for player in players:
            player.server.close_clients()
            player.server.request("DELETE", f"api/kernels/{player.clients[0].id}")


class Scene:
    """A client of a kernel that the tests below share."""

    def __init__(self, server, kernel_id):
        self.server, self.client = server, server.connect(kernel_id)
        self.client.run(SETUP)
        self._gate = f"catch-{uuid.uuid4().hex}"

    def connect(self, **options):
        return self.server.connect(self.client.id, **options)

    def hold(self, before="", after="", **vigil):
        """Starts a cell that swallows an interrupt."""
        request = self.client.execute(f"{before}\nhold({self._gate!r})\n{after}", **vigil)
        self.client.printed(request, "held")
        return request

    def release(self):
        (self.server.root / self._gate).touch()

    def arrive(self):
        """Returns once all that the client has sent waits, in the kernel or in the server."""
        made = self.client.send("create_subshell_request", {}, "control")
        subshell = self.client.reply(made, "create_subshell_reply")["subshell_id"]
        self.settle(subshell_id=subshell)

    def settle(self, client=None, **header):
        client = client or self.client
        client.reply(client.send("kernel_info_request", {}, **header), "kernel_info_reply")

    def interrupt(self):
        self.server.request("POST", f"api/kernels/{self.client.id}/interrupt", {})

    def statuses(self, *requests):
        """Of their replies, once the kernel is past them."""
        self.settle()
        replies = (self.client.received(each, "execute_reply") for each in requests)
        return [each[0]["status"] if each else None for each in replies]


#: By the first column in docs/reference/differences.md: a scene, and what it shows on each side.
DIFFERENCES = {}


def differs(name, stock, vigil):
    return lambda play: DIFFERENCES.update({name: (play, [stock, vigil])})


@differs("The kernel dies or is restarted", [None, None], ["error", "aborted"])
def _(scene):
    requests = scene.hold(after="os._exit(1)"), scene.client.execute("2")
    scene.arrive()
    scene.release()
    scene.client.wait(lambda each: each["content"].get("execution_state") == "restarting")
    scene.settle(scene.connect())
    replies = [scene.client.received(each, "execute_reply") for each in requests]
    return [each[0]["status"] if each else None for each in replies]


@differs("A cell's reply or `idle` is lost", [None], ["ok"])
def _(scene):
    request = scene.client.execute(
        "session = get_ipython().kernel.session\n"
        "def lose(stream, kind, *args, send=session.send, **options):\n"
        "    if kind != 'execute_reply': return send(stream, kind, *args, **options)\n"
        "    del session.send\n"
        "    return session.msg(kind, args[0])\n"
        "session.send = lose"
    )
    scene.client.run("1")
    return scene.statuses(request)


@differs("A deadline passes, or a job of Vigil's is interrupted", ["ok", "ok"], ["ok", "aborted"])
def _(scene):
    requests = scene.hold(job="job"), scene.client.execute("2", job="job")
    scene.arrive()
    scene.interrupt()
    return scene.statuses(*requests)


@differs("An interrupt comes between two cells", ["ok", "ok"], ["ok", "aborted"])
def _(scene):
    # Outside a request, the kernel ignores the signal. Here it does so in the next cell too,
    # which Vigil signals only if it is slow.
    scene.client.run(
        "k = get_ipython().kernel; k.pre_handler_hook = lambda: delattr(k, 'pre_handler_hook')\n"
        "def gap():\n"
        "    open('gap', 'w').close()\n"
        "    while os.path.exists('gap'): time.sleep(0.01)\n"
        "k.io_loop.add_callback(gap)"
    )
    until((scene.server.root / "gap").exists)
    requests = scene.client.execute("1"), scene.client.execute("2")
    asked = scene.client.send("list_subshell_request", {}, "control")
    scene.client.reply(asked, "list_subshell_reply")
    scene.interrupt()
    (scene.server.root / "gap").unlink()
    return scene.statuses(*requests)


@differs("A kernel would run on after an error", ["error", "ok"], ["error", "aborted"])
def _(scene):
    runs_on = "k = get_ipython().kernel; k._abort_queues = lambda *_: delattr(k, '_abort_queues')"
    requests = scene.hold(runs_on, "1/0"), scene.client.execute("2")
    scene.arrive()
    scene.release()
    return scene.statuses(*requests)


@differs("Another client's cells wait", True, False)
def _(scene):
    other, name = scene.connect(), f"name_{uuid.uuid4().hex}"
    scene.hold()
    scene.client.execute(f"{name} = 1")
    scene.arrive()
    asked = other.send("inspect_request", {"code": name, "cursor_pos": 1, "detail_level": 0})
    other.reply(other.send("list_subshell_request", {}, "control"), "list_subshell_reply")
    scene.release()
    return other.reply(asked, "inspect_reply")["found"]


@differs("The running cell may be waiting for a comm message", "cell comm\n", "comm cell\n")
def _(scene):
    scene.client.run(
        "order = []; button = comm.create_comm(target_name='button', comm_id='b')\n"
        "button.on_msg(lambda message: order.append('comm'))"
    )
    scene.hold(before="async def later(): await anything")
    scene.client.execute("order.append('cell')")
    scene.client.send("comm_msg", {"comm_id": "b", "data": {}})
    scene.arrive()
    scene.release()
    return scene.client.run("print(*order)")


@differs("Too many cells wait", "ok", "error")
def _(scene):
    scene.hold()
    requests = [scene.client.execute("") for _ in range(21)]
    scene.arrive()
    scene.release()
    return scene.statuses(requests[-1])[0]


@differs("A cell floods", (False, False), (True, True))
def _(scene):
    request = scene.client.execute("for n in range(1000): print(n, flush=True)\n1/0")
    scene.client.answer_to(request, "execute_reply")
    scene.settle()
    has_every_line = scene.client.text(request).split() == list(map(str, range(1000)))
    return has_every_line, bool(scene.client.received(request, "error"))


@differs("A widget manager asks a busy kernel for its widgets", False, True)
def _(scene):
    request = scene.hold(before="import ipywidgets; slider = ipywidgets.IntSlider()")
    asked = ask_for_states(scene.client)
    scene.arrive()
    is_answered = bool(scene.client.received(asked, "comm_msg"))
    scene.release()
    scene.client.reply(request)
    return is_answered


@differs("A client reconnects", False, True)
def _(scene):
    onlooker = scene.connect()
    request = scene.hold(after="print('missed')")
    scene.client.close()
    scene.release()
    onlooker.reply(request, "status")
    again = scene.connect(session=scene.client.session)
    scene.settle(again)
    return "missed" in again.text(request)


@differs("A client connects while a cell runs", [], ["busy"])
def _(scene):
    scene.hold()
    route = f"api/kernels/{scene.client.id}"
    until(lambda: scene.server.request("GET", route)["execution_state"] == "busy")
    late = scene.connect()
    late.answer_to(late.send("list_subshell_request", {}, "control"), "list_subshell_reply")
    scene.release()
    unasked = [each["content"] for each in late.messages if not each["parent_header"]]
    return [each["execution_state"] for each in unasked if "execution_state" in each]


@differs("A thread prints after a page has loaded", "kernel_info_request", "execute_request")
def _(scene):
    scene.client.reply(
        scene.client.execute(
            "import threading\n"
            "def late():\n"
            "    while not os.path.exists('print'): time.sleep(0.01)\n"
            "    print('late', flush=True)\n"
            "threading.Thread(target=late).start()",
            page="page",
        )
    )
    scene.settle()
    (scene.server.root / "print").touch()
    late = scene.client.wait(lambda each: "late" in each["content"].get("text", ""))
    return late["parent_header"]["msg_type"]


@differs("A client sends a malformed message", False, True)
def _(scene):
    other = scene.connect(v1=False)
    other.socket.send("[")
    try:
        scene.settle(other)
    except (AssertionError, OSError):
        until(lambda: other.closed)
    return not other.closed


@pytest.fixture(scope="module")
def kernels(servers):
    return side_by_side(lambda server: (server, server.kernel().id), servers)


@pytest.mark.parametrize("name", DIFFERENCES)
def test_a_listed_difference(kernels, name):
    play, expected = DIFFERENCES[name]
    try:
        assert side_by_side(lambda each: play(Scene(*each)), kernels) == expected
    finally:
        for server, _ in kernels:
            server.close_clients()


def test_a_new_client_of_an_idle_kernel_hears_so(kernels):
    server, kernel_id = kernels[1]
    server.connect(kernel_id).wait(lambda each: each["content"].get("execution_state") == "idle")


def test_the_docs_list_exactly_these():
    text = (Path(__file__).parent.parent / "docs/reference/differences.md").read_text()
    section = text.partition("## Clients")[2].partition("\n## ")[0]
    assert re.findall(r"^\| (.+?) +\|", section, re.MULTILINE)[2:] == list(DIFFERENCES)
