"""From a Python process's raw stacks to the lines of its cells."""
