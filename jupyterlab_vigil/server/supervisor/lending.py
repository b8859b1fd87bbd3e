"""What a Python kernel is lent, so that nothing need be installed in it.

All of it must run on Python 3.8, and import only the standard library, IPython and what is lent.
`tests/test_lending.py` checks both.
"""

import io
import zipfile
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

#: The files to lend, by pure-Python package of the server's environment.
LENT = {
    "cloudpickle": ("*.py",),
    "jupyterlab_vigil": (
        "__init__.py",
        "kernel/**/*.py",
        "core/__init__.py",
        "core/allowance.py",
        "core/bounded.py",
        "core/durations.py",
        "core/environment.py",
    ),
}


def lent_files() -> Iterator[tuple[str, Path]]:
    """Yields each file with its name in the archive. It imports none of them."""
    for package, patterns in LENT.items():
        spec = find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"The server lacks {package}")
        folder = Path(spec.origin).parent
        for pattern in patterns:
            for file in sorted(folder.glob(pattern)):
                yield file.relative_to(folder.parent).as_posix(), file


@cache
def sent_sources() -> dict[str, str]:
    """Returns the modules that a kernel's set-up loads from their source, by their last names."""
    patterns = ("compat.py", "namespace.py", "workers.py", "inspection/[!_]*.py")
    folder = Path(__file__).parents[2] / "kernel"
    return {file.stem: file.read_text("utf-8") for each in patterns for file in folder.glob(each)}


@cache
def lent_archive() -> bytes:
    """Returns a zip file to import from. The same sources give the same bytes."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, file in lent_files():
            zipped.writestr(zipfile.ZipInfo(name), file.read_bytes(), zipfile.ZIP_DEFLATED)
    return archive.getvalue()
