"""Reports jobs to the log, Jupyter's event bus and Apprise."""
