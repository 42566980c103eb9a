"""Ports, branches, parts, hardware and the network that they make."""
