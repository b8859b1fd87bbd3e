"""Seeded sequences of two clients' messages, and what each client hears of them.

A round is a cell that holds the kernel, a burst of messages behind it, and a way to let it go.
All of a burst has arrived before the kernel goes on, so timing has no part in the result.
"""

import random
from dataclasses import dataclass, field
from itertools import count

from .waiting import until

SETUP = """
import comm, os, time
from IPython.display import clear_output, display, update_display
# Jedi takes seconds to start, after each restart.
get_ipython().Completer.use_jedi = False
log = {0: [], 1: []}

def hold(file):
    try:
        print("held", flush=True)
        while not os.path.exists(file): time.sleep(0.005)
    except KeyboardInterrupt:
        if "catch" not in file: raise

def register(who, name):
    def opened(channel, message):
        def heard(message):
            log[who].append(message["content"]["data"])
            channel.send({"log": log[who][-3:]}, buffers=message["buffers"])
        channel.on_msg(heard)
        channel.on_close(lambda message: print("closed", log[who][-1:]))
        heard(message)
    comm.get_comm_manager().register_target(name, opened)
"""

#: Each client has names of its own: a message need not wait for another client's cells.
CELLS = (
    "log[{who}].append({n}); print(log[{who}][-3:])",
    "name_{who}_{k} = {n}",
    "name_{who}_{k}",
    "register({who}, 'target_{who}_{k}')",
    "register({who}, 'target_{who}_{k}')",
    "import sys; print('out', flush=True); print('err', file=sys.stderr)",
    "display({n}, display_id='d'); update_display('new', display_id='d'); clear_output(wait=True)",
    "print(input('{n}?'))",
    "comm.create_comm(target_name='page', comm_id='k{n}', buffers=[b'\\xff']).close()",
    "1/0",
    "%nosuchmagic",
    "len?",
    "",
)
FLAGS = ("silent", "store_history", "stop_on_error", "allow_stdin")
ENDINGS = ("release",) * 5 + ("interrupt",) * 3 + ("interrupt_request",) * 2 + ("restart",)


@dataclass
class Step:
    who: int
    id: object
    type: str
    content: dict
    channel: str = "shell"
    buffers: tuple = ()
    in_subshell: bool = False


@dataclass
class Round:
    holder: Step
    gate: str
    ending: str
    burst: list = field(default_factory=list)

    def __str__(self):
        return "\n".join(map(str, (self.holder, *self.burst, self.ending)))


def sequence(seed, rounds):
    """Each ending comes once in as many rounds as there are endings."""
    rng, numbers = random.Random(seed), count()
    comms = {0: [], 1: []}

    def execute(who, msg_id, code):
        flags = {flag: rng.random() < 0.5 for flag in FLAGS if rng.random() < 0.4}
        content = {"code": code, "silent": False, "allow_stdin": True, **flags}
        if rng.random() < 0.2:
            content["user_expressions"] = {"good": "1 + 1", "bad": "nothing"}
        return Step(who, msg_id, "execute_request", content)

    def step(who, msg_id):
        n, k = next(numbers), rng.randrange(3)
        name, kind = f"name_{who}_{k}", rng.randrange(20)
        if kind < 9:
            return execute(who, msg_id, rng.choice(CELLS).format(who=who, n=n, k=k))
        if kind < 11 or (kind < 15 and not comms[who]):
            comms[who].append(f"c{n}")
            content = {"comm_id": f"c{n}", "target_name": f"target_{who}_{k}", "data": {"n": n}}
            return Step(who, msg_id, "comm_open", content)
        if kind < 15:
            content = {"comm_id": rng.choice(comms[who][-2:]), "data": {"n": n}}
            if kind == 14:
                return Step(who, msg_id, "comm_close", content)
            return Step(who, msg_id, "comm_msg", content, buffers=(b"\0\xff",) * rng.randrange(2))
        if kind < 17:
            asked = {"code": name, "cursor_pos": len(name), "detail_level": 0}
            return Step(who, msg_id, rng.choice(["inspect_request", "complete_request"]), asked)
        if kind == 17:
            asked = {"code": "if x:", "target_name": f"target_{who}_{k}"}
            kinds = ["is_complete_request", "comm_info_request", "kernel_info_request"]
            return Step(who, msg_id, rng.choice(kinds), asked)
        if kind == 18:
            return Step(who, msg_id, "list_subshell_request", {}, "control")
        aside = {"code": "", "silent": True, "user_expressions": {"n": f"{n} + 1"}}
        return Step(who, msg_id, "execute_request", aside, in_subshell=True)

    endings = []
    for _ in range(rounds):
        endings = endings or rng.sample(ENDINGS, len(ENDINGS))
        gate = f"gate-{seed}-{next(numbers)}-{rng.choice(['catch', 'raise', 'raise'])}"
        holder = execute(rng.randrange(2), gate, f"hold({gate!r})")
        this = Round(holder, gate, endings.pop())
        for _ in range(rng.randrange(3, 14)):
            who, n = rng.randrange(2), next(numbers)
            last = this.burst[-1] if this.burst else holder
            taken = {each.id for each in (holder, *this.burst) if each.who == who}
            reuses = last.id not in taken and rng.random() < 0.3
            this.burst.append(step(who, last.id if reuses else rng.choice([n, f"m{n}", f"m{n}"])))
        yield this


class Player:
    """Plays rounds to a new kernel, with one client on each websocket protocol."""

    def __init__(self, server):
        self.server = server
        first = server.kernel()
        self.clients = [first, server.connect(first.id, v1=False)]
        self._prepare()

    def play(self, this):
        """Returns, for each client, what it heard in the round."""
        starts = [len(client.messages) for client in self.clients]
        self._send(this.holder)
        self.clients[this.holder.who].printed(this.holder.id, "held")
        for step, following in zip(this.burst, [*this.burst[1:], None], strict=True):
            start = len(self.clients[step.who].messages)
            self._send(step)
            if step.channel == "control" or step.in_subshell:
                self._wait_for_reply(step, start)
            if following is None or following.who != step.who:
                self._fence(self.clients[step.who], subshell_id=self._subshell)
        self._end(this)
        for _ in range(2):
            for client in self.clients:
                self._fence(client)
        heard = [
            self._digest(client.messages[start:], this)
            for client, start in zip(self.clients, starts, strict=True)
        ]
        if this.ending == "restart":
            self._prepare()
        return heard

    def _prepare(self):
        self._answered = set()
        for client in self.clients:
            self._greet(client)
        first = self.clients[0]
        first.run(SETUP)
        asked = first.send("create_subshell_request", {}, "control")
        self._subshell = first.reply(asked, "create_subshell_reply")["subshell_id"]
        for client in self.clients:
            self._fence(client)

    def _greet(self, client):
        """Stock's IOPub subscription takes effect some time after a start."""

        def is_heard():
            asked = client.send("kernel_info_request", {}, fence=True)
            client.answer_to(asked, "kernel_info_reply")
            return client.received(asked, "status")

        until(is_heard, "IOPub")

    def _send(self, step):
        header = {"subshell_id": self._subshell} if step.in_subshell else {}
        self.clients[step.who].send(
            step.type, step.content, step.channel, buffers=step.buffers, msg_id=step.id, **header
        )

    def _wait_for_reply(self, step, start):
        client = self.clients[step.who]

        def answers(message):
            parent = message["parent_header"]
            return (parent.get("msg_id"), parent.get("session")) == (step.id, client.session)

        client.wait(lambda each: answers(each) and each["channel"] == step.channel, start=start)
        client.wait(lambda each: answers(each) and _status(each) == "idle", start=start)

    def _fence(self, client, **header):
        """Waits for a request's reply and `idle`, and answers prompts meanwhile."""
        start = len(client.messages)
        asked = client.send("kernel_info_request", {}, fence=True, **header)

        def passed():
            self._answer_prompts()
            mine = [m for m in client.messages[start:] if m["parent_header"].get("msg_id") == asked]
            return any(m["channel"] == "shell" for m in mine) and "idle" in map(_status, mine)

        until(passed, "a fence")

    def _answer_prompts(self):
        for client in self.clients:
            for prompt in [each for each in client.messages[-200:] if each["channel"] == "stdin"]:
                if prompt["header"]["msg_id"] not in self._answered:
                    self._answered.add(prompt["header"]["msg_id"])
                    answer = {"value": f"to {prompt['content']['prompt']}"}
                    client.send("input_reply", answer, "stdin", parent=prompt["header"])

    def _end(self, this):
        first = self.clients[0]
        if this.ending == "release":
            (self.server.root / this.gate).touch()
        elif this.ending == "interrupt_request":
            first.reply(first.send(this.ending, {}, "control", fence=True), "interrupt_reply")
        else:
            self.server.request("POST", f"api/kernels/{first.id}/{this.ending}", {})
        if this.ending == "restart":
            for client in self.clients:
                self._greet(client)
                client.messages[:] = [m for m in client.messages if m["channel"] != "stdin"]

    def _digest(self, messages, this):
        """Messages in the order heard, for each channel, sender and shell."""
        senders = {client.session: who for who, client in enumerate(self.clients)}
        lanes = {}
        for message in messages:
            parent = message["parent_header"]
            # A stream with no parent is the log of the thread that takes messages as they arrive.
            if parent.get("fence") or (not parent and message["msg_type"] == "stream"):
                continue
            who = senders.get(parent.get("session"))
            aside = "subshell_id" in parent or parent.get("msg_type") == "list_subshell_request"
            if this.ending == "restart" and not (aside and message["channel"] != "iopub"):
                # How far the old process gets is chance in stock. See the listed differences.
                continue
            lane = lanes.setdefault((message["channel"], who, aside), [])
            content, buffers = _steady(message["content"]), list(map(bytes, message["buffers"]))
            entry = [parent.get("msg_id"), message["msg_type"], content, buffers]
            last = lane[-1] if lane else None
            goes_on = last and entry[1] == "stream" and last[:2] == entry[:2]
            if goes_on and last[2]["name"] == content["name"]:
                # Where a kernel cuts a stream into messages is chance too.
                last[2]["text"] += content["text"]
            else:
                lane.append([*entry, message["metadata"].get("status")])
        return lanes


def _status(message):
    return message["content"].get("execution_state") if message["msg_type"] == "status" else None


def _steady(content):
    """Leaves out what differs from one process to the next."""
    varying = ("traceback", "banner", "engine_info", "subshell_id")
    return {
        key: bool(value) if key in varying else _steady(value) if isinstance(value, dict) else value
        for key, value in content.items()
    }
