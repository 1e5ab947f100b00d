"""Live processing: a worker process follows the journal, and the daemon keeps its results."""
