"""Reads a script or a Markdown file as a notebook, and chooses its kernel."""

from pathlib import Path

from jupyterlab_vigil.core.values import Json, as_dict

from ..errors import CommandError
from .encodings import read_text
from .markdown import MARKDOWN_ENDINGS, read_markdown
from .reader import read_script
from .syntax import LANGUAGES, language_key


def read_file(file: Path) -> tuple[Json, list[str]]:
    """Returns the notebook, and the languages that it may be in."""
    text, ending = read_text(file), file.suffix.lower()
    if ending in MARKDOWN_ENDINGS:
        notebook, language = read_markdown(text, file.name)
        return notebook, [language]
    languages = [name for name, (_, endings) in LANGUAGES.items() if ending in endings]
    if not languages:
        raise CommandError(f"{file.name} is neither a notebook (.ipynb) nor a known kind of script")
    return read_script(text, languages[0]), languages


def load_script(file: Path, kernelspecs: Json, kernel: str | None) -> Json:
    """Returns a script as a notebook for `kernel`, else its header's, else one that fits."""
    notebook, languages = read_file(file)
    specs = {name: each["spec"] for name, each in kernelspecs["kernelspecs"].items()}
    fitting = [
        name
        for name in sorted(specs, key=lambda name: name != kernelspecs["default"])
        if language_key(specs[name]["language"]) in languages
    ]
    name = kernel or as_dict(notebook["metadata"].get("kernelspec")).get("name")
    if not name and not fitting:
        raise CommandError(f"No kernel for {languages[0]} is installed: name one with --kernel")
    name = str(name or fitting[0])
    spec = specs.get(name, {"display_name": name, "language": languages[0]})
    chosen = {"name": name, "display_name": spec["display_name"], "language": spec["language"]}
    notebook["metadata"]["kernelspec"] = chosen
    return notebook
