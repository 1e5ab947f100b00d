"""Bytes to messages and back. Nothing here knows a port, a clock or an event loop."""
