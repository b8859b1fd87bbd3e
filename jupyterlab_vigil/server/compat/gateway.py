"""Corrects a gateway's model of a kernel, which is what Jupyter's idle culler goes by."""

from collections.abc import Callable

from jupyterlab_vigil.core.values import Json

from .managers import GatewayKernelManager

_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S.%fZ"


def correct_model(
    manager: GatewayKernelManager, count_websockets: Callable[[], int], is_busy: Callable[[], bool]
) -> None:
    """Wraps `refresh_model` to count a silent cell as activity, and the browsers' websockets."""
    refresh = manager.refresh_model

    async def refresh_model(model: Json | None = None) -> Json | None:
        known = manager.last_activity
        model = await refresh(model)
        if model:
            model["last_activity"] = max(known, manager.last_activity).strftime(_TIME_FORMAT)
            # Subtract Vigil's own link, and add the browsers' websockets that share it.
            model["connections"] = max(0, model["connections"] - 1) + count_websockets()
            if is_busy():
                model["execution_state"] = "busy"
            await refresh(model)
        return model

    manager.refresh_model = refresh_model
