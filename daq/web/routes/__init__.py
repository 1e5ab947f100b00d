"""One module per family of routes, each with a `router`."""
