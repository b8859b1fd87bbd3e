"""Cells whose output names the code that made it, so that any pairing can be checked."""

import re

LINES = 6
#: A gated cell waits after this many lines.
LINES_BEFORE_GATE = 3


def source_of(tag, gate=None):
    code = f"for n in range({LINES}):\n    print('{tag}', n, flush=True)"
    if gate is None:
        return code
    waits = f"n == {LINES_BEFORE_GATE - 1} and not os.path.exists({str(gate)!r})"
    return f"import os, time\n{code}\n    while {waits}: time.sleep(0.01)"


def tag_of(source):
    found = re.search(r"print\('(\w+)'", source)
    return found and found[1]


def lines_of(tag, count=LINES):
    return "".join(f"{tag} {n}\n" for n in range(count))


def stdout_of(outputs):
    return "".join("".join(each["text"]) for each in outputs if each.get("name") == "stdout")


def assert_unbroken(text):
    """No line is lost or doubled, though the rest may be yet to come."""
    assert not text or lines_of(re.match(r"\w*", text)[0]).startswith(text), text


def code_cell(cell_id, source, text=""):
    outputs = [{"output_type": "stream", "name": "stdout", "text": text}] if text else []
    return {
        "id": cell_id,
        "cell_type": "code",
        "metadata": {},
        "source": source,
        "execution_count": 99 if text else None,
        "outputs": outputs,
    }


def notebook_of(cells):
    return {"nbformat": 4, "nbformat_minor": 5, "metadata": {}, "cells": cells}
