"""Which of a widget's messages a flood may merge."""

import time

from jupyterlab_vigil.core.widgets.mirror import WidgetChange

from ..transport.coalescing import Delivery
from ..transport.pace import StockLimit


class WidgetDeliveries:
    """Tells values, of which only the last counts, from events, of which each does."""

    def __init__(self) -> None:
        self._limit = StockLimit()

    def of(self, change: WidgetChange) -> Delivery:
        model, names = change.model, change.previous
        if change.kind != "update":
            return Delivery.WIDGET
        if model.area and "msg_id" in names:
            return Delivery.WIDGET_CAPTURE if len(names) == 1 else Delivery.WIDGET
        if model.is_ipywidgets_own:
            return Delivery.WIDGET_VALUES
        # Other libraries may send events as values. Plotly sets a private one, and then None.
        may_be_event = any(name[:1] == "_" or model.values.get(name) is None for name in names)
        if not self._limit.count(time.monotonic()) or may_be_event:
            return Delivery.WIDGET
        return Delivery.WIDGET_VALUES
