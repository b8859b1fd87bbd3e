"""A Plotly figure in a few lines. Its JSON is mostly theme and packed numbers."""

import base64
import math
import struct

from jupyterlab_vigil.core.plaintext import count, plain_line
from jupyterlab_vigil.core.values import Json, as_dict

PLOTLY = "application/vnd.plotly.v1+json"

_MAX_TRACES = 20
_ARRAYS = ("x", "y", "z", "labels", "values", "lat", "lon", "r", "theta")
_FORMATS = dict(zip(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), "bBhHiIfd", strict=True))


def describe_figure(value: object) -> str:
    figure = as_dict(value)
    layout, data = as_dict(figure.get("layout")), figure.get("data")
    traces = list(map(as_dict, data)) if isinstance(data, list) else []
    titled = {"title": layout, "x axis": layout.get("xaxis"), "y axis": layout.get("yaxis")}
    titles = [f"{name} {title!r}" for name, part in titled.items() if (title := _title_of(part))]
    lines = [f"Plotly figure: {', '.join([*titles, count(len(traces), 'trace')])}"]
    lines += [f"- {_describe_trace(trace)}" for trace in traces[:_MAX_TRACES]]
    lines.append(f"[all of it: read_output with mime_type={PLOTLY}]")
    return "".join(plain_line(line, 300) + "\n" for line in lines)


def _title_of(part: object) -> object:
    title = as_dict(part).get("title")
    return title if isinstance(title, str) else as_dict(title).get("text")


def _describe_trace(trace: Json) -> str:
    name = f" {trace['name']!r}" if trace.get("name") else ""
    arrays = [f"{key}: {text}" for key in _ARRAYS if (text := _describe_array(trace.get(key)))]
    return "; ".join([f"{trace.get('type', 'scatter')}{name}", *arrays])


def _describe_array(array: object) -> str | None:
    values = array if isinstance(array, list) else _unpacked(as_dict(array))
    if not values:
        return None
    numbers = [each for each in values if isinstance(each, int | float) and not math.isnan(each)]
    if numbers:
        return f"{count(len(values), 'value')} from {min(numbers):.6g} to {max(numbers):.6g}"
    return f"{count(len(values), 'value')}, first {plain_line(str(values[0]), 40)}"


def _unpacked(array: Json) -> list[float]:
    """Decodes a NumPy array, which Plotly sends as base64 with a `dtype` such as `f8`."""
    try:
        data = base64.b64decode(array["bdata"])
        return [each for (each,) in struct.iter_unpack(f"<{_FORMATS[array['dtype']]}", data)]
    except (KeyError, TypeError, ValueError, struct.error):
        return []
