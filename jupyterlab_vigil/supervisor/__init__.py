"""Stands between websockets and kernels: the tap, the queue, the link, deadlines, deaths."""
