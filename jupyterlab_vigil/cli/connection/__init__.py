"""Finds or starts a server, calls its routes, and follows its jobs."""
