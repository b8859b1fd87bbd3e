"""Names that tell jobs apart: by notebook, folder, parameters and result."""

import json
import re
from collections.abc import Sequence

from .plaintext import plain_line
from .reports import JobSummary
from .values import Json

#: The path that JupyterLab makes up for a console.
_CONSOLE = re.compile(r"(^|/)console-(\d+)-[0-9a-f-]{32,36}$")
_LONGEST_VALUE, _LONGEST_LIST = 40, 120


def shown_path(path: str) -> str:
    """Returns a path as it is, but a console's as its tab is titled."""
    return _CONSOLE.sub(r"\1Console \2", path)


def describe_parameters(
    parameters: Json, others: Sequence[Json] = (), limit: int = _LONGEST_LIST
) -> str:
    """Returns text such as `lr=0.1, n=2`. Those that differ in any of `others` come first."""

    def is_shared(name: str) -> bool:
        # As JSON, since Python holds `True` equal to 1.
        value = json.dumps(parameters[name])
        return all(name in other and json.dumps(other[name]) == value for other in others)

    def text_of(value: object) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if len(text := plain_line(text)) <= _LONGEST_VALUE:
            return text
        # Long values, such as paths, most often differ at their end.
        return f"{text[:10]}…{text[11 - _LONGEST_VALUE :]}"

    pairs = (f"{name}={text_of(parameters[name])}" for name in sorted(parameters, key=is_shared))
    return plain_line(", ".join(pairs), limit)


def describe_variant(job: JobSummary, jobs: Sequence[JobSummary] = ()) -> str:
    """Returns what sets a run apart from others of its notebook: its parameters and its result."""
    others = [each.get("parameters") or {} for each in jobs if each["path"] == job["path"]]
    parameters = describe_parameters(job.get("parameters") or {}, list(filter(None, others)))
    output = job.get("output")
    return " ".join(filter(None, (parameters and f"({parameters})", output and f"→ {output}")))


def job_name(job: JobSummary) -> str:
    """Returns text such as `a/train.ipynb (lr=0.1) → out/0.1.ipynb`."""
    return f"{shown_path(job['path'] or 'no file')} {describe_variant(job)}".rstrip()
