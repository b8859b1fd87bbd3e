"""The server extension: all that runs in the Jupyter server, or in a stand-in for it."""
