"""Following a fiducial live. Nothing here writes to the journal."""
