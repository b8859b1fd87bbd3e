"""`python gpu_main.py`: reads NVIDIA's driver for `gpu.py`, once for each line on stdin.

It is a process of its own, since a driver can hang or crash whatever calls it.
"""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pynvml

#: With no process, a device uses less than this.
_IDLE_MEMORY = 2**28


def _optional(read: Callable[..., Any], *arguments: object) -> Any:
    """Returns None for a figure that this device or driver does not give."""
    # For a function that an older driver lacks, the error is no `NVMLError`.
    with suppress(Exception):
        return read(*arguments)
    return None


def _is_here(pid: int) -> bool:
    """Whether a pid of the driver's names that process here too. In a container it may not."""
    if sys.platform == "win32":
        return True
    try:
        os.kill(pid, 0)
        folder = f"/proc/{pid}/fd"
        files = (os.path.realpath(f"{folder}/{fd}") for fd in os.listdir(folder))
        # Some other process may bear that number here.
        return not os.path.exists("/dev/nvidiactl") or "/dev/nvidiactl" in files
    except (ProcessLookupError, OverflowError):
        return False
    except OSError:
        # It is another user's.
        return True


def _read_device(index: int) -> dict[str, object]:
    device = pynvml.nvmlDeviceGetHandleByIndex(index)
    rates = _optional(pynvml.nvmlDeviceGetUtilizationRates, device)
    # As in `nvidia-smi`, the second version leaves out what the driver reserves.
    memory = _optional(pynvml.nvmlDeviceGetMemoryInfo, device, pynvml.nvmlMemory_v2) or _optional(
        pynvml.nvmlDeviceGetMemoryInfo, device
    )
    computing = _optional(pynvml.nvmlDeviceGetComputeRunningProcesses, device)
    drawing = _optional(pynvml.nvmlDeviceGetGraphicsRunningProcesses, device)
    listed = {each.pid: each.usedGpuMemory for each in [*(drawing or ()), *(computing or ())]}
    ours = {pid: size for pid, size in listed.items() if pid and _is_here(pid)}
    is_hiding = computing is None or (not listed and memory and memory.used > _IDLE_MEMORY)
    return {
        "report": {
            "index": index,
            "name": _optional(pynvml.nvmlDeviceGetName, device) or "GPU",
            "utilization": rates.gpu if rates else None,
            "memory": memory.used if memory else None,
            "memory_total": memory.total if memory else None,
        },
        "users": list(ours.items()),
        "has_unknown_users": bool(is_hiding) or ours != listed,
    }


def _serve() -> None:
    pynvml.nvmlInit()
    for _ in sys.stdin:
        devices = (_optional(_read_device, index) for index in range(pynvml.nvmlDeviceGetCount()))
        print(json.dumps(list(filter(None, devices))), flush=True)


if __name__ == "__main__":
    _serve()
