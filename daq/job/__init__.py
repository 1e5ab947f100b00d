"""What a journal's records mean: their contents, and the state of the job that they add up to."""
