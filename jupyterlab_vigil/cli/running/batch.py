"""Runs several notebooks, each on a fresh kernel, and prints a line for each."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.plaintext import count, plain_line
from jupyterlab_vigil.core.reports import JobReport
from jupyterlab_vigil.core.summary import deciding_execution, elapsed, missing_output

from ..connection.client import RestClient, ServerInfo
from ..connection.discovery import common_folder, local_path
from ..errors import EXIT_CODES, WRONG_CALL, CommandError, exit_code_of
from ..screen.stdin import StdinReader
from .follow import Run
from .interrupts import Interrupts
from .options import PIPE, RunOptions


@dataclass(frozen=True)
class _Outcome:
    """How one notebook fared."""

    notebook: str
    #: Its job's state, or `refused`, or `unsaved`.
    word: str
    code: int
    cause: str | None = None
    job: JobReport | None = None
    output: str | None = None

    def to_json(self) -> object:
        return self.job or {"path": self.notebook, "state": self.word, "cause": self.cause}


def outputs_for(
    notebooks: Sequence[str], folder: str | None, has_parameters: bool
) -> list[tuple[str, str | None]]:
    """Pairs each notebook with its result. Under `folder`, these keep the notebooks' structure."""
    files = {local_path(each).resolve(): each for each in notebooks}
    if not files:
        raise CommandError("Name a notebook or a script to run")
    if PIPE in (*notebooks, folder):
        raise CommandError("- stands for stdin or stdout only with one notebook, and no --jobs")
    if folder and folder.lower().endswith(".ipynb"):
        raise CommandError(f"For several notebooks, --output names a folder, unlike {folder}")
    if len(notebooks) == 2 and not folder:
        # papermill takes its output as a second argument.
        first, second = notebooks
        if not local_path(second).exists():
            raise CommandError(f"There is no {second} to run. To write it, put -o before it")
        if has_parameters and second.lower().endswith(".ipynb"):
            raise CommandError(
                f"The parameters would be written into {first} and {second}. If {second} is the "
                "result, put -o before it. To run both, name a folder with -o"
            )
    if not folder:
        return [(notebook, None) for notebook in files.values()]
    common = common_folder(map(local_path, files.values()))
    pairs: dict[str, str] = {}
    for file, notebook in files.items():
        inner = local_path(notebook).relative_to(common).with_suffix(".ipynb")
        output = os.path.join(folder, inner)
        if output in pairs.values():
            raise CommandError(f"Two of the notebooks would be written to {output}")
        if (written := local_path(output).resolve()) in files and written != file:
            raise CommandError(f"The result of {notebook} would replace {files[written]}")
        pairs[notebook] = output
    return list(pairs.items())


def run_all(server: ServerInfo, runs: list[RunOptions], at_once: int, as_json: bool) -> int:
    """Runs the notebooks, `at_once` at a time, and returns the worst exit code."""
    interrupts, began = Interrupts(), time.monotonic()
    interrupts.listen()
    lines = sys.stderr if as_json else sys.stdout
    pool = ThreadPoolExecutor(at_once)
    futures = [pool.submit(_run_one, server, options, interrupts) for options in runs]
    try:
        for future in as_completed(futures):
            print(_describe(future.result()), file=lines, flush=True)
    finally:
        # Threads that still follow a job must not keep the process alive.
        interrupts.is_given_up = True
        pool.shutdown(cancel_futures=True)
    outcomes = [future.result() for future in futures]
    words = Counter(each.word for each in sorted(outcomes, key=lambda each: each.code))
    tally = ", ".join(f"{number} {word}" for word, number in words.items())
    took = format_duration(time.monotonic() - began)
    print(f"{count(len(runs), 'notebook')} in {took}: {tally}", file=lines)
    if as_json:
        print(json.dumps([each.to_json() for each in outcomes], indent=2))
    return max(each.code for each in outcomes)


def _run_one(server: ServerInfo, options: RunOptions, interrupts: Interrupts) -> _Outcome:
    notebook = options.notebook or ""
    if interrupts.count:
        return _Outcome(notebook, "skipped", EXIT_CODES["skipped"])
    try:
        with closing(RestClient(server)) as client:
            job = Run(client, options, "silent", interrupts, StdinReader(is_used=False)).run()
    except CommandError as error:
        return _Outcome(notebook, "refused", WRONG_CALL, str(error))
    code, deciding = exit_code_of(job), deciding_execution(job)
    word = "unsaved" if code and job["state"] == "done" else job["state"]
    cause = deciding and deciding["cause"] and f"cell {deciding['cell_index']}: {deciding['cause']}"
    if word == "unsaved" and not job["notice"]:
        cause = missing_output(job)
    return _Outcome(notebook, word, code, cause or None, job, options.output)


def _describe(outcome: _Outcome) -> str:
    job = outcome.job
    took = elapsed(job["created_at"], job["ended_at"]) if job else ""
    remarks = [outcome.cause, *([job["notice"], *job.get("warnings", ())] if job else [])]
    text = "; ".join(filter(None, remarks))
    name = outcome.notebook + (f" → {outcome.output}" if job and outcome.output else "")
    line = plain_line(f"{name}: {text}" if text else name, 600)
    return f"{outcome.word:<11} {took:>7}  {line}"
