"""The tools' arguments, with the descriptions that an agent reads."""

from typing import Annotated, Any, Literal

from pydantic import Field

#: The seconds that a call may take. Clients give up after a minute.
MAX_WAIT = 50.0

CellType = Literal["code", "markdown", "raw"]

Path = Annotated[str, Field(description="The notebook's path, ending in .ipynb.")]
JobId = Annotated[str | None, Field(description="A job's id, or its first 8 digits.")]
JobPath = Annotated[
    str | None, Field(description="In place of job_id: this notebook's active or latest job.")
]
Cell = Annotated[int | str, Field(description="The cell's index, from 0, or its id.")]
Place = Annotated[
    int | None, Field(description="The index that the new cell gets. By default, the end.")
]
Source = Annotated[str, Field(description="The cell's whole text.")]
NewKernel = Annotated[
    str | None, Field(description="The kernel's name, if this creates the notebook.")
]
Wait = Annotated[
    float | str,
    Field(description='How long to wait for the end: seconds, or text such as "30s". At most 50s.'),
]
Timeout = Annotated[
    float | str | None,
    Field(description='Interrupts a cell that runs longer: seconds, or text such as "10m".'),
]
Parameters = Annotated[
    dict[str, Any] | None,
    Field(
        description="Values by name, put in a cell after the one tagged parameters. "
        "Runs fresh, and needs output."
    ),
]


def about(description: str) -> Any:
    """Describes an argument that only one tool has."""
    return Field(description=description)
