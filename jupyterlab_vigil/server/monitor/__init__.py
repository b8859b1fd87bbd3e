"""A kernel's process: its exit and the cause, CPU and memory."""
