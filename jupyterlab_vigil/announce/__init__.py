"""Tells others of jobs: the log, Jupyter's event bus, and Apprise."""
