"""The record of jobs on disk, in SQLite."""
