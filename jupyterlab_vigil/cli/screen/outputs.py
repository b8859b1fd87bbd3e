"""nbformat outputs as plain text."""

from jupyterlab_vigil.core.plaintext import plain
from jupyterlab_vigil.core.reports import ExecutionReport
from jupyterlab_vigil.core.values import Json


def joined(text: object) -> str:
    """Returns a text as one string. nbformat may store it as a list of lines."""
    return "".join(map(str, text)) if isinstance(text, list) else str(text)


def has_outputs(execution: ExecutionReport) -> bool:
    """Returns whether it may have outputs to fetch. The execution count alone is revision 1."""
    return bool(
        execution["started_at"] and (execution["last_output_at"] or execution["revision"] > 1)
    )


def output_text(output: Json) -> str:
    if output["output_type"] == "stream":
        return plain(joined(output["text"]))
    if output["output_type"] == "error":
        summary = f"{output['ename']}: {output['evalue']}"
        return plain("\n".join(output.get("traceback") or [summary])).rstrip("\n") + "\n"
    data = output.get("data") or {}
    kind = next((each for each in ("text/markdown", "text/plain") if each in data), None)
    text = joined(data[kind]) if kind else f"[{', '.join(data)}]" if data else ""
    return plain(text).rstrip("\n") + "\n" if text else ""
