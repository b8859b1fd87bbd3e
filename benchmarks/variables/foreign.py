"""Whether notebooks that were not written for Vigil go on as before after a death half way.

python benchmarks/variables/foreign.py NOTEBOOK…    it runs them: trust them first

It saves half way and runs on, then kills the kernel, restores and runs the second half again. A
cell whose output differs between two such restores, as a timing does, is not counted.
"""

import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import nbformat

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from support.server import Server
from support.variables import Session


def outputs_of(session, codes):
    """For each cell, its stdout, results, pictures and the name of any error."""
    found, options = [], {"stop_on_error": False, "allow_stdin": False}
    for code in codes:
        request = session.kernel.execute(code, content=options)
        error = session.kernel.reply(request).get("ename")
        streams = session.kernel.received(request, "stream")
        shown = [
            each["data"].get("image/png") or each["data"].get("text/plain")
            for kind in ("execute_result", "display_data")
            for each in session.kernel.received(request, kind)
        ]
        text = "".join(each["text"] for each in streams if each["name"] == "stdout")
        found.append((error, re.sub(r"0x[0-9a-f]{6,}", "ADDRESS", repr([text, shown]))))
    return found


def verdict_on(server, file):
    cells = nbformat.read(file, as_version=4).cells
    codes = [each.source for each in cells if each.cell_type == "code" and each.source.strip()]
    first, second = codes[: len(codes) // 2], codes[len(codes) // 2 :]
    session = Session(server, file.name)
    outputs_of(session, first)
    session.save()
    unbroken = outputs_of(session, second)

    def restored():
        session.kill()
        return session.restore(), outputs_of(session, second)

    missing, later = restored()
    differing = [at for at in range(len(second)) if later[at] != unbroken[at]]
    again = restored()[1] if differing else later
    steady = [at for at in differing if again[at] == later[at]]
    failing = sum(error is not None for error, _ in unbroken)
    print(f"{file.name}: {len(second)} later cells, {failing} fail anyway; missing: {missing}")
    for at in steady:
        print(f"    {second[at][:150]!r}\n    {unbroken[at]!r:.200}\n    {later[at]!r:.200}")
    server.close_clients()
    server.shut_down_kernels()
    return "equal" if not steady else "differ, with variables named" if missing else "differ"


with tempfile.TemporaryDirectory() as home:
    server = Server(home)
    try:
        print(dict(Counter(verdict_on(server, Path(each)) for each in sys.argv[1:])))
    finally:
        server.stop()
