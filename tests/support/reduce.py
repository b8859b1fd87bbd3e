"""The server's reducer as a filter, for the Jest test that holds it against JupyterLab's.

Reads sequences of `[cell, type, content]`. Writes the outputs of each cell, once as the messages
came and once as the coalescer passed them on.
"""

import json
import sys

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.core.outputs.routing import OutputRouter
from jupyterlab_vigil.server.transport.coalescing import Coalescer, Delivery

CELLS = 2


def reduce(messages):
    router = OutputRouter()
    areas = [OutputArea(10**6) for _ in range(CELLS)]
    for message in messages:
        router.route(message, areas[int(message.parent_id)])
    return [area.to_json() for area in areas]


def coalesce(messages, batch):
    coalescer = Coalescer()
    for start in range(0, len(messages), batch):
        for message in messages[start : start + batch]:
            coalescer.add(message, Delivery.STOCK)
        yield from (message for message, _ in coalescer.take())


def both_ways(steps, batch):
    messages = [
        Message.new("iopub", kind, content, {"msg_id": str(cell)}) for cell, kind, content in steps
    ]
    return [reduce(messages), reduce(coalesce(messages, batch))]


if __name__ == "__main__":
    sequences = json.load(sys.stdin.buffer)
    json.dump([both_ways(steps, 3 + at % 40) for at, steps in enumerate(sequences)], sys.stdout)
