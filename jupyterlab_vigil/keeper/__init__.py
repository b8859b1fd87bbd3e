"""The keeper: a small process that is a kernel's parent, and outlives the server.

It relays the kernel's messages to its host, which is a server or a stand-in for one, and holds
them until the host has stored them. It also holds the host's checkpoint, which it never reads.
"""
