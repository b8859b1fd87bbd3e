"""What a kernelspec has started: the kernel itself, a script around it, or a launcher.

A launcher, such as `ssh` or `srun`, runs the kernel elsewhere, and is all that is here of it.
"""

import os
from contextlib import suppress
from dataclasses import dataclass

import psutil

_LAUNCHERS = {"ssh", "srun", "qrsh", "bsub", "docker", "podman", "nerdctl", "kubectl"}
_SHELLS = {"sh", "bash", "dash", "ash", "ksh", "zsh", "csh", "tcsh", "fish"}


@dataclass(frozen=True)
class Place:
    """Where a kernel runs. Checkpoints store these fields by name."""

    #: The process is not the kernel itself, and passes on how that ended as a shell does.
    is_wrapped: bool = False
    #: Nor is the kernel among its descendants.
    is_elsewhere: bool = False
    takes_interrupt_request: bool = False
    #: The id of the Slurm job that it runs in, if it is elsewhere.
    slurm_job: str | None = None


def guess_place(pid: int) -> Place:
    """Judges by the names of a process and its children. No cell may have started any yet."""
    with suppress(psutil.Error, OSError):
        process = psutil.Process(pid)
        names = _names(process)
        is_script = bool(names & _SHELLS)
        for child in process.children(recursive=True) if is_script else ():
            with suppress(psutil.Error, OSError):
                names |= _names(child)
        is_elsewhere = bool(names & _LAUNCHERS)
        return Place(is_wrapped=is_script or is_elsewhere, is_elsewhere=is_elsewhere)
    return Place()


def descends_from(pid: int, ancestor: int) -> bool:
    with suppress(psutil.Error, OSError):
        return pid == ancestor or ancestor in (each.pid for each in psutil.Process(pid).parents())
    return False


def _names(process: psutil.Process) -> set[str]:
    """Returns the program's name. For a script, that is its own and its interpreter's."""
    names = (process.name(), *process.cmdline()[:1])
    return {os.path.basename(name).removesuffix(".exe") for name in names}
