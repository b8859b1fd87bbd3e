"""Runs and edits notebooks with no browser."""
