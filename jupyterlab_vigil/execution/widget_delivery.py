"""Which of a widget's messages a flood may merge."""

import time

from ..core.allowance import Allowance
from ..core.coalescing import Delivery
from ..core.widgets.mirror import WidgetChange

_CORE_MODULES = ("@jupyter-widgets/base", "@jupyter-widgets/controls", "@jupyter-widgets/output")
#: Jupyter's default rate limit, past which stock drops messages.
_STOCK_BURST, _STOCK_RATE = 3000, 1000


class WidgetDeliveries:
    """Tells values, of which only the last counts, from events, of which each does."""

    def __init__(self) -> None:
        self._allowance = Allowance(_STOCK_BURST, _STOCK_RATE)

    def of(self, change: WidgetChange) -> Delivery:
        model, names = change.model, change.previous
        if change.kind != "update":
            return Delivery.WIDGET
        if model.area and "msg_id" in names:
            return Delivery.WIDGET_CAPTURE if len(names) == 1 else Delivery.WIDGET
        if model.values.get("_model_module") in _CORE_MODULES:
            return Delivery.WIDGET_VALUES
        # Other libraries may send events as values. Plotly sets a private one, and then None.
        may_be_event = any(name[:1] == "_" or model.values.get(name) is None for name in names)
        if self._allowance.take(time.monotonic(), drain=True) or may_be_event:
            return Delivery.WIDGET
        return Delivery.WIDGET_VALUES
