"""How a process ended, in words: from its exit code, and from what a wrapper or Slurm has said."""

import re
import signal

SIGKILL = 9
#: The signals that `faulthandler` handles, by its words for them.
_DUMPED = {
    "Segmentation fault": "SIGSEGV",
    "Aborted": "SIGABRT",
    "Bus error": "SIGBUS",
    "Floating-point exception": "SIGFPE",
    "Floating point exception": "SIGFPE",
    "Illegal instruction": "SIGILL",
}
FATAL_SIGNALS = {getattr(signal, name) for name in _DUMPED.values() if hasattr(signal, name)}
_DUMP_START = re.compile(f"Fatal Python error: ({'|'.join(_DUMPED)})")
#: A shell's line about a child that a signal has ended.
_SHELL_REPORT = re.compile(
    rf"^(?:.+: line \d+: +\d+ (?:{'|'.join(_DUMPED)}|Killed|Terminated).*"
    rf"|(?:{'|'.join(_DUMPED)}|Killed|Terminated)(?: \(core dumped\))?)$",
    re.MULTILINE,
)
#: A shell adds this to the number of the signal that ended its child.
_SHELL_OFFSET = 128
_WINDOWS_ERROR = 0xC0000000
_WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC00000FD: "stack overflow",
    0xC0000409: "abort",
}
#: What `srun` writes as Slurm ends a job, most telling first.
_SLURM_ENDINGS = (
    (r"^slurmstepd.*\*\*\* .*DUE TO TIME LIMIT", "reached its time limit"),
    (r"^slurmstepd.*\*\*\* .*DUE TO PREEMPTION", "was preempted"),
    (r"^slurmstepd.*\*\*\* .*DUE TO NODE FAILURE", "lost its node"),
    (r"^slurmstepd.*Exceeded .*memory limit|^srun: error: .*Out Of Memory", "ran out of memory"),
    (r"^slurmstepd.*\*\*\* .*CANCELLED", "was cancelled"),
    (r"^srun: Job allocation \d+ has been revoked", "was cancelled while it waited"),
    (r"^srun: .*Unable to allocate .*already completing", "was cancelled while it waited"),
)
_SLURM_JOB = re.compile(
    r"(?:\*\*\* (?:STEP|JOB)|^srun: (?:job|Job allocation)) (\d+)", re.MULTILINE
)


def describe_exit(code: int | None) -> str:
    if code is None:
        return "The kernel's process ended; how is unknown"
    if code >= _WINDOWS_ERROR:
        meaning = _WINDOWS_CRASHES.get(code)
        return f"Crashed with status 0x{code:X}" + (f" ({meaning})" if meaning else "")
    if code >= 0:
        return f"Exited with exit code {code}"
    try:
        name = signal.Signals(-code).name
    except ValueError:
        return f"Killed by signal {-code}"
    meaning = (signal.strsignal(-code) or "").partition(":")[0].lower()
    return f"Killed by {name}" + ("" if meaning in ("", "killed") else f" ({meaning})")


def unwrapped(code: int | None) -> int | None:
    """Returns a kernel's exit code, from that of a wrapper. Negative numbers are signals."""
    is_signal = code is not None and code - _SHELL_OFFSET in signal.valid_signals()
    return _SHELL_OFFSET - code if code and is_signal else code


def exit_in_dump(dump: str) -> int | None:
    """Returns the exit code that goes with a dump by `faulthandler`."""
    found = _DUMP_START.search(dump)
    number: int = getattr(signal, _DUMPED[found[1]], 0) if found else 0
    return -number or None


def without_shell_report(stderr: str) -> str:
    return _SHELL_REPORT.sub("", stderr)


def slurm_ending(stderr: str, job: str | None, code: int | None) -> str | None:
    """Says why Slurm ended a kernel's job, or returns None if it did not."""
    named = _SLURM_JOB.search(stderr)
    subject = f"Its Slurm job {job or (named and named[1]) or ''}".rstrip()
    for pattern, ending in _SLURM_ENDINGS:
        if re.search(pattern, stderr, re.MULTILINE):
            return f"{subject} {ending}"
    # Only a keeper reads what `srun` says.
    if job and code == -signal.SIGTERM:
        return f"{subject} was cancelled or reached its time limit"
    return None
