"""The terminal: output and events as text, the progress bar, and answers from stdin."""
