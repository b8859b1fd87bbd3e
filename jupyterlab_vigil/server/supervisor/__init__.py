"""Which kernels exist, and their start, restart and death."""
