"""Both halves declare the same messages for the event stream."""

import re
from pathlib import Path
from typing import get_args, get_type_hints

from jupyterlab_vigil.server.notebooks import protocol

SOURCE = (Path(__file__).parent.parent / "src/server/protocol.ts").read_text("utf-8")


def declared_in_the_page(union):
    """Returns each message's fields, and for each whether it is optional."""
    code = re.sub(r"/\*.*?\*/", "", SOURCE, flags=re.DOTALL)
    body = code.split(f"export type {union} =")[1].split("export ")[0]
    return {
        kind: {name: bool(mark) for name, mark in re.findall(r"(\w+)(\??):", fields)}
        for kind, fields in re.findall(r"type: '(\w+)'([^}]*)}", body)
    }


def declared_in_the_server(union):
    return {
        kind: {name: name in shape.__optional_keys__ for name in hints if name != "type"}
        for shape in get_args(getattr(protocol, union))
        for hints in [get_type_hints(shape)]
        for kind in get_args(hints["type"])
    }


def test_the_servers_messages_have_the_same_fields():
    assert declared_in_the_server("ServerMessage") == declared_in_the_page("ServerMessage")
