"""A widget manager's half of the protocol."""

import uuid

STATE_TYPE = "application/vnd.jupyter.widget-state+json"
VIEW_TYPE = "application/vnd.jupyter.widget-view+json"


def ask_for_states(client):
    """Returns the id of the request."""
    comm = {"comm_id": uuid.uuid4().hex}
    opening = {**comm, "target_name": "jupyter.widget.control", "data": {}}
    client.send("comm_open", opening, metadata={"version": "1.0.0"})
    return client.send("comm_msg", {**comm, "data": {"method": "request_states"}})


def states_for(client, request_id=None):
    """Each model's values by its id, with buffers in their places."""
    message = client.answer_to(request_id or ask_for_states(client), "comm_msg")
    data = message["content"]["data"]
    for (*path, last), content in zip(data["buffer_paths"], message["buffers"], strict=True):
        place = data["states"]
        for key in path:
            place = place[key]
        place[last] = bytes(content)
    return {model_id: entry["state"] for model_id, entry in data["states"].items()}


def named(states, name):
    return [state for state in states.values() if state["_model_name"] == f"{name}Model"]


def saved_models(notebook):
    return notebook.metadata.get("widgets", {}).get(STATE_TYPE, {}).get("state", {})


def saved_states(notebook):
    return {model_id: model["state"] for model_id, model in saved_models(notebook).items()}
