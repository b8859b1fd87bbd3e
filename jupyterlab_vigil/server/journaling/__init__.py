"""Writes the journal, and keeps it within its bounds."""
