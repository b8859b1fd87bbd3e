"""The queue and all below it, with no server and no kernel."""

import asyncio
import json
import logging

from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.server.execution.intake import Intake
from jupyterlab_vigil.server.execution.interrupts import Interrupter
from jupyterlab_vigil.server.execution.prompts import Prompts
from jupyterlab_vigil.server.execution.queue import ExecutionQueue
from jupyterlab_vigil.server.execution.recorder import OutputRecorder
from jupyterlab_vigil.server.execution.router import Router
from jupyterlab_vigil.server.faults import Faults
from jupyterlab_vigil.server.jobs.store import JobStore
from jupyterlab_vigil.server.journaling.journal import Journal
from jupyterlab_vigil.server.settings import Settings
from jupyterlab_vigil.server.transport.broadcast import Broadcaster
from jupyterlab_vigil.server.transport.connection import KernelConnection


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.002)


class FakeSocket:
    may_write = True

    def __init__(self):
        self.messages = []
        self.receipt = None

    def deliver(self, message, limited):
        self.messages.append(message)

    def ask_receipt(self, number):
        self.receipt = number

    def of_type(self, msg_type):
        return [each.content for each in self.messages if each.type == msg_type]

    @property
    def text(self):
        return "".join(each["text"] for each in self.of_type("stream"))


class ScriptedKernel:
    """A link and a `KernelControl`. It answers greetings itself, and cells when a test says so."""

    id, name, language, sessions = "kernel", "python3", "python", ()
    position = 0

    def __init__(self):
        self.received = []
        self.interrupts = 0

    def open(self, listener):
        self.listener = listener
        return self

    def send(self, message):
        if message.type == "kernel_info_request":
            asyncio.get_running_loop().call_soon(self.finish, message)
        else:
            self.received.append(message)

    def receives_prompts(self):
        return True

    async def interrupt(self):
        self.interrupts += 1

    @property
    def codes(self):
        return [each.content.get("code", each.type) for each in self.received]

    def start(self):
        self.listener.on_message(status_message("busy", self.received[-1].header))

    def print(self, text):
        content = {"name": "stdout", "text": text}
        self.listener.on_message(Message.new("iopub", "stream", content, self.received[-1].header))

    def finish(self, request=None, status="ok"):
        """With no `status`, the reply is lost."""
        request = request or self.received[-1]
        kind = request.type.replace("_request", "_reply")
        if status:
            self.listener.on_message(Message.new("shell", kind, {"status": status}, request.header))
        self.listener.on_message(status_message("idle", request.header))


class Bench:
    def __init__(self, folder):
        self.settings = settings = Settings(journal_path=str(folder / "journal.sqlite"))
        self.faults = faults = Faults(logging.getLogger("bench"))
        self.store = store = JobStore(Journal(settings, str(folder), faults), faults)
        self.events = []
        store.events.published.connect(lambda text: self.events.append(json.loads(text)))
        self.kernel = ScriptedKernel()
        self.connection = connection = KernelConnection(self.kernel.open)
        self.broadcaster = broadcaster = Broadcaster(settings)
        recorder = OutputRecorder(store, settings)
        interrupter = Interrupter(self.kernel, connection, faults)
        self.queue = ExecutionQueue(connection, broadcaster, recorder, interrupter, store, settings)
        prompts = Prompts(self.queue, connection, broadcaster, recorder)
        self.router = Router(self.queue, prompts, connection, broadcaster, recorder, faults)
        self.intake = Intake(self.kernel, store, settings)
        self.socket = FakeSocket()
        self.client = broadcaster.attach("session", self.socket)

    async def open(self):
        await self.store.open()
        self.connection.open()
        await self.connection.ready.wait()

    def run(self, code, cell=None, stop_on_error=True, **vigil):
        """Submits a cell as a page does, and returns its execution."""
        content = {"code": code, "stop_on_error": stop_on_error}
        metadata = {"cellId": cell, "vigil": {"page": "page", "path": "a.ipynb", **vigil}}
        return self._submit(content, metadata)

    def run_plain(self, code):
        """As a client that knows nothing of Vigil."""
        return self._submit({"code": code}, {})

    def _submit(self, content, metadata):
        message = Message.new("shell", "execute_request", content, metadata=metadata)
        request = self.intake.take(message, self.client)
        self.queue.submit(request)
        return request.execution

    async def replies(self, count):
        await until(lambda: len(self.socket.of_type("execute_reply")) >= count)
        return [each["status"] for each in self.socket.of_type("execute_reply")]
