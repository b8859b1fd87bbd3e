"""What a caller asks of a run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.values import Json
from ..errors import CommandError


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
    output: str | None = None
    block_for: float = math.inf
    widget_state: bool = True
    markers: bool = False
    fresh: bool = False
    cwd: str | None = None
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
        if self.output and not self.output.lower().endswith(".ipynb"):
            raise CommandError(f"--output writes a notebook, so {self.output} must end in .ipynb")
        if self.resume and (self.is_fresh or self.chooses_cells or has_code or self.kernel):
            raise CommandError(
                "--resume goes on with the last job's kernel and cells: leave out --fresh, --cwd, "
                "--kernel, --cells, --code and parameters"
            )

    @property
    def chooses_cells(self) -> bool:
        return bool(self.cells or self.ids or self.tags)

    @property
    def is_fresh(self) -> bool:
        return bool(self.fresh or self.parameters or self.cwd)

    @property
    def waits_to_the_end(self) -> bool:
        return math.isinf(self.block_for)

    @property
    def output_file(self) -> str | None:
        """As in papermill, `{name}` stands for that parameter's value."""
        values = self.parameters or {}
        return self.output and re.sub(
            r"\{(\w+)\}", lambda found: str(values.get(found[1], found[0])), self.output
        )
