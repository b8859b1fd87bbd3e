import sys
import time

#: Under Wine, a process takes several times as long to start.
PATIENCE = 240 if sys.platform == "win32" else 60


def until(condition, what="the condition", timeout=PATIENCE):
    """Polls until `condition()` is truthy, and gives that value."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        assert waited < timeout, f"Waited {timeout} s for {what}"
        # Each look costs the server CPU, which what is awaited may need.
        time.sleep(min(0.02 + waited / 10, 0.2))
    return value
