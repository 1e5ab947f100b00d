"""The crew's procedures: sequences of readings that the daemon drives, or guides by prompts."""
