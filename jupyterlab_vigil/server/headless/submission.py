"""What `POST jobs` asks for."""

from dataclasses import dataclass

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json


@dataclass(frozen=True)
class Submission:
    """The fields of the request. `api/openapi.yaml` describes them."""

    path: str
    #: Ids, or indices among all cells. None for every cell.
    cells: list[str | int] | None = None
    code: str | None = None
    timeout: float | None = None
    job_timeout: float | None = None
    kernel: str | None = None
    allow_errors: bool = False
    allow_input: bool = True
    markers: bool = False
    widget_state: bool = True
    #: The file that gets the outputs, if not `path`.
    output: str | None = None
    #: Run in place of the file at `path`, which is then never written.
    notebook: Json | None = None
    fresh: bool = False
    parameters: Json | None = None
    cwd: str | None = None
    env: dict[str, str] | None = None
    inherit_env: bool = True
    resume: bool = False

    def __post_init__(self) -> None:
        has_cells = self.cells is not None
        if self.code is not None and (has_cells or self.output):
            raise Refusal("`code` goes with neither `cells` nor `output`.")
        if self.code is not None and self.parameters:
            raise Refusal("`parameters` go into a notebook, so they do not go with `code`.")
        if self.parameters and not (self.output or self.notebook):
            raise Refusal(
                f"The parameters would be written into {self.path}. Name the result with `output`, "
                "which may be the notebook itself."
            )
        if self.resume and (self.is_fresh or has_cells or self.code is not None):
            raise Refusal("`resume` goes with no other choice of cells, and with no fresh kernel.")
        if self.output and not self.output.endswith(".ipynb"):
            raise Refusal(f"`output` must end in .ipynb, unlike {self.output}.")
        for name, value in (self.env or {}).items():
            # The value may be a secret, and so stays out of the message.
            if not isinstance(value, str) or not name or "=" in name or "\0" in name + value:
                raise Refusal("`env` must give each name a text, and neither may hold a NUL.")

    @property
    def is_fresh(self) -> bool:
        return bool(self.fresh or self.parameters or self.cwd or self.env is not None)

    @property
    def target(self) -> str | None:
        """The file that gets the outputs."""
        if self.code is not None:
            return None
        return self.output or (None if self.notebook else self.path)
