"""What a job shows of its instruments: axis errors, repeatability and ball plates."""
