"""nbformat outputs as plain text."""

from ..core.plaintext import plain
from ..core.values import Json


def joined(text: object) -> str:
    """nbformat may keep a text as a list of lines."""
    return "".join(map(str, text)) if isinstance(text, list) else str(text)


def has_outputs(execution: Json) -> bool:
    """False where asking would be in vain. Its count alone makes one revision."""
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
