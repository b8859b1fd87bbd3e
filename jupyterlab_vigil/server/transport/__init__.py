"""Messages to and from a kernel, and out to every client."""
