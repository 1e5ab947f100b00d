"""The daemon as a process: its configuration, its start, its services and its stop."""
