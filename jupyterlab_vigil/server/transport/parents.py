"""Whose output it is. Kernels credit a thread's output to the last request, whatever that was."""

import re
from collections import deque

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import Json, as_dict, as_text
from jupyterlab_vigil.core.widgets.state import CONTROL_TARGET

#: What a page asks as it loads. None of it runs a user's code.
_QUERIES = ("kernel_info_request", "comm_info_request", "history_request")
_WIDGET_QUERIES = ("request_state", "request_states")
_CREDITED = ("stream", "display_data", "update_display_data", "clear_output", "error")
_MAX_COMM_QUERIES = 1000
#: A kernel with no widgets logs these when a page that has just loaded asks for them.
COMM_WARNINGS = re.compile(r"^No such comm(?: target registered)?: \S+\n", re.MULTILINE)
#: Starts the id of an `execute_request` of Vigil's own that must not take a thread's output.
OWN_CALL = "vigil-call-"
#: The parent's id in what Vigil's own code sends from a kernel beside a cell. No client gets that.
ASIDE = "vigil-aside"


def answers_own_call(message: Message) -> bool:
    return str(message.parent_id).startswith(OWN_CALL)


class LastParent:
    """The last request that may have run a user's code. One per kernel process."""

    def __init__(self, header: Json | None = None) -> None:
        self.header = header
        self._comm_queries: deque[str] = deque(maxlen=_MAX_COMM_QUERIES)
        self._control_comms: deque[object] = deque(maxlen=_MAX_COMM_QUERIES)

    def saw_request(self, message: Message) -> None:
        content = message.content
        if message.type == "comm_open" and content.get("target_name") == CONTROL_TARGET:
            self._control_comms.append(content.get("comm_id"))
        if message.type.startswith("comm_") and (
            content.get("comm_id") in self._control_comms
            or as_dict(content.get("data")).get("method") in _WIDGET_QUERIES
        ):
            self._comm_queries.append(message.id)

    def saw_busy(self, status: Message) -> None:
        kind = str(status.parent.get("msg_type"))
        runs_code = kind == "execute_request" or kind.startswith("comm_")
        if runs_code and not self.answers_query(status):
            self.header = status.parent

    def answers_query(self, message: Message) -> bool:
        kind = message.parent.get("msg_type")
        if kind == "execute_request":
            return answers_own_call(message)
        return kind in _QUERIES or message.parent_id in self._comm_queries

    def credited(self, message: Message) -> Message:
        """Returns an output with the parent that it would have, had no query been sent."""
        if self.header and message.type in _CREDITED and not _is_comm_warning(message):
            return message.with_parent(self.header)
        return message


def _is_comm_warning(message: Message) -> bool:
    """Whether it is the query's own output, and no thread's."""
    text = as_text(message.content.get("text")) or ""
    return text.startswith("No such comm") and not COMM_WARNINGS.sub("", text)
