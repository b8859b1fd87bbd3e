"""The journal's format and how to read it, for the server and the command."""
