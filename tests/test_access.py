"""Every route against `openapi.yaml`: who may call it, and what comes back for any request."""

import json
import re
from importlib.resources import files
from urllib.parse import quote, urlencode

import jsonschema
import pytest
import websocket
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.server import RIGHTS_BY_TOKEN, Refused, Server
from support.strategies import json_values

from jupyterlab_vigil.server.api.routes import ROUTES

SPEC = yaml.safe_load((files("jupyterlab_vigil.server.api") / "openapi.yaml").read_text())
METHODS = ("get", "post", "patch", "put", "delete")
OPERATIONS = [
    (route[1:], method)
    for route, item in SPEC["paths"].items()
    for method in METHODS
    if method in item
]
RIGHTS = ("read kernels", "read contents", "execute kernels", "write contents", "write server")

CONFIG = f"""{RIGHTS_BY_TOKEN}
c.ServerApp.base_url = "/user/ada/"
c.Vigil.max_request_size = 100_000
c.Vigil.max_queue_length = 50
# So that `detach` is refused, and the server goes on.
c.Vigil.keep_kernels = 0
"""
READ_ONLY = "without-execute-kernels-write-contents"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("access"), config=CONFIG)
    server.write_notebook("a.ipynb", "print(1)")
    server.job = server.finished(server.post("jobs", path="a.ipynb"))
    yield server
    server.stop()


def operation(route, method):
    return SPEC["paths"][f"/{route}"][method]


def known_id(server, route):
    return (server.job if route.startswith("jobs") else server.job["executions"][0])["id"]


def status_of(server, route, method, token):
    try:
        if route == "events":
            server.events(token=token).close()
        else:
            filled = re.sub(r"\{\w+\}", known_id(server, route), route)
            server.api(method.upper(), filled, None if method == "get" else {}, token)
    except Refused as refusal:
        return refusal.status
    except websocket.WebSocketBadStatusException as refusal:
        return refusal.status_code
    return 200


def test_the_file_describes_exactly_the_routes_that_exist():
    served = [
        (route, method)
        for route, handler in ROUTES.items()
        for method in METHODS
        if method in vars(handler)
    ]
    assert sorted(served) == sorted(OPERATIONS)


def test_each_route_takes_a_login_and_its_rights_and_no_more(server):
    # Clearing the history would take the job away from the others.
    for route, method in sorted(OPERATIONS, key=lambda each: each[1] == "delete"):
        needed = set(operation(route, method)["x-rights"])
        expected = {
            "wrong": True,
            "": True,
            READ_ONLY: bool(needed & {"execute kernels", "write contents"}),
            **{f"without-{right.replace(' ', '-')}": right in needed for right in RIGHTS},
            server.token: False,
        }
        refused = {token: status_of(server, route, method, token) == 403 for token in expected}
        assert refused == expected, (route, method)
    server.job = server.finished(server.post("jobs", path="a.ipynb"))


def test_writing_outputs_takes_the_right_to_write(server):
    with pytest.raises(Refused, match="403.*write contents"):
        server.api("POST", "jobs", {"path": "a.ipynb"}, "without-write-contents")
    assert server.api("POST", "jobs", {"path": "a.ipynb", "code": "1"}, "without-write-contents")


def test_a_read_only_page_cannot_clear_outputs_or_block_edits(server, path):
    server.write_notebook(path, "print(1)")
    server.finished(server.post("jobs", path=path))
    page = server.events(token=READ_ONLY)
    [record] = page.open(path)["executions"]
    page.send("clear", id=record["id"])
    page.send("edited", doc="doc", edited=True)
    assert [each["id"] for each in page.open(path)["executions"]] == [record["id"]]
    server.post("notebook/edit", path=path, edit={"op": "insert", "source": ""})


def test_limits_refuse_clearly(server):
    with pytest.raises(Refused, match="413.*max_request_size"):
        server.post("jobs", path="a.ipynb", code="x" * 100_000)
    with pytest.raises(Refused, match="429.*max_queue_length"):
        server.post("jobs", path="a.ipynb", cells=[0] * 51)


def test_the_log_is_never_taken_for_html(server, path):
    job = server.finished(server.post("jobs", path=path, code="print('<b>secret</b>')"))
    with server.open("GET", f"vigil/api/executions/{job['executions'][0]['id']}/log") as log:
        assert log.headers["Content-Type"] == "text/plain; charset=utf-8"
        assert log.headers["X-Content-Type-Options"] == "nosniff"
        assert log.read() == b"<b>secret</b>\n"


ODD_TEXT = st.sampled_from(["", "/", "..", "%s", "\0", "\ud800", "a" * 300, "1e999", "0001-01-01"])
BY_NAME = {
    "path": st.just("a.ipynb") | ODD_TEXT.map(lambda text: f"no/{text}"),
    "output": st.sampled_from(["out.ipynb", "no/out.ipynb", "..", "a" * 300]),
    # Only harmless code may be run.
    "code": st.sampled_from(["", "1", "'\ud800'"]),
    "source": st.sampled_from(["", "1", "'\ud800'"]),
}


def values(schema, name=None):
    """Mostly of the schema's shape, so that requests get past the first check."""
    if "$ref" in schema:
        schema = SPEC["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if name in BY_NAME:
        return BY_NAME[name]
    if "enum" in schema:
        return st.sampled_from(schema["enum"])
    if "properties" in schema:
        fields = {key: values(each, key) for key, each in schema["properties"].items()}
        required = {key: fields.pop(key) for key in schema.get("required", [])}
        return st.fixed_dictionaries(required, optional=fields)
    kinds = schema.get("type", "object")
    by_kind = {
        "string": st.sampled_from(["c0", "done", "10m", "python3"]) | ODD_TEXT,
        "integer": st.integers(-1, 3) | st.integers(),
        "number": st.floats(),
        "boolean": st.booleans(),
        "object": st.dictionaries(st.sampled_from(["nbformat", "cells"]), st.just(4) | json_values),
        "array": st.deferred(lambda: st.lists(values(schema["items"]), max_size=3)),
    }
    return st.one_of([by_kind[kind] for kind in ([kinds] if isinstance(kinds, str) else kinds)])


@pytest.mark.long
@pytest.mark.parametrize(
    ("route", "method"),
    [each for each in OPERATIONS if each not in [("events", "get"), ("jobs", "delete")]],
)
@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_any_request_gets_an_answer_that_the_file_describes(server, route, method, data):
    described = operation(route, method)
    some_id = st.just(known_id(server, route)) | st.sampled_from(["x", "%s", "\0", "é", "a" * 300])
    url = re.sub(r"\{\w+\}", lambda _: quote(data.draw(some_id)), route)
    query = {
        each["name"]: values(each["schema"], each["name"])
        for each in described.get("parameters", [])
    }
    url += "?" + urlencode(
        data.draw(st.fixed_dictionaries({}, optional=query)), errors="surrogatepass"
    )
    body = None if method == "get" else b""
    if "requestBody" in described:
        shaped = values(described["requestBody"]["content"]["application/json"]["schema"])
        bodies = st.one_of(shaped, shaped, shaped, json_values).map(
            lambda v: json.dumps(v).encode()
        )
        body = data.draw(bodies | st.binary(max_size=5))

    try:
        answer = server.api(method.upper(), url, body)
    except Refused as refusal:
        assert 400 <= refusal.status < 500, refusal
        assert refusal.message
        return
    success = described["responses"].get("200") or described["responses"]["201"]
    [content] = success["content"].values()
    jsonschema.validate(answer, {**content["schema"], "components": SPEC["components"]})
    assert server.get("status")["notices"] == []
    if answer and "kernel_id" in answer and answer["path"] != "a.ipynb":
        server.request("DELETE", f"api/kernels/{answer['kernel_id']}")


@pytest.mark.long
@settings(max_examples=100, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(["open", "close", "saved", "edited", "follow", "unfollow", "clear", "other"]),
    st.dictionaries(
        st.sampled_from(["doc", "path", "page", "hash", "id", "revisions", "saving"]),
        st.sampled_from(["doc", "b.ipynb"]) | ODD_TEXT | json_values,
    ),
)
def test_any_message_on_the_event_stream_is_survived(server, kind, fields):
    page = server.events("now")
    page.open("b.ipynb")
    page.send(kind, **fields)
    page.open("b.ipynb")
    page.close()
    assert server.get("status")["notices"] == []
