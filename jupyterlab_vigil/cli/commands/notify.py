"""`jupyter vigil notify --test`: tries out `notify_urls`."""

import json
from argparse import Namespace

from jupyterlab_vigil.core.plaintext import plain_line

from ..connection.launch import connect
from ..connection.target import address_of


def notify(arguments: Namespace) -> int:
    """Has the server send its test messages. Returns 1 if any did not go out."""
    with connect(address_of(arguments)) as client:
        answer = client.post("notify", "test")
    if arguments.json:
        print(json.dumps(answer, indent=2))
    for each in [] if arguments.json else answer["deliveries"]:
        name = f"Entry {each['entry']}" + (f" ({each['scheme']}://…)" if each["scheme"] else "")
        print(plain_line(f"{name}: {f'failed: {why}' if (why := each['problem']) else 'sent'}"))
    return int(any(each["problem"] for each in answer["deliveries"]))
