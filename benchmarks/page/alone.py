"""Prints the seconds that the kernel alone takes for the cells on standard input (a JSON list)."""

import json
import sys
import time

from jupyter_client.manager import start_new_kernel

cells = json.load(sys.stdin)
manager, client = start_new_kernel()
try:
    client.execute_interactive("from IPython.display import *; import ipywidgets")
    iopub = client.iopub_channel.socket
    start = time.perf_counter()
    last = [client.execute(code) for code in cells][-1].encode()
    while True:
        # Output is discarded unread.
        *_, parent, _metadata, content = iopub.recv_multipart()
        if len(content) < 40 and b'"idle"' in content and last in parent:
            break
    print(time.perf_counter() - start)
finally:
    manager.shutdown_kernel(now=True)
