"""The steps, and what must hold after them."""

import json
import random
import re
import resource
import signal
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import psutil
from support.server import ACTIVE, RIGHTS_BY_TOKEN, Refused, Server, kill_all_of
from support.waiting import until

from . import programs
from .programs import assert_unbroken, code_cell, lines_of, notebook_of, stdout_of, tag_of
from .tab import Tab
from .witness import Witness, sources_in

#: How often each step is chosen.
WEIGHTS = {
    "type": 16, "add": 5, "delete": 3, "move": 3, "run": 22, "go_on": 8, "cancel": 2, "save": 10,
    "discard": 2, "leave": 5, "open_tab": 4, "rename": 1.5, "post_job": 2, "edit_outside": 3,
    "replace_outside": 2, "refuse": 3, "fill_disk": 1.5, "settle": 4, "kill_kernel": 0.3,
    "reboot": 0.2, "crash_server": 0.6, "both_type": 4, "restore": 3,
    "save_variables": 1.5, "restore_variables": 0.7,
}  # fmt: skip
MAX_CELLS = 6
ANSWERS = ("Overwrite", "Reload", "Cancel")
#: As on a loaded machine, the journal's thread is late, which widens every race with it.
LATE_JOURNAL = """
import random, time
from jupyterlab_vigil.server.journaling.database import Database

run = Database.run

async def run_late(self, work):
    self._thread.submit(time.sleep, random.choice([0, 0, 0.02, 0.2]))
    return await run(self, work)

Database.run = run_late
"""


@dataclass
class Run:
    execution: dict
    tag: str
    tab: Tab | None
    #: Nobody has given it up, so it must be in the file or offered back.
    is_owed: bool = True
    #: Another program saved after it had ended, and no tab that showed it has met the conflict.
    is_saved_over: bool = False


class Campaign:
    def __init__(self, home, seed, env=None, weights=WEIGHTS, config=""):
        self.random = random.Random(seed)
        self.home, self.weights = home, weights
        self._start_server = partial(Server, home, env=env, config=RIGHTS_BY_TOKEN + config)
        self.server = self._start_server()
        self.path, self.tabs, self.runs, self.gates = "book-0.ipynb", [], [], []
        self.counts, self.history, self._number = Counter(), [], 0
        self.server.write_notebook(".drafts/a.ipynb", "1", "2")
        self.witness = Witness(self.server.root / self.path)
        self._write_outside([code_cell(f"c{n}", self._new_source()) for n in range(3)])
        self.witness.start()

    def play(self, steps):
        # However short the run, it has each kind of step.
        names, weights = list(self.weights), list(self.weights.values())
        chosen = names + self.random.choices(names, weights, k=steps - 1 - len(names))
        self.random.shuffle(chosen)
        for number, name in enumerate([*chosen, "settle"], 1):
            self.history.append(name)
            try:
                getattr(self, name)()
                self.witness.check()
            except Exception as error:
                error.add_note(f"At step {number}, after {', '.join(self.history[-30:])}")
                raise
            self.counts[name] += 1

    def close(self):
        self.witness.stop()
        self.server.close_clients()
        kill_all_of(self.home)
        self.server.kill()

    def type(self):
        self.random.choice(self._code_cells(self._tab()))["source"] = self._new_source()

    def add(self):
        cells = self._tab().cells
        if len(cells) < MAX_CELLS:
            source = self._new_source()
            cells.insert(self.random.randint(0, len(cells)), code_cell(tag_of(source), source))

    def delete(self):
        tab = self._tab()
        if len(self._code_cells(tab)) > 1:
            cell = self.random.choice(self._code_cells(tab))
            self._give_up(tab, cell)
            tab.cells.remove(cell)

    def move(self):
        self.random.shuffle(self._tab().cells)

    def run(self):
        tab = self._tab()
        self._run(tab, self.random.choice(self._code_cells(tab)))

    def both_type(self):
        """Two tabs each type a cell, run it and save, so that the second meets a conflict."""
        while len(self.tabs) < 2:
            self.open_tab()
        for tab in self.tabs:
            cell = self.random.choice(self._code_cells(tab))
            cell["source"] = self._new_source()
            self._run(tab, cell)
        if self.random.random() < 0.5:
            self.go_on()
            self._wait_for(self.runs[-1])
        for tab in self.random.sample(self.tabs, 2):
            self._save(tab)

    def restore(self):
        tab = self._tab()
        tab.catch_up()
        for record in tab.offered[: MAX_CELLS + 2 - len(tab.cells)][-1:]:
            tab.restore(record)
            self.counts["runs restored"] += 1

    def post_job(self):
        cell_id, source = self.random.choice([e for e in self.witness.sources if tag_of(e[1])])
        self.witness.untouched.pop(tag_of(source), None)
        [execution] = self.server.post("jobs", path=self.path, cells=[cell_id])["executions"]
        self._add(Run(execution, tag_of(source), None))

    def go_on(self):
        while self.gates:
            self.gates.pop().touch()

    def cancel(self):
        if self.runs:
            execution = self.random.choice(self.runs[-3:]).execution
            self.server.post(f"executions/{execution['id']}/cancel")

    def save(self):
        self._save(self._tab())

    def discard(self):
        tab = self._tab()
        for run in self.runs:
            run.is_owed &= run.tab is not tab
        self.tabs.remove(tab)
        tab.leave(discard=True)

    def leave(self):
        if self.tabs:
            self.tabs.pop(self.random.randrange(len(self.tabs))).leave()

    def open_tab(self):
        if len(self.tabs) < 2:
            self.tabs.append(Tab(self.server, self.path, self.witness.lock))

    def rename(self):
        old, self.path = self.path, f"book-{self._next()}.ipynb"
        with self.witness.lock:
            self.server.request("PATCH", f"api/contents/{old}", {"path": self.path})
            self.witness.file = self.server.root / self.path
        until(lambda: old not in str(self.server.request("GET", "api/sessions")))
        for tab in self.tabs:
            tab.path = self.path
            tab.catch_up()
        assert not (self.server.root / old).exists()

    def edit_outside(self):
        """As an editor does: it keeps the outputs that it has read."""
        cells = [cell for cell in self.witness.cells() if cell["cell_type"] == "code"]
        note = {"id": "note", "cell_type": "markdown", "metadata": {}, "source": str(self._next())}
        self._write_outside([note, *cells])

    def replace_outside(self):
        """As `git checkout` does: the same ids, with other code and its own results."""
        cells = self.witness.cells()
        for at, cell in enumerate(cells):
            if cell["cell_type"] == "code" and self.random.random() < 0.7:
                source = self._new_source()
                tag = tag_of(source)
                cells[at] = code_cell(cell["id"], source, lines_of(tag))
                self.witness.untouched[tag] = lines_of(tag)
        self._write_outside(cells)

    def refuse(self):
        insert, hidden = {"op": "insert", "source": "1"}, ".drafts/a.ipynb"
        route, body, token = self.random.choice(
            [
                ("notebook/edit", {"path": hidden, "edit": insert}, None),
                ("notebook/edit", {"path": self.path, "edit": {**insert, "index": 99}}, None),
                ("notebook/edit", {"path": "new.ipynb", "edit": insert, "kernel": "no"}, None),
                ("notebook/edit", {"path": self.path, "edit": insert}, "without-write-contents"),
                ("jobs", {"path": self.path, "output": hidden}, None),
                ("jobs", {"path": self.path, "output": f"{self.path}/in/a/file.ipynb"}, None),
                ("jobs", {"path": self.path, "output": "out.ipynb", "cells": [99]}, None),
                ("jobs", {"path": self.path}, "without-write-contents"),
                ("jobs", {"path": "other.ipynb", "code": "1"}, "without-write-kernels"),
                ("jobs", {"path": "other.ipynb", "code": "1"}, "without-write-sessions"),
            ]
        )
        before = self._surroundings()
        status = 200
        try:
            self.server.api("POST", route, body, token)
        except Refused as refusal:
            status = refusal.status
        assert 400 <= status < 500, f"{route} answered {status} to {body} from {token}"
        assert self._surroundings() == before, f"A refused {route} changed something: {body}"

    def fill_disk(self):
        self._tab()
        process = psutil.Process(self.server.process.pid)
        process.rlimit(resource.RLIMIT_FSIZE, (200, resource.RLIM_INFINITY))
        try:
            for step in self.random.sample([self.save, self.go_on, self.leave], 2):
                if self.tabs or step != self.save:
                    step()
                self._flush()
                self.witness.check()
        finally:
            process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

    def save_variables(self):
        """It does not wait, so that the next steps, kills too, fall into the save."""
        number = self._next()
        job = self.server.post("jobs", path=self.path, code=f"pair = {number}, '{number}' * 9999")
        with suppress(Refused):
            self.server.post(f"kernels/{job['kernel_id']}/variables/save")

    def restore_variables(self):
        """Whatever has befallen the saves, the notebook's last snapshot loads whole."""

        def at_rest():
            status = self.server.get("status")
            is_saving = any((each["variables"] or {}).get("activity") for each in status["kernels"])
            return not is_saving and not any(each["state"] in ACTIVE for each in status["jobs"])

        self.go_on()
        until(at_rest, "cells and saves to end")
        if self.server.get(f"variables?path={self.path}")["snapshots"]:
            kernel = self.server.post("variables/restore", path=self.path)["kernel"]
            until(at_rest, "a restore")
            outcome = self.server.get(f"kernels/{kernel['id']}")["variables"]["outcome"]
            assert (outcome["kind"], outcome["error"]) == ("restoring", None), outcome
            assert not outcome["missing"], outcome
            whole = "assert 'pair' not in dir() or pair[1] == str(pair[0]) * 9999"
            job = self.server.post("jobs", path=self.path, code=whole)
            assert self.server.finished(job)["state"] == "done"
            self.counts["snapshots restored"] += 1

    def kill_kernel(self):
        for kernel in self.server.get("status")["kernels"]:
            if kernel["alive"] and kernel["pid"]:
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(kernel["pid"]).kill()
                until(lambda old=kernel["pid"]: self._has_new_kernel(old), "a new kernel")

    def crash_server(self):
        """Only the server goes, moments after a Run. Every run goes on, and stays owed."""
        self.run()
        if self.random.random() < 0.5:
            self.go_on()
        time.sleep(self.random.choice([0, 0.002, 0.01, 0.05, 0.4]))
        way = self.random.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGHUP, "detach"])
        if way == "detach":
            self.server.post("detach")
        self.server.crash(0 if way == "detach" else way)
        self.witness.check()
        if self.random.random() < 0.5:
            self.go_on()
        self.tabs = []
        self.server = self._start_server()
        for run in self.runs:
            assert self.server.get(f"executions/{run.execution['id']}")["state"] != "lost"

    def reboot(self):
        kill_all_of(self.home)
        self.server.kill()
        self.server.close_clients()
        self.witness.check()
        self.server = self._start_server()
        # The journal may lack the last moments, but what it has is unbroken.
        for run in self.runs:
            with suppress(Refused):
                assert_unbroken(stdout_of(self.server.outputs(run.execution)))
        self.tabs, self.runs = [], []

    def settle(self):
        """Everyone leaves and every cell ends. Each run is then whole, in job and file."""
        while self.tabs:
            self.leave()
        self.go_on()
        for run in self.runs:
            report = self._wait_for(run)
            text = stdout_of(self.server.outputs(run.execution))
            assert_unbroken(text)
            assert report["state"] != "done" or text == lines_of(run.tag), (text, report)
            run.is_owed &= report["state"] == "done"
        for run in self.runs:
            if run.is_owed and not run.is_saved_over:
                found = until(partial(self._whereabouts, run), f"all output of {run.tag}", 20)
                self.counts[f"runs {found}"] += 1
        self._flush()
        self.runs = []
        self.server.close_clients()
        faults = [each for each in self.server.get("status")["notices"] if "failed to" in each]
        assert not faults, (faults, re.findall(r"Vigil failed to[\s\S]{0,3000}", self.server.log))

    def _whereabouts(self, run):
        self._flush()
        texts = [stdout_of(cell.get("outputs", [])) for cell in self.witness.cells()]
        if lines_of(run.tag) in texts:
            return "found whole in the file"
        records = self.server.events().open(self.path, page=None)["executions"]
        self.server.close_clients()
        is_offered = any(each["stranded"] for each in records if each["id"] == run.execution["id"])
        return is_offered and "offered back"

    def _wait_for(self, run):
        route = f"executions/{run.execution['id']}"
        until(lambda: self.server.get(route)["state"] not in ACTIVE, "a cell")
        return self.server.get(route)

    def _run(self, tab, cell):
        self.witness.untouched.pop(tag_of(cell["source"]), None)
        self._give_up(tab, cell)
        self._add(Run(tab.run(tab.cells.index(cell)), tag_of(cell["source"]), tab))

    def _add(self, new):
        """A run replaces its sender's last run of the cell, and what is saved under its code."""
        for run in self.runs:
            is_own = (run.tab, run.execution["cell_id"]) == (new.tab, new.execution["cell_id"])
            has_same_code = run.tag == new.tag or (run.tag, new.tag) in self.witness.pairs
            run.is_owed &= not (is_own or has_same_code)
        self.runs.append(new)

    def _give_up(self, tab, cell):
        for run in self.runs:
            run.is_owed &= run.execution["request_id"] != tab.shows.get(cell["id"])

    def _save(self, tab):
        def ask():
            answer = self.random.choice(ANSWERS)
            self.counts[answer] += 1
            for run in self.runs if answer == "Reload" else ():
                run.is_saved_over &= run.execution["request_id"] not in tab.shown
            return answer

        if not tab.save(ask):
            self.counts["saves not made"] += 1
            return
        self.witness.sources = sources_in(tab.cells)
        self.witness.untouched.clear()
        for cell in self._code_cells(tab):
            tag, text = tag_of(cell["source"]), stdout_of(cell["outputs"])
            record = tab.records.get(tab.shows.get(cell["id"]))
            makers = [*text.split()[:1], *([tag_of(record["code"])] if record else [])]
            self.witness.pairs.update((maker, tag) for maker in makers)
        for run in self.runs:
            run.is_saved_over &= run.execution["request_id"] not in tab.shown

    def _has_new_kernel(self, old_pid):
        [kernel] = self.server.get("status")["kernels"]
        return kernel["pid"] not in (None, old_pid) and kernel["state"] in ("idle", "busy")

    def _flush(self):
        if self.runs:
            self.server.get(f"jobs/{self.runs[-1].execution['job_id']}?written=1")

    def _surroundings(self):
        root, status = self.server.root, self.server.get("status")
        others = [each for each in root.rglob("*.ipynb") if "checkpoint" not in each.name]
        return (
            {each: each.read_bytes() for each in others if each != self.witness.file},
            {each["id"] for each in status["kernels"]},
            status["jobs"][0]["id"] if status["jobs"] else None,
        )

    def _write_outside(self, cells):
        """Runs that had ended may be overwritten, as with any program that saves a stale copy."""
        data, file = json.dumps(notebook_of(cells), indent=1), self.witness.file
        with self.witness.lock:
            if self.random.random() < 0.5:
                file.write_text(data)
            else:
                (self.home / "draft").write_text(data)
                (self.home / "draft").replace(file)
        self.witness.sources = sources_in(cells)
        waiting = {gate.name for gate in self.gates}
        for run in self.runs:
            run.is_saved_over |= run.tag not in waiting

    def _tab(self):
        if not self.tabs:
            self.open_tab()
        return self.random.choice(self.tabs)

    def _code_cells(self, tab):
        return [cell for cell in tab.cells if cell["cell_type"] == "code"]

    def _next(self):
        self._number += 1
        return self._number

    def _new_source(self):
        tag = f"t{self._next()}"
        if self.random.random() < 0.5:
            return programs.source_of(tag)
        self.gates.append(self.home / tag)
        return programs.source_of(tag, self.gates[-1])
