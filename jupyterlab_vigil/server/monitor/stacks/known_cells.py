"""The cells that one process has run, by the names that their frames bear."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from jupyterlab_vigil.core.records import Execution

from .cell_code import CellCode

_MAX_CELLS = 1000
#: Hashing a longer cell would hold up the event loop.
_MAX_CODE = 200_000
_MAX_NESTED_MAGICS = 5
_CELL_FILE = re.compile(r"[/\\](?:ipykernel|xpython)_\d+[/\\](\d+\.py)$")


class KnownCell(NamedTuple):
    """What a frame needs of an execution, which may itself be long gone from memory."""

    execution_id: str
    cell_id: str | None
    name: str
    code: CellCode

    @classmethod
    def of(cls, execution: Execution) -> "KnownCell":
        code = CellCode(execution.code if len(execution.code) <= _MAX_CODE else "")
        name = f"In[{execution.execution_count or '*'}]"
        return cls(execution.id, execution.cell_id, name, code)


#: Stands for the running cell while none runs.
NO_CELL = KnownCell("", None, "", CellCode(""))


class KnownCells:
    """Finds the latest cell with a frame's file name."""

    def __init__(self) -> None:
        self._cells: deque[KnownCell] = deque(maxlen=_MAX_CELLS)

    def add(self, cell: KnownCell) -> None:
        self._cells.appendleft(cell)

    def find(self, file: str, running: KnownCell) -> tuple[KnownCell, CellCode] | None:
        hashed = _CELL_FILE.search(file)
        for cell in (running, *self._cells) if hashed or file.startswith("In[") else ():
            if cell.name == file:
                return cell, cell.code
            for code in _runnable_parts(cell.code) if hashed else ():
                if hashed and code.file_name == hashed[1]:
                    return cell, code
        return None


def _runnable_parts(code: CellCode | None) -> Iterator[CellCode]:
    """Yields a cell and its nested bodies, which a magic such as `%%capture` runs as cells."""
    for _ in range(_MAX_NESTED_MAGICS):
        if code:
            yield code
            code = code.body
