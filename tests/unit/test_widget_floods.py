"""A page ends with the same widgets, and sees the same events, whether a flood is merged or not."""

from hypothesis import given
from hypothesis import strategies as st

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.widgets.mirror import WidgetMirror
from jupyterlab_vigil.server.execution.widget_delivery import WidgetDeliveries
from jupyterlab_vigil.server.transport.coalescing import Coalescer, Delivery
from jupyterlab_vigil.server.transport.pace import FloodPace

MODELS = {
    "bar": {"_model_name": "IntProgressModel", "_model_module": "@jupyter-widgets/controls"},
    "image": {"_model_name": "ImageModel", "_model_module": "@jupyter-widgets/controls"},
    "out": {"_model_name": "OutputModel", "_model_module": "@jupyter-widgets/output"},
    "inner": {"_model_name": "OutputModel", "_model_module": "@jupyter-widgets/output"},
    "plot": {"_model_name": "AnyModel", "_model_module": "anywidget"},
}


def new(kind, content):
    return Message.new("iopub", kind, content, {"msg_id": "cell"})


def update(comm_id, paths=(), buffers=(), **state):
    data = {"method": "update", "state": state, "buffer_paths": paths}
    return new("comm_msg", {"data": data, "comm_id": comm_id}).with_buffers(buffers)


def opened():
    mirror = WidgetMirror(10**7, 10**6)
    for comm_id, state in MODELS.items():
        content = {"comm_id": comm_id, "target_name": "jupyter.widget", "data": {"state": state}}
        mirror.from_kernel(new("comm_open", content))
    return mirror


STEPS = {
    "value": lambda n: update("bar", value=n),
    "label": lambda n: update("bar", description=str(n)),
    "quoted label": lambda n: update("bar", description=f'{n}"}},\\'),
    "both": lambda n: update("bar", value=n, description=""),
    "picture": lambda n: update("image", [["value"]], [bytes(n)]),
    "no picture": lambda n: update("image", value=None),
    "custom": lambda n: new("comm_msg", {"comm_id": "bar", "data": {"method": "custom"}}),
    "event": lambda n: update("plot", _restyle=n),
    "print": lambda n: new("stream", {"name": "stdout", "text": f"{n}\n"}),
    "enter": lambda n: update("out", msg_id="cell"),
    "leave": lambda n: update("out", msg_id=""),
    "enter inner": lambda n: update("inner", msg_id="cell"),
    "leave inner": lambda n: update("inner", msg_id=""),
}


def shown(messages):
    """What each event met, the cell's own text, and the models in the end."""
    mirror, seen, text = opened(), [], ""

    def states():
        return {key: each.to_saved() for key, each in mirror.snapshots().items()}

    for message in messages:
        if message.type == "stream":
            text += "" if mirror.capture(message) else message.content["text"]
        elif (change := mirror.from_kernel(message)).kind == "custom" or change.model.id == "plot":
            seen.append(states())
    return seen, text, states()


def merged(messages):
    mirror, deliveries, coalescer = opened(), WidgetDeliveries(), Coalescer()
    for message in messages:
        change = mirror.from_kernel(message)
        coalescer.add(message, deliveries.of(change) if change else Delivery.STOCK)
    return [message for message, _ in coalescer.take()]


@given(st.lists(st.sampled_from(list(STEPS)), max_size=40))
def test_merging_changes_nothing_that_a_page_could_see(steps):
    messages, inside = [], set()
    for n, step in enumerate(steps):
        verb, _, which = step.partition(" ")
        if verb in ("enter", "leave"):
            # A kernel sends only changes.
            if (which in inside) == (verb == "enter"):
                continue
            inside ^= {which}
        messages.append(STEPS[step](n))
    assert shown(merged(messages)) == shown(messages)


def test_a_loop_of_updates_and_captured_prints_becomes_a_few_messages():
    steps = ["value", "enter", "print", "leave", "picture"] * 100
    assert len(merged([STEPS[step](n) for n, step in enumerate(steps)])) == 5


def test_holds_are_long_only_while_stock_would_drop_messages():
    pace = FloodPace()
    for second in range(10):
        for _ in range(1000):
            pace.count(second)
    assert pace.hold_time(1000, now=10) == 0.05
    for _ in range(4000):
        pace.count(10)
    assert (pace.hold_time(1, now=10), pace.hold_time(1000, now=10)) == (0.2, 5)
    assert pace.hold_time(1000, now=13) == 0.05
