"""The names that programs may rely on, as the importable package and its checkout have them.

python tests/released/names.py CHECKOUT prints them, for a release's `names.txt`.
"""

import inspect
import json
import re
import sys
from importlib.resources import files
from pathlib import Path

import yaml

from jupyterlab_vigil import kernel
from jupyterlab_vigil.cli.arguments import build_parser
from jupyterlab_vigil.server.extension import Vigil


def routes():
    def walk(value, path):
        if isinstance(value, dict):
            for key, each in value.items():
                if key == "parameters":
                    yield from (f"{path} ?{one.get('name') or one['$ref']}" for one in each)
                elif key in ("enum", "x-rights"):
                    yield from (f"{path} {key} {one}" for one in each)
                elif key == "properties":
                    for name, field in each.items():
                        yield f"{path} .{name}"
                        yield from walk(field, f"{path} .{name}")
                else:
                    yield from walk(each, path)
        elif isinstance(value, list):
            for each in value:
                yield from walk(each, path)

    spec = yaml.safe_load((files("jupyterlab_vigil.server.api") / "openapi.yaml").read_text())
    for route, item in spec["paths"].items():
        for method in item.keys() - {"parameters"}:
            yield f"route {method} {route}"
            yield from walk(item[method], f"route {method} {route}")
    for name, schema in spec["components"]["schemas"].items():
        yield from walk(schema, f"record {name}")


def flags():
    [commands] = [each for each in build_parser()._actions if isinstance(each.choices, dict)]
    for name, command in commands.choices.items():
        for action in command._actions:
            yield from (f"command {name} {each}" for each in action.option_strings or [action.dest])


def python_names():
    for name, trait in Vigil.class_traits(config=True).items():
        if trait.this_class.__module__.startswith("jupyterlab_vigil"):
            yield f"setting c.Vigil.{name} = {trait.default()!r}"
    for name in kernel.__all__:
        value = getattr(kernel, name)
        members = vars(value).items() if inspect.isclass(value) else ()
        public = {f"{name}.{key}": each for key, each in members if not key.startswith("_")}
        for label, each in {name: value, **public}.items():
            yield f"kernel {label}"
            if inspect.isfunction(each):
                parameters = inspect.signature(each).parameters
                yield from (
                    f"kernel {label} argument {n} {key}" for n, key in enumerate(parameters)
                )


def page_names(checkout):
    for schema in (checkout / "schema").glob("*.json"):
        for name, field in json.loads(schema.read_text()).get("properties", {}).items():
            yield f"page setting {schema.stem}.{name} = {field.get('default')!r}"
    sources = [each for each in (checkout / "src").rglob("*.ts*") if "__tests__" not in each.parts]
    text = "\n".join(each.read_text() for each in sources)
    yield from (f"page command {name}" for name in re.findall(r"'(vigil:[a-z-]+)'", text))
    plugins = re.findall(r"(?:id:|PLUGIN_ID =) '(jupyterlab-vigil:[a-z]+)'", text)
    yield from (f"page plugin {name}" for name in plugins)
    tokens = (checkout / "src" / "tokens.ts").read_text()
    listed = "".join(re.findall(r"^export type \{(.*?)\}", tokens, re.M | re.S))
    declared = re.findall(r"^export (?:const|interface|type) (\w+)", tokens, re.M)
    for name in [*re.findall(r"\w+", listed), *declared]:
        yield f"page export {name}"
        for body in re.findall(rf"^export interface {name}\b.*?\{{$(.*?)^\}}", text, re.M | re.S):
            members = re.findall(r"^  (?:readonly )?(\w+)[?:(]", body, re.M)
            yield from (f"page export {name}.{member}" for member in members)


def public_names(checkout):
    return {*routes(), *flags(), *python_names(), *page_names(checkout)}


if __name__ == "__main__":
    print(*sorted(public_names(Path(sys.argv[1]))), sep="\n")
