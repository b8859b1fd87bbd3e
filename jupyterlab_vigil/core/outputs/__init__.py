"""A cell's outputs: built from a kernel's messages, bounded, and read as changes."""
