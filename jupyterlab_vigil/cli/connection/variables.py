"""Saves and restores a kernel's variables, and waits for the end."""

import math
import time
from typing import cast

from jupyterlab_vigil.core.plaintext import count, plain_line
from jupyterlab_vigil.core.reports import KernelReport, VariablesOutcome
from jupyterlab_vigil.core.summary import describe_missing
from jupyterlab_vigil.core.values import Json

from ..errors import CommandError
from .client import RestClient

_POLL_INTERVAL = 0.2


def wait_for_outcome(
    client: RestClient, report: Json, until: float = math.inf
) -> VariablesOutcome | None:
    """Follows the kernel of `report` until its save or restore ends. Raises if that has failed.

    Returns None if `time.monotonic()` reaches `until` first.
    """
    kernel = cast(KernelReport, report)
    while (variables := kernel.get("variables")) and variables["activity"]:
        if time.monotonic() >= until:
            return None
        time.sleep(_POLL_INTERVAL)
        kernel = cast(KernelReport, client.get("kernels", kernel["id"]))
    outcome = variables["outcome"] if variables else None
    if outcome is None:
        raise CommandError("The kernel was restarted meanwhile")
    if outcome["error"]:
        done = "saved" if outcome["kind"] == "saving" else "restored"
        raise CommandError(f"The variables were not {done}: {outcome['error']}")
    return outcome


def describe_outcome(outcome: VariablesOutcome, path: str) -> str:
    done = "Saved" if outcome["kind"] == "saving" else "Restored"
    headline = plain_line(f"{done} {count(outcome['count'], 'variable')} of {path}.")
    return "\n".join([headline, *map(describe_missing, outcome["missing"])])
