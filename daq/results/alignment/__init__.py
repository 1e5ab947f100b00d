"""Components, their offsets from the ideal pose, and best-fit transformations."""
