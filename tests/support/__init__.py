"""A real server, and real clients for it."""
