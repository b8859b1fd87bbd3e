"""What a caller asks of a run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jupyterlab_vigil.core.values import Json

from ..connection.discovery import local_path
from ..errors import CommandError

#: In place of a file: stdin for the notebook, and stdout for the output.
PIPE = "-"


@dataclass(frozen=True)
class RunOptions:
    """The options of `jupyter vigil run`, for one notebook. Paths are as the caller gave them."""

    #: None for scratch code that names no notebook.
    notebook: str | None
    cells: Sequence[str] = ()
    ids: Sequence[str] = ()
    tags: Sequence[str] = ()
    code: str | None = None
    timeout: float | None = None
    job_timeout: float | None = None
    kernel: str | None = None
    allow_errors: bool = False
    allow_input: bool = True
    #: With the parameters' values filled in already.
    output: str | None = None
    block_for: float = math.inf
    widget_state: bool = True
    markers: bool = False
    fresh: bool = False
    cwd: str | None = None
    env: Mapping[str, str] = field(default_factory=dict, repr=False)
    parameters: Json | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        has_code = self.code is not None
        if not has_code and not self.notebook:
            raise CommandError("Name a notebook or a script to run, or pass --code")
        if has_code and (self.chooses_cells or self.output or self.parameters):
            raise CommandError(
                "--code runs no cell and writes no file: leave out --cells, --output and parameters"
            )
        if self.parameters and self.is_written_in_place:
            raise CommandError(
                f"The parameters would be written into {self.notebook}. Name the result with -o "
                "(output), which may be the notebook itself"
            )
        if self.notebook == PIPE and has_code:
            raise CommandError("--code runs in a notebook's kernel, and one from stdin has none")
        if self.output == PIPE and (self.resume or not self.waits_to_the_end):
            raise CommandError("-o - prints the result: leave out --resume and --block-for")
        if self.output_file and not self.output_file.lower().endswith(".ipynb"):
            raise CommandError(f"--output writes a notebook, so {self.output} must end in .ipynb")
        if self.resume and (self.is_fresh or self.chooses_cells or has_code or self.kernel):
            raise CommandError(
                "--resume goes on with the last job's kernel and cells: leave out --fresh, --cwd, "
                "--env, --kernel, --cells, --code and parameters"
            )

    @property
    def chooses_cells(self) -> bool:
        return bool(self.cells or self.ids or self.tags)

    @property
    def spans_drives(self) -> bool:
        """Whether the result goes to another of Windows' drives, so that no root can hold both."""
        files = filter(None, (self.notebook, self.output_file))
        return len({local_path(each).drive.lower() for each in files}) > 1

    @property
    def is_fresh(self) -> bool:
        is_implied = self.parameters or self.cwd or self.env or self.notebook == PIPE
        return bool(self.fresh or is_implied or self.spans_drives)

    @property
    def waits_to_the_end(self) -> bool:
        return math.isinf(self.block_for)

    @property
    def is_written_in_place(self) -> bool:
        return not self.output and (self.notebook or "").lower().endswith(".ipynb")

    @property
    def output_file(self) -> str | None:
        return None if self.output == PIPE else self.output
