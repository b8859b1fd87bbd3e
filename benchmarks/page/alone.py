"""Prints the time and the CPU time of the kernel alone, for a JSON list of cells on stdin."""

import json
import sys
import time

import psutil
from jupyter_client.manager import start_new_kernel

cells = json.load(sys.stdin)
manager, client = start_new_kernel()
try:
    client.execute_interactive("from IPython.display import *; import ipywidgets")
    iopub = client.iopub_channel.socket
    kernel = psutil.Process(manager.provisioner.pid)
    cpu_before = sum(kernel.cpu_times()[:2])
    start = time.perf_counter()
    last = [client.execute(code) for code in cells][-1].encode()
    while True:
        # Output is discarded unread.
        *_, parent, _metadata, content = iopub.recv_multipart()
        if len(content) < 40 and b'"idle"' in content and last in parent:
            break
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "cpu": sum(kernel.cpu_times()[:2]) - cpu_before}))
finally:
    manager.shutdown_kernel(now=True)
