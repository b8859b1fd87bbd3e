"""Rules that take values and a clock, and do no I/O."""
