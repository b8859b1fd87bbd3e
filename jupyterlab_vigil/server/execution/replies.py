"""Messages that Vigil makes in a kernel's place."""

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.states import State
from jupyterlab_vigil.core.values import Json

_ERROR_NAMES: dict[State, str] = {"died": "KernelDied", "timeout": "Timeout", "lost": "Lost"}


def named_error(name: str, cause: str) -> Json:
    return {"ename": name, "evalue": cause, "traceback": [f"{name}: {cause}"]}


def error_content(state: State, cause: str) -> Json:
    return named_error(_ERROR_NAMES.get(state, "Interrupted"), cause)


def execute_reply(content: Json, parent: Json) -> Message:
    return Message.new("shell", "execute_reply", content, parent, {"status": content["status"]})
