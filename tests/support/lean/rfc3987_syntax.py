"""On the path of test servers, in place of an optional part of jsonschema.

The real one builds a grammar when imported, which is most of the time that a server takes to start.
"""

raise ImportError(__name__)
