"""Answers the server's questions about variables, in a thread, while a cell runs.

These modules come to a kernel as source, with its set-up: see `Modules` in `../setup.py`.
"""
