"""Saves Python kernels' variables, and restores them. `kernel/variables/` does the work."""
