"""Live results: the engine, its worker process, and the daemon's store of the newest."""
