"""Kernels at a gateway: the link, lifecycle and websocket that differ from local ones."""
