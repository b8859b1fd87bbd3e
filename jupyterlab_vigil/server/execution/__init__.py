"""One kernel's queue: its running request, deadline, prompts and outputs."""
