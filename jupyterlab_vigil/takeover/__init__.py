"""Holds only the entry point that keepers of release 0.1.0 know by name."""
