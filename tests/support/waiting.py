import time

PATIENCE = 60


def until(condition, what="the condition", timeout=PATIENCE):
    """Polls until `condition()` is truthy, and gives that value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {timeout} s for {what}"
        time.sleep(0.02)
    return value
