"""Saves a kernel's variables and restores them. The server calls this; it is no public API."""
