"""Finding out what is on a port, and why it does not answer."""
