"""Runs several notebooks, each on a fresh kernel, and prints a line for each."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass, replace

from ...core.durations import format_duration
from ...core.plaintext import count, plain_line
from ...core.reports import JobReport
from ...core.summary import deciding_execution, elapsed
from ..connection.client import RestClient, ServerInfo
from ..connection.discovery import local_path
from ..errors import EXIT_CODES, WRONG_CALL, CommandError, exit_code_of
from ..screen.stdin import StdinReader
from .follow import Run
from .interrupts import Interrupts
from .options import RunOptions


@dataclass(frozen=True)
class _Outcome:
    """How one notebook fared."""

    notebook: str
    #: Its job's state, or `refused`, or `unsaved`.
    word: str
    code: int
    cause: str | None = None
    job: JobReport | None = None

    def to_json(self) -> object:
        return self.job or {"path": self.notebook, "state": self.word, "cause": self.cause}


def runs_for(notebooks: Sequence[str], options: RunOptions, folder: str | None) -> list[RunOptions]:
    """Under `folder`, the outputs lie to each other as their notebooks do."""
    files = {local_path(each).resolve(): each for each in notebooks}.values()
    if options.code is not None or options.resume or not options.waits_to_the_end:
        raise CommandError("--code, --resume and --block-for go with one notebook, and no --jobs")
    if folder and folder.lower().endswith(".ipynb"):
        raise CommandError(f"For several notebooks, --output names a folder, unlike {folder}")
    if len(notebooks) == 2 and not local_path(notebooks[1]).exists() and not folder:
        raise CommandError(f"There is no {notebooks[1]} to run. To write it, put -o before it")
    common = os.path.commonpath([local_path(each).parent for each in files])
    runs: list[RunOptions] = []
    for notebook in files:
        inner = local_path(notebook).relative_to(common).with_suffix(".ipynb")
        output = folder and os.path.join(folder, inner)
        if output and any(output == each.output for each in runs):
            raise CommandError(f"Two of the notebooks would be written to {output}")
        runs.append(replace(options, notebook=notebook, output=output, fresh=True))
    return runs


def run_all(server: ServerInfo, runs: list[RunOptions], at_once: int, as_json: bool) -> int:
    """Returns the worst exit code."""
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
    return _Outcome(notebook, word, code, cause or None, job)


def _describe(outcome: _Outcome) -> str:
    job = outcome.job
    took = elapsed(job["created_at"], job["ended_at"]) if job else ""
    remarks = [outcome.cause, *([job["notice"], *job.get("warnings", ())] if job else [])]
    text = "; ".join(filter(None, remarks))
    line = plain_line(f"{outcome.notebook}: {text}" if text else outcome.notebook, 600)
    return f"{outcome.word:<11} {took:>7}  {line}"
